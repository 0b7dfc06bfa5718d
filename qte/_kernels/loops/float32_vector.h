/* Vectors of floats, for matrices that are computed in float32. None is wider than a cluster. */
#ifndef QTE_FLOAT32_VECTOR_H
#define QTE_FLOAT32_VECTOR_H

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

/* The reverse of `narrowed`. */
INLINE void widen(Floats v, Vector cluster[VECTORS], int k) {
    Vector *out = cluster + k / WIDTH;
#if WIDTH == 8
    out[0] = widened(v);
#elif WIDTH == 4
    out[0] = widened(_mm256_castps256_ps128(v)), out[1] = widened(_mm256_extractf128_ps(v, 1));
#else
    out[0] = (Vector){v[0], v[1]}, out[1] = (Vector){v[2], v[3]};
#endif
}

#if WIDTH > 2
INLINE Floats choose_floats(FloatBits mask, Floats yes, Floats no) {
    return _mm256_blendv_ps(no, yes, (Floats)mask);
}
INLINE Floats smaller_floats(Floats a, Floats b) { return _mm256_min_ps(a, b); }
INLINE int lanes_of(FloatBits mask) { return _mm256_movemask_ps((Floats)mask); }
INLINE FloatBits nearest_integers(Floats v) { return (FloatBits)_mm256_cvtps_epi32(v); }
INLINE Floats float_inverse_root(Floats v) {
    Floats y = _mm256_rsqrt_ps(v), root = v * y;
    return y + y * (0.5f - 0.5f * root * y);
}
#else
INLINE Floats choose_floats(FloatBits mask, Floats yes, Floats no) {
    return (Floats)((mask & (FloatBits)yes) | (~mask & (FloatBits)no));
}
INLINE Floats smaller_floats(Floats a, Floats b) { return choose_floats(a < b, a, b); }
INLINE int lanes_of(FloatBits mask) { return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8); }
INLINE FloatBits nearest_integers(Floats v) {
    return __builtin_convertvector(v + choose_floats(v < 0, splat_float(-0.5f), splat_float(0.5f)),
                                   FloatBits);
}
INLINE Floats float_inverse_root(Floats v) {
    for (int lane = 0; lane < FLOAT_WIDTH; lane++) v[lane] = __builtin_sqrtf(v[lane]);
    return 1.0f / v;
}
#endif

/* Combines all lanes of v, halving their number at each step. */
#if FLOAT_WIDTH == 8
#define FOLDED(combine, v) (v = combine(v, MIX(v, v, 4, 5, 6, 7, 0, 1, 2, 3)), FOLDED_QUAD(combine, v))
#else
#define FOLDED(combine, v) FOLDED_QUAD(combine, v)
#endif
#define FOLDED_QUAD(combine, v) \
    (v = combine(v, MIX(v, v, QUADS(2, 3, 0, 1))), combine(v, MIX(v, v, QUADS(1, 0, 3, 2)))[0])
#define PLUS(a, b) ((a) + (b))

INLINE float smallest_float(Floats v) { return FOLDED(smaller_floats, v); }
INLINE float total_float(Floats v) { return FOLDED(PLUS, v); }
INLINE int32_t total_integer(FloatBits v) { return FOLDED(PLUS, v); }

/* Defines a pass in float32. Products of tiny overlaps can underflow, which some processors take
 * a hundred times as long over unless they may round them to zero. */
#if WIDTH > 2
#define FLOAT32_PASS(name, body, ...)                        \
    static void name(const void *matrix, const Part *part) { \
        const unsigned mode = _mm_getcsr();                  \
        _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);                \
        body(*(const Matrix *)matrix, *part, __VA_ARGS__);   \
        _mm_setcsr(mode);                                    \
    }
#else
#define FLOAT32_PASS(name, body, ...)                        \
    static void name(const void *matrix, const Part *part) { \
        body(*(const Matrix *)matrix, *part, __VA_ARGS__);   \
    }
#endif

#endif
