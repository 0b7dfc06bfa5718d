/* Evaluates a tabulated function in float32. A line holds the four floats of a cubic for one function, or for two. */
#ifndef QTE_FLOAT32_TABLE_H
#define QTE_FLOAT32_TABLE_H

#include "float32_vector.h"

typedef struct {
    float t[CLUSTER];
    uint32_t offsets[CLUSTER];
} __attribute__((aligned(32))) Float32Queued;

INLINE int float32_line_bits(int n_functions) { return n_functions == 1 ? 4 : 5; }

INLINE const char *float32_lines_of(Table table, int n_functions, int64_t kind) {
    return (const char *)table.lines +
           (kind * table.n_kinds * table.n_intervals << float32_line_bits(n_functions));
}

INLINE void enqueue_float32(Table table, int n_functions, Float32Queued *queued, int k, Floats r2,
                            const int32_t *blocks) {
    Floats x = r2 * (float)table.scale + (float)table.origin;
    Floats clamped = choose_floats(x < splat_float(table.end), x, splat_float(table.beyond));
    FloatBits start = (FloatBits)clamped & -(1 << (int)table.shift);
    FLOATS_AT(queued->t, k) = x - (Floats)start;
    start >>= (int)table.shift - float32_line_bits(n_functions);
    FLOAT_BITS_AT(queued->offsets, k) = start + FLOAT_BITS_AT(blocks, k);
}

/* Transposes the lines, four lanes at a time. Lanes of the second argument count from FLOAT_WIDTH. */
#define FRONTS(a, b) MIX(a, b, QUADS(0, 1, FLOAT_WIDTH, FLOAT_WIDTH + 1))
#define BACKS(a, b) MIX(a, b, QUADS(2, 3, FLOAT_WIDTH + 2, FLOAT_WIDTH + 3))
#define EVENS(a, b) MIX(a, b, QUADS(0, 2, FLOAT_WIDTH, FLOAT_WIDTH + 2))
#define ODDS(a, b) MIX(a, b, QUADS(1, 3, FLOAT_WIDTH + 1, FLOAT_WIDTH + 3))

INLINE Floats cubics(const Floats line[4], Floats t) {
    Floats c01[2] = {FRONTS(line[0], line[1]), FRONTS(line[2], line[3])};
    Floats c23[2] = {BACKS(line[0], line[1]), BACKS(line[2], line[3])};
    Floats c0 = EVENS(c01[0], c01[1]), c1 = ODDS(c01[0], c01[1]);
    Floats c2 = EVENS(c23[0], c23[1]), c3 = ODDS(c23[0], c23[1]);
    return c0 + t * (c1 + t * (c2 + t * c3));
}

INLINE Floats float32_value(const char *lines, const Float32Queued *queued, int k) {
    Floats line[4];
    UNROLLED for (int n = 0; n < 4; n++) {
        const float *low = (const float *)(lines + queued->offsets[k + n]);
#if FLOAT_WIDTH == 8
        const float *high = (const float *)(lines + queued->offsets[n + 4]);
        line[n] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(low)), _mm_loadu_ps(high), 1);
#else
        line[n] = FLOATS_AT(low, 0);
#endif
    }
    return cubics(line, FLOATS_AT(queued->t, k));
}

/* A segment of each function. */
INLINE void look_up_two(const char *lines, const Float32Queued *queued, float *first, float *second) {
#if FLOAT_WIDTH == 8
    Floats halves[2]; /* four lanes of the first function, and the same four of the second */
    UNROLLED for (int half = 0; half < 2; half++) {
        Floats line[4];
        UNROLLED for (int n = 0; n < 4; n++)
            line[n] = FLOATS_AT(lines + queued->offsets[4 * half + n], 0);
        halves[half] = cubics(line, _mm256_broadcast_ps((const __m128 *)queued->t + half));
    }
    FLOATS_AT(first, 0) = MIX(halves[0], halves[1], 0, 1, 2, 3, 8, 9, 10, 11);
    FLOATS_AT(second, 0) = MIX(halves[0], halves[1], 4, 5, 6, 7, 12, 13, 14, 15);
#else
    EACH_FLOATS(k) {
        FLOATS_AT(first, k) = float32_value(lines, queued, k);
        FLOATS_AT(second, k) = float32_value(lines + sizeof(Floats), queued, k);
    }
#endif
}

#endif
