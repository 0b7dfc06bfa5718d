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
    const void *lines;  /* [kind][kind][interval][function][4]; the last interval is zero */
    const void *blocks; /* per site, the byte at which its kind's lines would start for x = 0: 64 bits
                         * each, or 32 in a table of floats */
    int64_t n_kinds, n_intervals;
    int64_t line_bits; /* a line has 2^line_bits bytes */
    int64_t shift;     /* the number of trailing bits */
    double scale, origin;
    double end, beyond; /* x at the cutoff, and in the last interval */
} Table;

/* A half list, skin included: row i has the clusters candidates[offsets[i] .. offsets[i + 1]). */
typedef struct {
    const double *xyz;         /* [cluster][3][CLUSTER] */
    const double *end_weights; /* per site; a pair weighs the sum of its two. NULL if all weigh 1 */
    const int32_t *kinds;
    int64_t n_sites;
    const int64_t *offsets;
    const int32_t *candidates;
} PairList;

/* A function on a list. Row i has the segments starts[i] .. stops[i]: those that reach inside the cutoff. */
typedef struct {
    PairList list;
    Table table;
    int64_t *starts, *stops;
    int32_t *columns;
    uint64_t *kept;      /* for each stretch of the list, a bit for each segment that the matrix has */
    int float32_storage; /* whether `values`, and a ledger that goes with them, hold floats */
    void *values;        /* [segment][CLUSTER] */
    double *nearest;     /* per row, the smallest r² */
} Matrix;

/* One thread's part of a pass: it reads x and adds to y, both indexed by site. */
typedef struct {
    int64_t first, last; /* rows */
    const double *x;
    const float *float32_x;
    const void *arguments; /* what else this pass needs: see below */
    double *y;             /* some float32 passes use its memory for floats or integers */
} Part;

/* The arguments of forces.h: pair ij enters the energy times Σ_n rows[n][i] columns[n][j]. */
typedef struct {
    const double *rows, *columns; /* [vector][site] */
    int64_t n_vectors;
} Coefficients;

/* The arguments of pair_sum.h. */
typedef struct {
    Table table;
    double *plain, *electrostatic; /* per row, the sums of its pairs' two energies */
} PairEnergies;

/* The arguments of float32_fill.h. */
typedef struct {
    Table table;        /* in floats */
    const float *split; /* the sites, [cluster][high, low][3][CLUSTER] */
    const Matrix *companion;
} Float32Fill;

/* The arguments of ledger.h. */
typedef struct {
    void *entries;     /* [segment of the list][CLUSTER] */
    uint64_t *emptied; /* as `kept`, for each segment that is known to hold nothing */
} Ledger;

/* The arguments of inverse.h: the factor G. */
typedef struct {
    int32_t *stencils; /* [row][STENCIL] */
    float *values;     /* [row][STENCIL] */
} Factor;

/* One atom's segments of a ledger. */
typedef struct {
    const int32_t *clusters;
    int64_t length;
    void *values;
    int float32_storage;
} LedgerRow;

/* A ledger's way from an old list to a new one. */
typedef struct {
    const int32_t *new_sites; /* per old site, the new one; negative if there is none */
    const int32_t *old_sites; /* per new site, the old one; the number of old sites if there is none */
    double *by_site;          /* a thread's own: a zero for each old site, and one more */
} SiteMap;

/* A pass works on a Matrix, unless its header says otherwise. */
typedef void (*Pass)(const void *subject, const Part *part);

typedef struct {
    int64_t (*within)(const double *xyz, int64_t i, const int32_t *clusters, int64_t n, double reach,
                      const double *extra_skins, int32_t *found);
    int (*carry)(const SiteMap *site_map, LedgerRow old, LedgerRow new, int32_t row, uint8_t *left);
    Pass fill_product, fill_squares, find_nearest, product, differences, laplacian;
    Pass forces, forces_and_virials, pair_sum, pair_sum_with_virials;
    Pass float32_fill_product, float32_fill_squares, float32_fill_both, float32_product, float32_laplacian;
    Pass normalise, normalise_transfers, record, factorise, precondition;
    /* Other kernels bring their own loops. */
    const struct Comb3Loops *comb3;
    const struct ReaxffLoops *reaxff;
    const struct SplineLoops *splines;
} Loops;

/* The loops for an instruction set ("avx512", "avx2", "baseline"); NULL if this CPU or build lacks it. */
const Loops *loops_for(const char *instruction_set);

#ifdef _OPENMP
#define HAS_OPENMP 1
#else
#define HAS_OPENMP 0
#endif

#endif
