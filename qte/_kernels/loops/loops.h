/* What Cython sees of the vectorised inner loops.
 *
 * Sites (owned atoms, then ghosts) are grouped in clusters of 8 neighbours in space. A segment pairs
 * one owned atom, its row, with one cluster. Each pair stands in one row only. */
#ifndef QTE_LOOPS_H
#define QTE_LOOPS_H

#include <stdint.h>

#define CLUSTER 8
#define TERMS 8 /* coefficients of a table's polynomial: one cache line */

typedef struct {
    const double *coefficients; /* [kind][kind][interval][TERMS]; the last interval is zero */
    int32_t n_kinds, n_intervals;
    double origin, inverse_width, cutoff;
} Table;

typedef struct {
    const double *xyz; /* [cluster][3][CLUSTER] */
    const double *weights;
    const int32_t *kinds;
    Table table;
    /* The list, skin included: row i has the clusters candidates[offsets[i] .. offsets[i + 1]). */
    const int64_t *offsets;
    const int32_t *candidates;
    /* The matrix: those of its segments that reach inside the cutoff, starts[i] .. stops[i]. */
    int64_t *starts, *stops;
    int32_t *columns;
    double *values;  /* [segment][CLUSTER] */
    double *nearest; /* per row, the smallest r² */
    double *ledger;  /* [segment of the list][CLUSTER] */
} Pairs;

/* One pass over the rows first .. last: reads x and adds to y, both indexed by site. */
typedef void (*Pass)(const Pairs *pairs, int64_t first, int64_t last, const double *x, double *y);

typedef struct {
    int64_t (*within)(const double *xyz, int64_t i, const int32_t *clusters, int64_t n, double reach,
                      int32_t *found);
    Pass fill, forces, product, laplacian, squares, normalise, transfers, record;
} Loops;

/* The loops for an instruction set ("avx512", "avx2", "baseline"); NULL if this CPU or build lacks it. */
const Loops *loops_for(const char *instruction_set);

#ifdef _OPENMP
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#endif

#endif
