/* y = −∇ Σ_pairs weight · g(r_ij) Σ_n other_ni x_nj, laid out as xyz. */
#include "fill.h"

static void forces(const Pairs *pairs, const Share *share) {
    const Pairs m = *pairs;
    const Share w = *share;
    Queued queue[STRETCH];
    for (int64_t i = w.first; i < w.last; i++) {
        const Atom atom = atom_at(m.xyz, i);
        const int64_t kind = m.kinds[i], stop = m.stops[i];
        Vector fx = splat(0), fy = fx, fz = fx, unused = fx;
        for (int64_t t = m.starts[i]; t < stop; t += STRETCH) {
            int64_t length = stretch_length(t, stop);
            measure(&m, atom, m.columns + t, length, queue, &unused);
            for (int64_t n = 0; n < length; n++) EACH_VECTOR(k) {
                int64_t cluster = m.columns[t + n], j = cluster * CLUSTER + k;
                Vector pull = w.other[i] * AT(w.x[j]);
                for (int64_t v = m.n_sites; v < w.n_vectors * m.n_sites; v += m.n_sites)
                    pull += w.other[v + i] * AT(w.x[v + j]);
                pull = weighted(-2 * m.table.scale * pull, m.shares, i, j);
                pull *= slope(look_up(m.table, kind, queue + n, k));
                Separation d = separation(m.xyz, atom, cluster, k, 0);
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
