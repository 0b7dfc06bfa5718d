/* Passes over a filled matrix a. Each pair adds to both of its ends. */
#include "vector.h"

/* Defines a pass from what a pair, with value a and inputs xi and xj, adds to y_i and to y_j. */
#define PAIR_SUM(name, to_i, to_j)                                                                  \
    static void name(const Pairs *pairs, int64_t first, int64_t last, const double *x, double *y) { \
        const Pairs m = *pairs;                                                                     \
        for (int64_t i = first; i < last; i++) {                                                    \
            Vector sum = splat(0), xi = splat(x[i]);                                                \
            for (int64_t s = m.starts[i], stop = m.stops[i]; s < stop; s++) {                       \
                fetch_ahead(m.values + s * CLUSTER);                                                \
                EACH_VECTOR(k) {                                                                    \
                    int64_t j = (int64_t)m.columns[s] * CLUSTER + k;                                \
                    Vector a = AT(m.values[s * CLUSTER + k]), xj = AT(x[j]);                        \
                    sum += to_i;                                                                    \
                    AT(y[j]) += to_j;                                                               \
                }                                                                                   \
            }                                                                                       \
            y[i] += total(sum);                                                                     \
        }                                                                                           \
    }

/* y_i = Σ a_ij x_j */
PAIR_SUM(product, a * xj, a * xi)

/* y_i = Σ a_ij² x_j */
PAIR_SUM(squares, a * a * xj, a * a * xi)

/* y_i = Σ a_ij² (x_i − x_j). Differences come first, so a constant in x costs no digits. */
PAIR_SUM(laplacian, a * a * (xi - xj), -(a * a * (xi - xj)))

/* a_ij ← a_ij √(2 / (x_i + x_j)) */
static void normalise(const Pairs *pairs, int64_t first, int64_t last, const double *x, double *unused_y) {
    const Pairs m = *pairs;
    for (int64_t i = first; i < last; i++)
        for (int64_t s = m.starts[i], stop = m.stops[i]; s < stop; s++) {
            fetch_ahead(m.values + s * CLUSTER);
            EACH_VECTOR(k) {
                Vector xj = AT(x[(int64_t)m.columns[s] * CLUSTER + k]);
                AT(m.values[s * CLUSTER + k]) *= root(2.0 / (x[i] + xj));
            }
        }
}
