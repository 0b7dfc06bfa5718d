/* Fills the matrix with a_ij = weight · g(r_ij), and takes a first sum before the values are rounded. */
#include "distances.h"
#include "table.h"

/* Lists the row's segments that reach inside the cutoff, so that no later pass reads the skin.
 * Leaves their arguments and line offsets in `scratch`, and returns their number. */
INLINE int64_t measure_row(const Pairs *m, int64_t i, int32_t *columns, double *scratch) {
    Atom atom = atom_at(m->xyz, i);
    Vector nearest = splat(m->table.end);
    int64_t n = 0;
    for (int64_t s = m->offsets[i], end = m->offsets[i + 1]; s < end; s++) {
        int64_t cluster = m->candidates[s];
        int inside = 0;
        EACH_VECTOR(k) {
            Vector x = argument(m->table, separation(m->xyz, atom, cluster, k).r2);
            AT(scratch[2 * n * CLUSTER + k]) = x;
            BITS_AT(scratch[(2 * n + 1) * CLUSTER + k]) =
                line_offsets(m->table, x, BITS_AT(m->blocks[cluster * CLUSTER + k]));
            nearest = smaller(nearest, x);
            inside |= below(x, splat(m->table.end));
        }
        columns[n] = cluster;
        n += inside != 0;
    }
    m->nearest[i] = (smallest(nearest) - m->table.origin) / m->table.scale;
    return n;
}

/* With `squares`, y_i = Σ a_ij². Otherwise a pair adds a_ij x_j to y_i, and a_ij other_i to y_j. */
INLINE void fill(const Pairs m, const Share w, int single, int squares) {
    int64_t stop = m.offsets[w.first];
    for (int64_t i = w.first; i < w.last; i++) {
        int64_t start = m.starts[i] = stop;
        m.stops[i] = stop += measure_row(&m, i, m.columns + start, w.scratch);

        const char *lines = lines_of(m.table, m.kinds[i]);
        const double *x = w.scratch, weight = m.weights[i], own = squares ? 0 : w.other[i];
        Vector sum = splat(0);
        for (int64_t s = start; s < stop; s++, x += 2 * CLUSTER) {
            int64_t j = (int64_t)m.columns[s] * CLUSTER;
            fetch_ahead(single, m.values, s);
            EACH_VECTOR(k) {
                Quintics p = look_up(m.table, lines, (const int64_t *)x + CLUSTER + k, AT(x[k]));
                Vector a = value(p) * pair_weights(m.table, AT(x[k]), weight, m.weights + j + k);
                store(single, m.values, s * CLUSTER + k, a);
                sum += a * (squares ? a : AT(w.x[j + k]));
                AT(w.y[j + k]) += a * (squares ? a : splat(own));
            }
        }
        w.y[i] += total(sum);
    }
}

PASS(fill_product, fill, 0)
PASS(fill_squares, fill, 1)
