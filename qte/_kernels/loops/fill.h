/* Fills the matrix with a_ij = weight · g(r_ij), and takes a first sum before the values are rounded. */
#ifndef QTE_FILL_H
#define QTE_FILL_H

#include "distances.h"
#include "table.h"

/* The number of the stretch that starts at segment s of the list, in row i. */
INLINE int64_t stretch_at(int64_t i, int64_t s) { return i + (uint64_t)s / STRETCH; }

INLINE uint64_t *kept_at(const Matrix *m, int64_t i, int64_t s) { return m->kept + stretch_at(i, s); }

INLINE uint8_t measure_cluster(const double *xyz, Table table, Atom atom, int64_t cluster, int may_be_own,
                               Queued *queued, Vector *nearest) {
    uint8_t inside = 0;
    EACH_VECTOR(k) {
        Vector r2 = separation(xyz, atom, cluster, k, may_be_own).r2;
        inside |= enqueue(table, queued, k, r2, (const int64_t *)table.blocks + cluster * CLUSTER);
        *nearest = smaller(*nearest, r2);
    }
    return inside;
}

/* Queues an atom's pairs with a stretch of clusters. Returns the mask of those that reach inside the cutoff. */
INLINE uint64_t measure(const double *xyz, Table table, Atom atom, const int32_t *clusters, int64_t length,
                        Queued *queue, Vector *nearest) {
    uint8_t inside[STRETCH] = {measure_cluster(xyz, table, atom, clusters[0], 1, queue, nearest)};
#pragma GCC unroll 2
    for (int64_t n = 1; n < length; n++)
        inside[n] = measure_cluster(xyz, table, atom, clusters[n], 0, queue + n, nearest);
    return as_mask(inside);
}

/* With `squares`, y_i = Σ a_ij². Otherwise a pair adds a_ij x_j to y_i, and a_ij z_i to y_j, where z is the
 * argument. Segments that lie wholly in the skin are left out, so that no later pass reads them. */
INLINE void fill(const Matrix m, const Part w, int is_float32, int squares) {
    Queued queue[STRETCH];
    int64_t t = m.list.offsets[w.first];
    for (int64_t i = w.first; i < w.last; i++) {
        const Atom atom = atom_at(m.list.xyz, i);
        const double own = squares ? 0 : ((const double *)w.arguments)[i];
        const int64_t kind = m.list.kinds[i], end = m.list.offsets[i + 1];
        Sum sum = {0};
        Vector nearest = splat(m.table.end);
        m.starts[i] = t;
        for (int64_t s = m.list.offsets[i]; s < end; s += STRETCH) {
            const int32_t *clusters = m.list.candidates + s;
            *kept_at(&m, i, s) =
                measure(m.list.xyz, m.table, atom, clusters, stretch_length(s, end), queue, &nearest);
            EACH_BIT(n, *kept_at(&m, i, s)) {
                int64_t j = (int64_t)(m.columns[t] = clusters[n]) * CLUSTER;
                fetch_ahead(is_float32, m.values, t);
                EACH_VECTOR(k) {
                    Vector a =
                        weighted(value(look_up(m.table, kind, queue + n, k)), m.list.end_weights, i, j + k);
                    store(is_float32, m.values, t * CLUSTER + k, a);
                    PART(sum, k) += a * (squares ? a : AT(w.x[j + k]));
                    AT(w.y[j + k]) += a * (squares ? a : splat(own));
                }
                t++;
            }
        }
        m.stops[i] = t;
        m.nearest[i] = smallest(nearest);
        w.y[i] += summed(sum);
    }
}

PASS(fill_product, fill, 0)
PASS(fill_squares, fill, 1)

#endif
