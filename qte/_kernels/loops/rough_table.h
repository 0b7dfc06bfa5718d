/* As table.h, in single precision: a line holds the four floats of a cubic. */
#ifndef QTE_ROUGH_TABLE_H
#define QTE_ROUGH_TABLE_H

#include "floats.h"

#define ROUGH_LINE_BITS 4 /* 16 bytes */

typedef struct {
    float t[CLUSTER];
    uint32_t offsets[CLUSTER];
} __attribute__((aligned(64))) RoughQueued;

/* Returns whether any lane is inside the cutoff. */
INLINE int enqueue_rough(Table table, RoughQueued *queued, int k, Floats r2, const int32_t *blocks) {
    Floats x = r2 * (float)table.scale + (float)table.origin;
    FloatBits inside = x < splat_float(table.end);
    FloatBits start = (FloatBits)choose_floats(inside, x, splat_float(table.beyond)) & -(1 << (int)table.shift);
    FLOATS_AT(queued->t, k) = x - (Floats)start;
    FLOAT_BITS_AT(queued->offsets, k) = (start >> (int)(table.shift - ROUGH_LINE_BITS)) + FLOAT_BITS_AT(blocks, k);
    return any_lane(inside);
}

INLINE Floats rough_value(Table table, int64_t kind, const RoughQueued *queued, int k) {
    const char *lines = (const char *)table.lines + (kind * table.n_kinds * table.n_intervals << ROUGH_LINE_BITS);
    Floats line[4], t = FLOATS_AT(queued->t, k);
    UNROLLED for (int n = 0; n < 4; n++) {
        const float *low = (const float *)(lines + queued->offsets[k + n]);
#if FLOAT_WIDTH == 8
        const float *high = (const float *)(lines + queued->offsets[n + 4]);
        line[n] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(low)), _mm_loadu_ps(high), 1);
#else
        line[n] = FLOATS_AT(low, 0);
#endif
    }
    /* Transposes the lines, four lanes at a time. Lanes of the second argument count from FLOAT_WIDTH. */
#define FRONTS(a, b) MIX(a, b, QUADS(0, 1, FLOAT_WIDTH, FLOAT_WIDTH + 1))
#define BACKS(a, b) MIX(a, b, QUADS(2, 3, FLOAT_WIDTH + 2, FLOAT_WIDTH + 3))
#define EVENS(a, b) MIX(a, b, QUADS(0, 2, FLOAT_WIDTH, FLOAT_WIDTH + 2))
#define ODDS(a, b) MIX(a, b, QUADS(1, 3, FLOAT_WIDTH + 1, FLOAT_WIDTH + 3))
    Floats c01[2] = {FRONTS(line[0], line[1]), FRONTS(line[2], line[3])};
    Floats c23[2] = {BACKS(line[0], line[1]), BACKS(line[2], line[3])};
    Floats c0 = EVENS(c01[0], c01[1]), c1 = ODDS(c01[0], c01[1]);
    Floats c2 = EVENS(c23[0], c23[1]), c3 = ODDS(c23[0], c23[1]);
    return c0 + t * (c1 + t * (c2 + t * c3));
}

#endif
