/* y = −∇ Σ_pairs weight · g(r_ij) Σ_n rows_ni columns_nj, laid out as xyz. */
#include "fill.h"

static void forces(const void *matrix, const Part *part) {
    const Matrix m = *(const Matrix *)matrix;
    const Part w = *part;
    const Coefficients c = *(const Coefficients *)w.arguments;
    Queued queue[STRETCH];
    for (int64_t i = w.first; i < w.last; i++) {
        const Atom atom = atom_at(m.list.xyz, i);
        const int64_t kind = m.list.kinds[i], stop = m.stops[i];
        Vector fx = splat(0), fy = fx, fz = fx, unused = fx;
        for (int64_t t = m.starts[i]; t < stop; t += STRETCH) {
            int64_t length = stretch_length(t, stop);
            measure(m.list.xyz, m.table, atom, m.columns + t, length, queue, &unused);
            for (int64_t n = 0; n < length; n++) EACH_VECTOR(k) {
                int64_t cluster = m.columns[t + n], j = cluster * CLUSTER + k;
                Vector pull = c.rows[i] * AT(c.columns[j]);
                for (int64_t v = m.list.n_sites; v < c.n_vectors * m.list.n_sites; v += m.list.n_sites)
                    pull += c.rows[v + i] * AT(c.columns[v + j]);
                pull = weighted(-2 * m.table.scale * pull, m.list.shares, i, j);
                pull *= slope(look_up(m.table, kind, queue + n, k));
                Separation d = separation(m.list.xyz, atom, cluster, k, 0);
                double *partner = w.y + cluster * 3 * CLUSTER + k;
                fx += pull * d.x, AT(partner[0]) -= pull * d.x;
                fy += pull * d.y, AT(partner[CLUSTER]) -= pull * d.y;
                fz += pull * d.z, AT(partner[2 * CLUSTER]) -= pull * d.z;
            }
        }
        w.y[place(i)] += total(fx);
        w.y[place(i) + CLUSTER] += total(fy);
        w.y[place(i) + 2 * CLUSTER] += total(fz);
    }
}
