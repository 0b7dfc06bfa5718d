/* Vectors of the target's own width, in the extension that GCC and Clang share. */
#ifndef QTE_VECTOR_H
#define QTE_VECTOR_H

#include "loops.h"

#if defined(__AVX512F__)
#define WIDTH 8
#define LANES(f, d) f(0, d), f(1, d), f(2, d), f(3, d), f(4, d), f(5, d), f(6, d), f(7, d)
#elif defined(__AVX2__)
#define WIDTH 4
#define LANES(f, d) f(0, d), f(1, d), f(2, d), f(3, d)
#else
#define WIDTH 2
#define LANES(f, d) f(0, d), f(1, d)
#endif

#if WIDTH > 2
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#define VECTORS (CLUSTER / WIDTH) /* in a cluster */
/* k is the first lane of each vector in a cluster. */
#define EACH_VECTOR(k) UNROLLED for (int k = 0; k < CLUSTER; k += WIDTH)

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef float Float32s __attribute__((vector_size(4 * WIDTH), aligned(4)));
typedef uint64_t Bits __attribute__((vector_size(8 * WIDTH), aligned(8)));

/* The vector that starts at an element, to read or to assign. */
#define AT(element) (*(Vector *)&(element))
#define BITS_AT(element) (*(Bits *)&(element))

#define SAME(lane, value) value
#define LANE(lane, unused) lane

INLINE Vector splat(double value) { return (Vector){LANES(SAME, value)}; }

INLINE Vector choose(Bits mask, Vector yes, Vector no) {
    return (Vector)((mask & (Bits)yes) | (~mask & (Bits)no));
}

#if WIDTH == 8
INLINE Vector smaller(Vector a, Vector b) { return _mm512_min_pd(a, b); }
INLINE int below(Vector v, Vector limit) { return _mm512_cmp_pd_mask(v, limit, _CMP_LT_OQ); }
INLINE Vector if_below(Vector v, Vector limit, Vector yes, Vector no) {
    return _mm512_mask_mov_pd(no, below(v, limit), yes);
}
INLINE double total(Vector v) { return _mm512_reduce_add_pd(v); }
INLINE double smallest(Vector v) { return _mm512_reduce_min_pd(v); }
INLINE Vector widened(Float32s v) { return _mm512_cvtps_pd(v); }
INLINE Vector estimate_inverse_root(Vector v) { return _mm512_rsqrt14_pd(v); }
#else
#if WIDTH == 4
INLINE Vector smaller(Vector a, Vector b) { return _mm256_min_pd(a, b); }
INLINE int below(Vector v, Vector limit) { return _mm256_movemask_pd((Vector)(v < limit)); }
INLINE double total(Vector v) { return (v[0] + v[2]) + (v[1] + v[3]); }
INLINE Vector widened(Float32s v) { return _mm256_cvtps_pd(v); }
INLINE Vector estimate_inverse_root(Vector v) { return widened(_mm_rsqrt_ps(_mm256_cvtpd_ps(v))); }
#else
INLINE Vector smaller(Vector a, Vector b) { return choose((Bits)(a < b), a, b); }
INLINE int below(Vector v, Vector limit) { return (v[0] < limit[0]) | (v[1] < limit[1]) << 1; }
INLINE double total(Vector v) { return v[0] + v[1]; }
INLINE Vector widened(Float32s v) { return __builtin_convertvector(v, Vector); }
#endif
INLINE Vector if_below(Vector v, Vector limit, Vector yes, Vector no) {
    return choose((Bits)(v < limit), yes, no);
}
INLINE double smallest(Vector v) {
    double least = v[0];
    for (int lane = 1; lane < WIDTH; lane++) least = v[lane] < least ? v[lane] : least;
    return least;
}
#endif

/* A value with its derivative. */
typedef struct {
    Vector value, slope;
} Sloped;

/* A row's sum is kept for each lane of a cluster: in one vector, every addition would wait for the last. */
typedef struct {
    Vector parts[VECTORS];
} Sum;

#define PART(sum, k) (sum).parts[(k) / WIDTH]

INLINE double summed(Sum sum) {
    UNROLLED for (int n = 1; n < VECTORS; n++)
        sum.parts[0] += sum.parts[n];
    return total(sum.parts[0]);
}

/* Bit n is set where flags[n] is not zero, for 64 flags. */
INLINE uint64_t as_mask(const uint8_t *flags) {
    uint64_t zero = 0;
#if WIDTH > 2
    UNROLLED for (int n = 0; n < 64; n += 32) {
        __m256i equal = _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)(flags + n)), (__m256i){0});
        zero |= (uint64_t)(uint32_t)_mm256_movemask_epi8(equal) << n;
    }
#else
    for (int n = 0; n < 64; n++) zero |= (uint64_t)!flags[n] << n;
#endif
    return ~zero;
}

/* To full precision. Correcting the hardware's estimate is several times faster than its divider. */
INLINE Vector inverse_root(Vector v) {
#if WIDTH > 2
    Vector y = estimate_inverse_root(v), e = 1.0 - v * y * y;
    return y + y * e * (0.5 + e * (0.375 + e * (0.3125 + e * 0.2734375)));
#else
    return 1.0 / (Vector){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

/* Matrices are stored in floats or in doubles. */
INLINE Vector load(int is_float32, const void *array, int64_t n) {
    return is_float32 ? widened(*(const Float32s *)((const float *)array + n))
                      : AT(((const double *)array)[n]);
}

INLINE void store(int is_float32, void *array, int64_t n, Vector v) {
    if (is_float32)
        *(Float32s *)((float *)array + n) = __builtin_convertvector(v, Float32s);
    else
        AT(((double *)array)[n]) = v;
}

INLINE void *segment_at(int is_float32, void *array, int64_t segment) {
    return (char *)array + segment * CLUSTER * (is_float32 ? 4 : 8);
}

/* A pass streams the matrix from memory, and the hardware's prefetcher stops at every page. */
INLINE void fetch_ahead(int is_float32, void *array, int64_t segment) {
    __builtin_prefetch((char *)segment_at(is_float32, array, segment) + 2048);
}

/* Defines a pass with one copy of `body` for each storage type. */
#define PASS(name, body, ...)                                \
    static void name(const void *matrix, const Part *part) { \
        const Matrix *m = matrix;                            \
        if (m->float32_storage)                              \
            body(*m, *part, 1, __VA_ARGS__);                 \
        else                                                 \
            body(*m, *part, 0, __VA_ARGS__);                 \
    }

#endif
