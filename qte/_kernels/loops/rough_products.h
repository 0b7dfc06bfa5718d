/* As products.h, wholly in single precision. They read `rough_x`, and `y` holds floats or counts. */
#include "floats.h"

enum { ROUGH_PRODUCT, ROUGH_LAPLACIAN };

/* A flow is rounded to a whole number. Both its atoms get that, and integers add up without rounding, so
 * charge is conserved exactly. The caller scales x to make the numbers large. */
INLINE void multiply_segment_roughly(const Pairs *m, const Share *w, int form, int64_t s, Floats xi, Floats *sum) {
    int64_t j = (int64_t)m->columns[s] * CLUSTER;
    EACH_FLOATS(k) {
        Floats a = FLOATS_AT(m->values, s * CLUSTER + k), xj = FLOATS_AT(w->rough_x, j + k);
        if (form == ROUGH_PRODUCT) {
            *sum += a * xj;
            FLOATS_AT(w->y, j + k) += a * xi;
        } else {
            FloatBits flow = nearest_integers(a * a * (xj - xi));
            FLOAT_BITS_AT(sum, 0) -= flow;
            FLOAT_BITS_AT(w->y, j + k) += flow;
        }
    }
}

INLINE void multiply_roughly(const Pairs m, const Share w, int form) {
    for (int64_t i = w.first; i < w.last; i++) {
        Floats even = {0}, odd = {0}, xi = splat_float(w.rough_x[i]);
        int64_t s = m.starts[i], stop = m.stops[i];
        for (; s + 1 < stop; s += 2) {
            fetch_ahead(1, m.values, s);
            multiply_segment_roughly(&m, &w, form, s, xi, &even);
            multiply_segment_roughly(&m, &w, form, s + 1, xi, &odd);
        }
        if (s < stop) multiply_segment_roughly(&m, &w, form, s, xi, &even);
        if (form == ROUGH_PRODUCT)
            ((float *)w.y)[i] += total_float(even + odd);
        else
            ((int32_t *)w.y)[i] += total_integer((FloatBits)even + (FloatBits)odd);
    }
}

ROUGH_PASS(rough_product, multiply_roughly, ROUGH_PRODUCT)     /* y_i = Σ a_ij x_j */
ROUGH_PASS(rough_laplacian, multiply_roughly, ROUGH_LAPLACIAN) /* y_i = Σ a_ij² (x_i − x_j) */
