/* Products with a filled matrix a. Each pair adds to both of its ends. */
#include "vector.h"

enum { PRODUCT, DIFFERENCES, LAPLACIAN };

INLINE void multiply(const Pairs m, const Share w, int single, int form) {
    for (int64_t i = w.first; i < w.last; i++) {
        Vector sum = splat(0), xi = splat(w.x[i]);
        for (int64_t s = m.starts[i], stop = m.stops[i]; s < stop; s++) {
            int64_t j = (int64_t)m.columns[s] * CLUSTER;
            fetch_ahead(single, m.values, s);
            EACH_VECTOR(k) {
                Vector a = load(single, m.values, s * CLUSTER + k), xj = AT(w.x[j + k]);
                if (form == PRODUCT) {
                    sum += a * xj;
                    AT(w.y[j + k]) += a * xi;
                } else { /* Differences come first, so a constant in x costs no digits. */
                    Vector flow = (form == LAPLACIAN ? a * a : a) * (xi - xj);
                    sum += flow;
                    AT(w.y[j + k]) -= flow;
                }
            }
        }
        w.y[i] += total(sum);
    }
}

PASS(product, multiply, PRODUCT)         /* y_i = Σ a_ij x_j */
PASS(differences, multiply, DIFFERENCES) /* y_i = Σ a_ij (x_i − x_j) */
PASS(laplacian, multiply, LAPLACIAN)     /* y_i = Σ a_ij² (x_i − x_j) */
