/* Products with a filled matrix a. Each pair adds to both of its ends. */
#ifndef QTE_PRODUCTS_H
#define QTE_PRODUCTS_H

#include "vector.h"

enum { PRODUCT, DIFFERENCES, LAPLACIAN };

INLINE void multiply_segment(const Matrix *m, const Part *w, int is_float32, int form, int64_t s, Vector xi,
                             Sum *sum) {
    const int64_t j = (int64_t)m->columns[s] * CLUSTER;
    const double *x = w->x + j;
    double *y = w->y + j;
    EACH_VECTOR(k) {
        Vector a = load(is_float32, segment_at(is_float32, m->values, s), k), xj = AT(x[k]);
        if (form == PRODUCT) {
            PART(*sum, k) += a * xj;
            AT(y[k]) += a * xi;
        } else { /* Differences come first, so a constant in x costs no digits. */
            Vector flow = (form == LAPLACIAN ? a * a : a) * (xi - xj);
            PART(*sum, k) += flow;
            AT(y[k]) -= flow;
        }
    }
}

INLINE void multiply_row(const Matrix *m, const Part *w, int is_float32, int form, int64_t i) {
    Sum even = {0}, odd = {0};
    Vector xi = splat(w->x[i]);
    int64_t s = m->starts[i], stop = m->stops[i];
    for (; s + 1 < stop; s += 2) {
        fetch_ahead(is_float32, m->values, s);
        if (!is_float32)
            fetch_ahead(is_float32, m->values, s + 1); /* a cache line holds two segments of floats */
        multiply_segment(m, w, is_float32, form, s, xi, &even);
        multiply_segment(m, w, is_float32, form, s + 1, xi, &odd);
    }
    if (s < stop) multiply_segment(m, w, is_float32, form, s, xi, &even);
    EACH_VECTOR(k) PART(even, k) += PART(odd, k);
    w->y[i] += summed(even);
}

INLINE void multiply(const Matrix m, const Part w, int is_float32, int form) {
    for (int64_t i = w.first; i < w.last; i++) multiply_row(&m, &w, is_float32, form, i);
}

PASS(product, multiply, PRODUCT)         /* y_i = Σ a_ij x_j */
PASS(differences, multiply, DIFFERENCES) /* y_i = Σ a_ij (x_i − x_j) */
PASS(laplacian, multiply, LAPLACIAN)     /* y_i = Σ a_ij² (x_i − x_j) */

#endif
