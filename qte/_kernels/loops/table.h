/* Evaluates a tabulated function g(r) for a vector of pairs. qte/interactions/table.py makes the tables.
 *
 * The leading bits of x = scale r² + origin number the interval, so there is no square root. A line holds
 * a quintic in t = x − the interval's start, in four words: c0, c1, c2|c4, c3|c5. The small coefficients
 * c4 and c5 keep only their leading 26 bits, which take the place of the last 26 of c2 and c3.
 * A table of several functions has their quintics side by side in each line. */
#ifndef QTE_TABLE_H
#define QTE_TABLE_H

#include "vector.h"

#define QUINTIC_BYTES 32

typedef struct {
    Vector t, c[6];
} Quintics;

INLINE const char *lines_of(Table table, int64_t kind) {
    return (const char *)table.lines + (kind * table.n_kinds * table.n_intervals << table.line_bits);
}

/* Pairs on their way to the table. A loop of its own finds their lines, so that look-ups need not wait. */
typedef struct {
    double t[CLUSTER];
    int64_t offsets[CLUSTER]; /* of the lines, in bytes from `lines_of` the row */
} __attribute__((aligned(64))) Queued;

/* Returns a bit for each lane inside the cutoff. */
INLINE int enqueue(Table table, Queued *queued, int k, Vector r2, const int64_t *blocks) {
    Vector x = r2 * table.scale + table.origin,
           clamped = if_below(x, splat(table.end), x, splat(table.beyond));
    Bits start = (Bits)clamped & ~(uint64_t)0 << table.shift;
    AT(queued->t[k]) = x - (Vector)start;
    BITS_AT(queued->offsets[k]) = (start >> (table.shift - table.line_bits)) + BITS_AT(blocks[k]);
    return below(x, splat(table.end));
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Bits){__VA_ARGS__})
#endif
#define LOW(lane, d) (lane & d ? WIDTH + lane - d : lane)
#define HIGH(lane, d) (lane & d ? WIDTH + lane : lane + d)
#define SWAP_BLOCKS(rows, d)                             \
    UNROLLED for (int n = 0; n < 4; n++)                 \
        if (!(n & d)) {                                  \
            Vector a = rows[n], b = rows[n + d];         \
            rows[n] = SHUFFLE(a, b, LANES(LOW, d));      \
            rows[n + d] = SHUFFLE(a, b, LANES(HIGH, d)); \
        }
#define WORD(lane, n) ((const double *)(lines + queued->offsets[k + lane]) + (n))

/* Whole lines and a transposition cost less than four gathers. */
INLINE Quintics look_up_function(Table table, int function, int64_t kind, const Queued *queued, int k) {
    const char *lines = lines_of(table, kind) + function * QUINTIC_BYTES;
    Vector w[4], t = AT(queued->t[k]);
#if WIDTH == 8
    UNROLLED for (int n = 0; n < 4; n++)
        w[n] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(WORD(n, 0))),
                                  _mm256_loadu_pd(WORD(n + 4, 0)), 1);
    SWAP_BLOCKS(w, 2)
#else
    UNROLLED for (int n = 0; n < 2; n++) {
#if WIDTH == 4
        const double *low = WORD(n, 0), *high = WORD(n + 2, 0);
        UNROLLED for (int half = 0; half < 4; half += 2)
            w[n + half] = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low + half)),
                                               _mm_loadu_pd(high + half), 1);
#else
        const double *line = WORD(n, 0);
        w[n] = AT(line[0]), w[n + 2] = AT(line[2]);
#endif
    }
#endif
    SWAP_BLOCKS(w, 1)
    return (Quintics){t, {w[0], w[1], w[2], w[3], (Vector)((Bits)w[2] << 38), (Vector)((Bits)w[3] << 38)}};
}

/* The first function of a table, or its only one. */
INLINE Quintics look_up(Table table, int64_t kind, const Queued *queued, int k) {
    return look_up_function(table, 0, kind, queued, k);
}

INLINE Vector value(Quintics p) {
    Vector t2 = p.t * p.t;
    return p.c[0] + p.t * p.c[1] + t2 * (p.c[2] + p.t * p.c[3] + t2 * (p.c[4] + p.t * p.c[5]));
}

/* dg/dx */
INLINE Vector slope(Quintics p) {
    Vector t = p.t, t2 = t * t;
    return p.c[1] + 2.0 * t * p.c[2] + t2 * (3.0 * p.c[3] + 4.0 * t * p.c[4] + 5.0 * t2 * p.c[5]);
}

/* Horner's scheme for g and dg/dx together. */
INLINE Sloped value_and_slope(Quintics p) {
    Sloped g = {p.c[4] + p.t * p.c[5], p.c[5]};
    UNROLLED for (int n = 3; n >= 0; n--) {
        g.slope = g.value + p.t * g.slope;
        g.value = p.c[n] + p.t * g.value;
    }
    return g;
}

/* A pair's weight is the sum of its sites' end weights, clipped to 0 .. 1. */
INLINE Vector weighted(Vector g, const double *end_weights, int64_t i, int64_t j) {
    if (!end_weights) return g;
    Vector weight = smaller(end_weights[i] + AT(end_weights[j]), splat(1));
    return if_below(splat(0), weight, g * weight, splat(0));
}

#endif
