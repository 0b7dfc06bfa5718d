/* Elementary functions of a vector, each good to about 1e-13, and ways between vectors and scattered data. */
#ifndef QTE_FUNCTIONS_H
#define QTE_FUNCTIONS_H

#include "vector.h"

/* The vector of an expression in `lane`, as in BY_LANE(mass[kind[lane]]). */
#define BY_LANE(expression) ((Vector){LANES(IN_LANE, expression)})
#define IN_LANE(n, expression) \
    __extension__({            \
        enum { lane = n };     \
        (double)(expression);  \
    })

/* The lanes in use, where `count` items are left to do. In a rolled loop GCC would store a whole vector again
 * for each lane that it takes. */
#define EACH_LANE(count)                              \
    UNROLLED for (int lane = 0; lane < WIDTH; lane++) \
        if (lane < (count))

/* Adds to four numbers that lie side by side. One load and one store for all is what makes scattering fast. */
INLINE void add_four(void *target, double a, double b, double c, double d) {
    typedef double Four __attribute__((vector_size(32), aligned(8)));
    *(Four *)target += (Four){a, b, c, d};
}

/* v in the lanes in use, and 0 in the others. */
INLINE Vector in_use(int64_t count, Vector v) { return if_below(BY_LANE(lane), splat(count), v, splat(0)); }

/* v where x > limit, else 0. */
INLINE Vector where_above(Vector x, double limit, Vector v) { return if_below(splat(limit), x, v, splat(0)); }

INLINE int any_above(Vector x, double limit) { return below(splat(limit), x); }
INLINE Vector at_least(Vector x, double least) { return if_below(x, splat(least), splat(least), x); }
INLINE Vector at_most(Vector x, double most) { return if_below(splat(most), x, splat(most), x); }
INLINE Vector magnitude(Vector x) { return (Vector)((Bits)x & INT64_MAX); }
INLINE Vector squared(Vector x) { return x * x; }

/* Σ c[n] xⁿ for an even count. The even and the odd powers run side by side, which halves the wait. */
INLINE Vector polynomial(Vector x, const double *c, int count) {
    Vector x2 = x * x, even = splat(c[count - 2]), odd = splat(c[count - 1]);
    UNROLLED for (int n = count - 4; n >= 0; n -= 2)
        even = even * x2 + c[n], odd = odd * x2 + c[n + 1];
    return even + x * odd;
}

/* exp x = 2ᵏ exp(x − k ln 2). x is held within ±300, so that even the result's square is a normal number. */
INLINE Vector exponential(Vector x) {
    static const double taylor[] = {1,          1,           1. / 2,       1. / 6,
                                    1. / 24,    1. / 120,    1. / 720,     1. / 5040,
                                    1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800};
    const double ln2 = 0.6931471805599453, rounder = 0x1.8p52; /* adding it leaves k in the lowest bits */
    x = at_most(at_least(x, -300), 300);
    Vector shifted = x * (1 / ln2) + rounder, k = shifted - rounder;
    return (Vector)((Bits)polynomial(x - k * ln2, taylor, 12) + ((Bits)shifted << 52));
}

/* 1 / (1 + exp(−x)). Its slope is the result times 1 less the result. */
INLINE Vector logistic(Vector x) { return 1.0 / (1.0 + exponential(-x)); }

/* ln x = k ln 2 + 2 artanh((m − 1)/(m + 1)), where x = 2ᵏ m is positive and √½ ≤ m < √2. */
INLINE Vector logarithm(Vector x) {
    static const double taylor[] = {2, 2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15};
    const Bits one = (Bits)splat(1), root_of_half = (Bits)splat(0.7071067811865476);
    Bits raised = (Bits)x + (one - root_of_half);
    Vector k = (Vector)(raised >> 52 | (Bits)splat(0x1p52)) - (0x1p52 + 1023);
    Vector m = (Vector)((raised << 12 >> 12) + root_of_half), s = (m - 1.0) / (m + 1.0);
    return k * 0.6931471805599453 + s * polynomial(s * s, taylor, 8);
}

/* √x, and 0 for x ≤ 0. */
INLINE Vector root(Vector x) { return at_least(x, 0) * inverse_root(at_least(x, 1e-36)); }

/* arccos x = π/2 − arcsin x up to |x| = ½, and 2 arcsin √((1 − x)/2) beyond. */
INLINE Vector arccosine(Vector x) {
    static const double chebyshev[] = {/* a fit of (arcsin s − s)/s³ in s², up to s = ½ */
                                       0.1666666666666218,   0.07500000003584559,  0.04464285243793872,
                                       0.030382182776212484, 0.02236606593888501,  0.017441495685492855,
                                       0.01318791613675373,  0.015675662527070935, -0.0029397929067241963,
                                       0.0279070314326661};
    const double pi = 3.141592653589793;
    Vector size = magnitude(x), s = if_below(size, splat(0.5), size, root((1.0 - size) / 2));
    Vector arcsine = s + s * s * s * polynomial(s * s, chebyshev, 10);
    Vector of_size = if_below(size, splat(0.5), pi / 2 - arcsine, 2.0 * arcsine);
    return if_below(x, splat(0), pi - of_size, of_size);
}

/* A vector in space for each lane. */
typedef struct {
    Vector x, y, z;
} Arrow;

INLINE Vector dot(Arrow a, Arrow b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE Arrow scaled(Vector s, Arrow a) { return (Arrow){s * a.x, s * a.y, s * a.z}; }

/* s a + t b */
INLINE Arrow combination(Vector s, Arrow a, Vector t, Arrow b) {
    return (Arrow){s * a.x + t * b.x, s * a.y + t * b.y, s * a.z + t * b.z};
}

#endif
