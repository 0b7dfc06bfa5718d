/* y = −∇ Σ_pairs weight · g(r_ij) Σ_n other_ni x_nj, laid out as xyz. */
#include "distances.h"
#include "table.h"

static void forces(const Pairs *pairs, const Share *share) {
    const Pairs m = *pairs;
    const Share w = *share;
    for (int64_t i = w.first; i < w.last; i++) {
        Atom atom = atom_at(m.xyz, i);
        Vector fx = splat(0), fy = fx, fz = fx;
        for (int64_t s = m.starts[i], stop = m.stops[i]; s < stop; s++) EACH_VECTOR(k) {
            int64_t cluster = m.columns[s], j = cluster * CLUSTER + k;
            Separation d = separation(m.xyz, atom, cluster, k);
            Vector x = argument(m.table, d.r2), strength = w.other[i] * AT(w.x[j]);
            for (int64_t n = m.n_sites; n < w.n_vectors * m.n_sites; n += m.n_sites)
                strength += w.other[n + i] * AT(w.x[n + j]);
            strength *= 2 * m.table.scale * pair_weights(m.table, x, m.weights[i], m.weights + j);
            Vector pull = strength * slope(look_up_at(m.table, m.kinds[i], BITS_AT(m.blocks[j]), x));
            double *partner = w.y + cluster * 3 * CLUSTER + k;
            fx += pull * d.x, AT(partner[0]) -= pull * d.x;
            fy += pull * d.y, AT(partner[CLUSTER]) -= pull * d.y;
            fz += pull * d.z, AT(partner[2 * CLUSTER]) -= pull * d.z;
        }
        w.y[place(i)] += total(fx);
        w.y[place(i) + CLUSTER] += total(fy);
        w.y[place(i) + 2 * CLUSTER] += total(fz);
    }
}
