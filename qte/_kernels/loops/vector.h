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
/* k is the first lane of each vector in a cluster. */
#define EACH_VECTOR(k) UNROLLED for (int k = 0; k < CLUSTER; k += WIDTH)

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef int64_t Mask __attribute__((vector_size(8 * WIDTH)));
typedef int32_t Indices __attribute__((vector_size(4 * WIDTH), aligned(4)));

/* The vector that starts at a double, to read or to assign. */
#define AT(element) (*(Vector *)&(element))

#define SAME(lane, value) value
#define LANE(lane, unused) lane

INLINE Vector splat(double value) { return (Vector){LANES(SAME, value)}; }

INLINE Vector choose(Mask mask, Vector yes, Vector no) {
    return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}

#if WIDTH == 8
INLINE Vector root(Vector v) { return _mm512_sqrt_pd(v); }
INLINE Vector smaller(Vector a, Vector b) { return _mm512_min_pd(a, b); }
INLINE int any_below(Vector v, double limit) { return _mm512_cmp_pd_mask(v, splat(limit), _CMP_LT_OQ) != 0; }
INLINE double total(Vector v) { return _mm512_reduce_add_pd(v); }
#elif WIDTH == 4
INLINE Vector root(Vector v) { return _mm256_sqrt_pd(v); }
INLINE Vector smaller(Vector a, Vector b) { return _mm256_min_pd(a, b); }
INLINE int any_below(Vector v, double limit) { return _mm256_movemask_pd((Vector)(v < limit)) != 0; }
INLINE double total(Vector v) { return (v[0] + v[2]) + (v[1] + v[3]); }
#else
INLINE Vector root(Vector v) { return (Vector){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])}; }
INLINE Vector smaller(Vector a, Vector b) { return choose((Mask)(a < b), a, b); }
INLINE int any_below(Vector v, double limit) { return (v[0] < limit) | (v[1] < limit); }
INLINE double total(Vector v) { return v[0] + v[1]; }
#endif

INLINE double smallest(Vector v) {
    double least = v[0];
    for (int lane = 1; lane < WIDTH; lane++) least = v[lane] < least ? v[lane] : least;
    return least;
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Mask){__VA_ARGS__})
#endif
#define LOW(lane, d) (lane & d ? WIDTH + lane - d : lane)
#define HIGH(lane, d) (lane & d ? WIDTH + lane : lane + d)
#define SWAP_BLOCKS(rows, d)                              \
    UNROLLED for (int n = 0; n < WIDTH; n++) if (!(n & d)) { \
        Vector a = rows[n], b = rows[n + d];              \
        rows[n] = SHUFFLE(a, b, LANES(LOW, d));           \
        rows[n + d] = SHUFFLE(a, b, LANES(HIGH, d));      \
    }

INLINE void transpose(Vector rows[WIDTH]) {
    SWAP_BLOCKS(rows, 1)
#if WIDTH > 2
    SWAP_BLOCKS(rows, 2)
#endif
#if WIDTH > 4
    SWAP_BLOCKS(rows, 4)
#endif
}

/* A pass streams the matrix from memory, and the hardware's prefetcher stops at every page. */
INLINE void fetch_ahead(const double *stream) { __builtin_prefetch(stream + 32 * CLUSTER); }

#endif
