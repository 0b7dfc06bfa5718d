/* What Cython sees of the vectorised inner loops.
 *
 * Sites (owned atoms, then ghosts) are grouped in clusters of 8 neighbours in space. A segment pairs
 * one owned atom, its row, with one cluster. Each pair stands in one row only. */
#ifndef QTE_LOOPS_H
#define QTE_LOOPS_H

#include <stddef.h>
#include <stdint.h>

#define CLUSTER 8
#define STRETCH 64 /* segments of a row that are worked on together */
#define STENCIL 24 /* sites in a row of the approximate inverse */

/* Polynomials in x = scale r² + origin, on intervals that share the leading bits of x. See table.h. */
typedef struct {
    const void *lines; /* [kind][kind][interval][4]; the last interval is zero */
    int64_t n_kinds, n_intervals;
    int64_t shift; /* the number of trailing bits */
    double scale, origin;
    double end, beyond; /* x at the cutoff, and in the last interval */
} Table;

typedef struct Pairs {
    const double *xyz; /* [cluster][3][CLUSTER] */
    const float *split; /* the same for rough fills, [cluster][high, low][3][CLUSTER] */
    const double *shares; /* in the weights of pairs; NULL if all weigh 1 */
    const int32_t *kinds;
    const int64_t *blocks; /* per site: the byte at which its kind's intervals would start for x = 0 */
    const int32_t *rough_blocks;
    int64_t n_sites;
    Table table, rough; /* the second is in floats */
    /* The list, skin included: row i has the clusters candidates[offsets[i] .. offsets[i + 1]). */
    const int64_t *offsets;
    const int32_t *candidates;
    /* The matrix: those of its segments that reach inside the cutoff, starts[i] .. stops[i]. */
    int64_t *starts, *stops;
    int32_t *columns;
    uint64_t *kept;  /* for each stretch of the list, a bit for each segment that the matrix has */
    uint64_t *emptied; /* likewise, for each that is known to hold nothing in the ledger */
    int single;      /* whether `values` and `ledger` hold floats */
    void *values;    /* [segment][CLUSTER] */
    void *ledger;    /* [segment of the list][CLUSTER] */
    double *nearest; /* per row, the smallest r² */
    const struct Pairs *companion; /* see rough_fill.h */
    int32_t *stencils; /* [row][STENCIL] */
    float *factors;    /* [row][STENCIL] */
} Pairs;

/* One thread's share of a pass: it reads x and adds to y, both indexed by site. */
typedef struct {
    int64_t first, last; /* rows */
    const double *x, *other;
    const float *rough_x;
    int64_t n_vectors; /* in each of x and other */
    double *y; /* some rough passes use its memory for floats or integers */
} Share;

/* One atom's segments of a ledger. */
typedef struct {
    const int32_t *clusters;
    int64_t length;
    void *values;
    int single;
} LedgerRow;

/* A ledger's way from an old list to a new one. */
typedef struct {
    const int32_t *twins;   /* per old site, the new one; negative if there is none */
    const int32_t *origins; /* per new site, the old one; the number of old sites if there is none */
    double *by_site;        /* a thread's own: a zero for each old site, and one more */
} Carriage;

typedef void (*Pass)(const Pairs *pairs, const Share *share);

typedef struct {
    int64_t (*within)(const double *xyz, int64_t i, const int32_t *clusters, int64_t n, double reach,
                      const double *leeways, int32_t *found);
    int (*carry)(const Carriage *carriage, LedgerRow old, LedgerRow new, int32_t row, uint8_t *left);
    Pass fill_product, fill_squares, find_nearest, forces, product, differences, laplacian;
    Pass rough_fill_product, rough_fill_squares, rough_fill_both, rough_product, rough_laplacian;
    Pass normalise, normalise_transfers, record, factorise, precondition;
} Loops;

/* The loops for an instruction set ("avx512", "avx2", "baseline"); NULL if this CPU or build lacks it. */
const Loops *loops_for(const char *instruction_set);

#ifdef _OPENMP
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#endif

#endif
