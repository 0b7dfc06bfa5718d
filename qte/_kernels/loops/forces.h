/* y = −∇ Σ_pairs weight · g(r_ij) Σ_n rows_ni columns_nj, as [cluster][component][CLUSTER].
 * The components are the force's three and, if it is wanted, six of the virial. */
#ifndef QTE_FORCES_H
#define QTE_FORCES_H

#include "fill.h"

/* What a row's own atom has collected. The virial is xx, yy, zz, yz, xz, xy. */
typedef struct {
    Vector force[3], virial[6];
} RowForces;

/* Adds the force pull · d to the row's atom and takes it from the partners, whose first component starts at
 * `partners`. With `virials`, each end also gets half of d ⊗ force. */
INLINE void add_pair_forces(RowForces *row, double *partners, Vector pull, Separation d, int virials) {
    const Vector arm[3] = {d.x, d.y, d.z};
    UNROLLED for (int a = 0; a < 3; a++) {
        row->force[a] += pull * arm[a];
        AT(partners[a * CLUSTER]) -= pull * arm[a];
    }
    if (!virials) return;
    const Vector products[6] = {d.x * d.x, d.y * d.y, d.z * d.z, d.y * d.z, d.x * d.z, d.x * d.y};
    UNROLLED for (int n = 0; n < 6; n++) {
        row->virial[n] += 0.5 * pull * products[n];
        AT(partners[(3 + n) * CLUSTER]) += 0.5 * pull * products[n];
    }
}

/* Where a site's first component stands in y. */
INLINE double *components_of(double *y, int64_t site, int n_components) {
    return y + site / CLUSTER * n_components * CLUSTER + site % CLUSTER;
}

INLINE void add_row_forces(const RowForces *row, double *own, int virials) {
    UNROLLED for (int a = 0; a < 3; a++)
        own[a * CLUSTER] += total(row->force[a]);
    if (virials) UNROLLED
        for (int n = 0; n < 6; n++) own[(3 + n) * CLUSTER] += total(row->virial[n]);
}

INLINE void differentiate(const Matrix m, const Part w, int virials) {
    const Coefficients c = *(const Coefficients *)w.arguments;
    const int64_t n_sites = m.list.n_sites, n_components = virials ? 9 : 3;
    Queued queue[STRETCH];
    for (int64_t i = w.first; i < w.last; i++) {
        const Atom atom = atom_at(m.list.xyz, i);
        const int64_t kind = m.list.kinds[i], stop = m.stops[i];
        RowForces row = {0};
        Vector unused = splat(0);
        for (int64_t t = m.starts[i]; t < stop; t += STRETCH) {
            int64_t length = stretch_length(t, stop);
            measure(m.list.xyz, m.table, atom, m.columns + t, length, queue, &unused);
            for (int64_t n = 0; n < length; n++)
                EACH_VECTOR(k) {
                    int64_t cluster = m.columns[t + n], j = cluster * CLUSTER + k;
                    Vector pull = c.rows[i] * AT(c.columns[j]);
                    for (int64_t v = n_sites; v < c.n_vectors * n_sites; v += n_sites)
                        pull += c.rows[v + i] * AT(c.columns[v + j]);
                    pull = weighted(-2 * m.table.scale * pull, m.list.end_weights, i, j);
                    pull *= slope(look_up(m.table, kind, queue + n, k));
                    Separation d = separation(m.list.xyz, atom, cluster, k, 0);
                    add_pair_forces(&row, w.y + cluster * n_components * CLUSTER + k, pull, d, virials);
                }
        }
        add_row_forces(&row, components_of(w.y, i, n_components), virials);
    }
}

static void forces(const void *matrix, const Part *part) { differentiate(*(const Matrix *)matrix, *part, 0); }

static void forces_and_virials(const void *matrix, const Part *part) {
    differentiate(*(const Matrix *)matrix, *part, 1);
}

#endif
