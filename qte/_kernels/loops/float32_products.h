/* Products with a filled matrix, wholly in float32. They read `float32_x`. */
#include "float32_vector.h"

/* y_i = Σ a_ij x_j, in floats. */
INLINE void multiply_segment_in_float32(const Matrix *m, const Part *w, int64_t s, Floats xi, Floats *sum) {
    int64_t j = (int64_t)m->columns[s] * CLUSTER;
    EACH_FLOATS(k) {
        Floats a = FLOATS_AT(m->values, s * CLUSTER + k);
        *sum += a * FLOATS_AT(w->float32_x, j + k);
        FLOATS_AT(w->y, j + k) += a * xi;
    }
}

INLINE void multiply_in_float32(const Matrix m, const Part w, int unused) {
    for (int64_t i = w.first; i < w.last; i++) {
        Floats even = {0}, odd = {0}, xi = splat_float(w.float32_x[i]);
        int64_t s = m.starts[i], stop = m.stops[i];
        for (; s + 1 < stop; s += 2) {
            fetch_ahead(1, m.values, s);
            multiply_segment_in_float32(&m, &w, s, xi, &even);
            multiply_segment_in_float32(&m, &w, s + 1, xi, &odd);
        }
        if (s < stop) multiply_segment_in_float32(&m, &w, s, xi, &even);
        ((float *)w.y)[i] += total_float(even + odd);
    }
}

FLOAT32_PASS(float32_product, multiply_in_float32, 0)

/* y_i = Σ a_ij² (x_i − x_j), in integers. Both atoms of a pair get the same whole number, and integers add up
 * without rounding, so charge is conserved exactly. The caller scales x to make the numbers large. */
INLINE void count_segment(const Matrix *m, const Part *w, int64_t s, Floats xi, FloatBits *sum) {
    int64_t j = (int64_t)m->columns[s] * CLUSTER;
    EACH_FLOATS(k) {
        Floats a = FLOATS_AT(m->values, s * CLUSTER + k);
        FloatBits inflow = nearest_integers(a * a * (FLOATS_AT(w->float32_x, j + k) - xi));
        *sum -= inflow;
        FLOAT_BITS_AT(w->y, j + k) += inflow;
    }
}

INLINE void count_flows(const Matrix m, const Part w, int unused) {
    for (int64_t i = w.first; i < w.last; i++) {
        FloatBits sum = {0};
        Floats xi = splat_float(w.float32_x[i]);
        int64_t s = m.starts[i], stop = m.stops[i];
        for (; s + 1 < stop; s += 2) {
            fetch_ahead(1, m.values, s);
            count_segment(&m, &w, s, xi, &sum);
            count_segment(&m, &w, s + 1, xi, &sum);
        }
        if (s < stop) count_segment(&m, &w, s, xi, &sum);
        ((int32_t *)w.y)[i] += total_integer(sum);
    }
}

FLOAT32_PASS(float32_laplacian, count_flows, 0)
