/* Fills the matrix as fill.h does, but computes the elements in float32.
 *
 * Short loops take a row in turn: distances, table lines, elements, and the first sum. In one long loop the
 * processor would wait for each step's result.
 *
 * A matrix may fill a companion too: one on the same list, whose cutoff is no longer. The two then share the
 * distances and the look-ups, which are most of the work. */
#include "fill.h"
#include "products.h"
#include "float32_distances.h"
#include "float32_table.h"

/* Fills `m` from segment m->stops[i] on, and so the companion `c` if there is one. */
INLINE void fill_stretch(const Matrix *m, const Matrix *c, Table table, int64_t i, const int32_t *clusters,
                         uint64_t kept, const Float32Distances *distances) {
    const int n_functions = c ? 2 : 1;
    const char *lines = float32_lines_of(table, n_functions, m->list.kinds[i]);
    const int32_t *blocks = table.blocks;
    const Floats companions_limit = squared_cutoff(c ? c : m);
    int32_t *columns = m->columns + m->stops[i];
    float *values = segment_at(1, m->values, m->stops[i]), *companions_values[STRETCH];
    int64_t count = 0, companions_stop = c ? c->stops[i] : 0;
    Float32Queued queue[STRETCH];
    EACH_BIT(n, kept) {
        int64_t cluster = columns[count] = clusters[n], inside = 0;
        EACH_FLOATS(k) {
            Floats r2 = FLOATS_AT(distances[n], k);
            enqueue_float32(table, n_functions, queue + count, k, r2, blocks + cluster * CLUSTER);
            inside |= lanes_of(r2 < companions_limit);
        }
        if (c) { /* a segment beyond its cutoff is overwritten by the next */
            c->columns[companions_stop] = cluster;
            companions_values[count] = segment_at(1, c->values, companions_stop);
            companions_stop += inside != 0;
        }
        count++;
    }
    for (int64_t n = 0; n < count; n++, values += CLUSTER) {
        fetch_ahead(1, values, 0);
        if (c) {
            fetch_ahead(1, companions_values[n], 0);
            look_up_two(lines, queue + n, values, companions_values[n]);
        } else
            EACH_FLOATS(k) FLOATS_AT(values, k) = float32_value(lines, queue + n, k);
    }
    m->stops[i] += count;
    if (c) c->stops[i] = companions_stop;
}

INLINE void begin_row(const Matrix *m, const Part *w, int64_t i) {
    m->starts[i] = m->stops[i] = i == w->first ? m->list.offsets[i] : m->stops[i - 1];
}

INLINE void end_row(const Matrix *m, int64_t i, float nearest) {
    m->nearest[i] = nearest < m->table.end ? nearest : m->table.end;
    if (!m->list.end_weights) return;
    for (int64_t t = m->starts[i]; t < m->stops[i]; t++)
        EACH_VECTOR(k) {
            Vector g = load(1, m->values, t * CLUSTER + k);
            g = weighted(g, m->list.end_weights, i, (int64_t)m->columns[t] * CLUSTER + k);
            store(1, m->values, t * CLUSTER + k, g);
        }
}

INLINE void fill_row(const Matrix *m, const Matrix *c, const Float32Fill *f, const Part *w, int64_t i) {
    Float32Distances distances[STRETCH];
    Floats nearest = splat_float(FAR);
    begin_row(m, w, i);
    if (c) begin_row(c, w, i);
    for (int64_t s = m->list.offsets[i], end = m->list.offsets[i + 1]; s < end; s += STRETCH) {
        const int32_t *clusters = m->list.candidates + s;
        const int64_t length = stretch_length(s, end);
        *kept_at(m, i, s) = measure_in_float32(m, f->split, i, clusters, length, distances, &nearest);
        fill_stretch(m, c, f->table, i, clusters, *kept_at(m, i, s), distances);
    }
    end_row(m, i, smallest_float(nearest));
    if (c) end_row(c, i, smallest_float(nearest));
}

INLINE void add_squares(const Matrix *m, int64_t i, float *y) {
    Floats sum = {0};
#pragma GCC unroll 2
    for (int64_t t = m->starts[i], stop = m->stops[i]; t < stop; t++)
        EACH_FLOATS(k) {
            Floats a = FLOATS_AT(m->values, t * CLUSTER + k);
            sum += a * a;
            FLOATS_AT(y, (int64_t)m->columns[t] * CLUSTER + k) += a * a;
        }
    y[i] += total_float(sum);
}

/* With `squares`, y_i = Σ a_ij² in floats. Otherwise y_i = Σ a_ij x_j in doubles. */
INLINE void fill_in_float32(const Matrix m, const Part w, int squares, int with_companion) {
    const Float32Fill f = *(const Float32Fill *)w.arguments;
    const Matrix companion = with_companion ? *f.companion : m;
    for (int64_t i = w.first; i < w.last; i++) {
        fill_row(&m, with_companion ? &companion : NULL, &f, &w, i);
        if (squares)
            add_squares(&m, i, (float *)w.y);
        else
            multiply_row(&m, &w, 1, PRODUCT, i);
    }
}

FLOAT32_PASS(float32_fill_product, fill_in_float32, 0, 0)
FLOAT32_PASS(float32_fill_squares, fill_in_float32, 1, 0)
FLOAT32_PASS(float32_fill_both, fill_in_float32, 1, 1)
