/* Vectors of floats, for matrices that are computed in single precision. None is wider than a cluster. */
#ifndef QTE_FLOATS_H
#define QTE_FLOATS_H

#include "vector.h"

#if WIDTH > 2
#define FLOAT_WIDTH 8
#define QUADS(a, b, c, d) a, b, c, d, a + 4, b + 4, c + 4, d + 4
#else
#define FLOAT_WIDTH 4
#define QUADS(a, b, c, d) a, b, c, d
#endif

#define EACH_FLOATS(k) UNROLLED for (int k = 0; k < CLUSTER; k += FLOAT_WIDTH)

typedef float Floats __attribute__((vector_size(4 * FLOAT_WIDTH), aligned(4)));
typedef int32_t FloatBits __attribute__((vector_size(4 * FLOAT_WIDTH), aligned(4)));

#define FLOATS_AT(array, n) (*(Floats *)((float *)(array) + (n)))
#define FLOAT_BITS_AT(array, n) (*(FloatBits *)((int32_t *)(array) + (n)))

#ifdef __clang__
#define MIX(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MIX(a, b, ...) __builtin_shuffle(a, b, (FloatBits){__VA_ARGS__})
#endif

INLINE Floats splat_float(float value) { return value - (Floats){0}; }

INLINE Floats choose_floats(FloatBits mask, Floats yes, Floats no) {
    return (Floats)((mask & (FloatBits)yes) | (~mask & (FloatBits)no));
}

/* Lanes k .. k + FLOAT_WIDTH of a cluster. */
INLINE Floats narrowed(const Vector cluster[VECTORS], int k) {
    const Vector *v = cluster + k / WIDTH;
#if WIDTH == 8
    return _mm512_cvtpd_ps(v[0]);
#elif WIDTH == 4
    return _mm256_set_m128(_mm256_cvtpd_ps(v[1]), _mm256_cvtpd_ps(v[0]));
#else
    return (Floats){v[0][0], v[0][1], v[1][0], v[1][1]};
#endif
}

#if WIDTH > 2
INLINE Floats smaller_floats(Floats a, Floats b) { return _mm256_min_ps(a, b); }
INLINE int any_lane(FloatBits mask) { return _mm256_movemask_ps((Floats)mask); }
INLINE Floats float_inverse_root(Floats v) {
    Floats y = _mm256_rsqrt_ps(v), e = 1.0f - v * y * y;
    return y + y * e * (0.5f + 0.375f * e);
}
#else
INLINE Floats smaller_floats(Floats a, Floats b) { return choose_floats(a < b, a, b); }
INLINE int any_lane(FloatBits mask) { return (((Bits)mask)[0] | ((Bits)mask)[1]) != 0; }
INLINE Floats float_inverse_root(Floats v) {
    for (int lane = 0; lane < FLOAT_WIDTH; lane++) v[lane] = __builtin_sqrtf(v[lane]);
    return 1.0f / v;
}
#endif

INLINE float smallest_float(Floats v) {
    float least = v[0];
    UNROLLED for (int lane = 1; lane < FLOAT_WIDTH; lane++) least = v[lane] < least ? v[lane] : least;
    return least;
}

#endif
