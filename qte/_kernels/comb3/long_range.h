/* The terms that reach to 11 Å, on a PairList. A pair has the energy
 *
 *     H q_i q_j + V + (C_ij + δZ_j G_ij) q_i + (C_ji + δZ_i G_ji) q_j + D_ij q_i² + D_ji q_j².
 *
 * C is tabulated with the file's core charges, and δZ is what coordination takes from them. In a solid it is
 * 0 for nearly all atoms, so G is looked up only for the segments that need it.
 * y is [cluster][component][CLUSTER]. */
#include "../loops/forces.h"
#include "comb3.h"

#define FUNCTION(name) look_up_function(table, name, kind, queue + n, k)

/* c_i = Σ_j (C_ij + δZ_j G_ij) and h_i = Σ_j D_ij */
static void potentials(const void *subject, const Part *part) {
    const PairList list = *(const PairList *)subject;
    const LongRange terms = *(const LongRange *)part->arguments;
    const Table table = terms.table;
    Queued queue[STRETCH];
    for (int64_t i = part->first; i < part->last; i++) {
        const Atom atom = atom_at(list.xyz, i);
        const int64_t kind = list.kinds[i];
        const double own_shift = terms.core_shifts[i];
        Vector c = splat(0), h = splat(0), unused = splat(0);
        for (int64_t s = list.offsets[i], end = list.offsets[i + 1]; s < end; s += STRETCH) {
            const int32_t *clusters = list.candidates + s;
            EACH_BIT(n, measure(list.xyz, table, atom, clusters, stretch_length(s, end), queue, &unused)) {
                const int64_t cluster = clusters[n];
                EACH_VECTOR(k) {
                    const int64_t j = cluster * CLUSTER + k;
                    Vector c_i = value(FUNCTION(LINEAR_I)), c_j = value(FUNCTION(LINEAR_J));
                    if (terms.has_shifts[cluster]) c_i += AT(terms.core_shifts[j]) * value(FUNCTION(CORE_I));
                    if (own_shift) c_j += own_shift * value(FUNCTION(CORE_J));
                    c += weighted(c_i, list.end_weights, i, j);
                    h += weighted(value(FUNCTION(SQUARE_I)), list.end_weights, i, j);
                    double *partners = part->y + cluster * N_POTENTIALS * CLUSTER + k;
                    AT(partners[SUM_C * CLUSTER]) += weighted(c_j, list.end_weights, i, j);
                    AT(partners[SUM_H * CLUSTER]) +=
                        weighted(value(FUNCTION(SQUARE_J)), list.end_weights, i, j);
                }
            }
        }
        double *own = components_of(part->y, i, N_POTENTIALS);
        own[SUM_C * CLUSTER] += total(c);
        own[SUM_H * CLUSTER] += total(h);
    }
}

/* V and dV/dx. No table could follow the joints of the inner cubic, so its few pairs are taken singly. */
INLINE Sloped van_der_waals(const LongRange *terms, int64_t kind, const int32_t *kinds, Vector r2, Sloped v) {
    EACH_BIT(lane, below(r2, splat(terms->cubics_end * terms->cubics_end))) {
        const InnerCubic cubic = terms->cubics[kind * terms->table.n_kinds + kinds[lane]];
        const double r = __builtin_sqrt(r2[lane]), t = r > cubic.start ? r - cubic.start : 0;
        if (r >= cubic.end) continue;
        v.value[lane] = t * t * (cubic.c2 + t * cubic.c3);
        v.slope[lane] = t * (2 * cubic.c2 + 3 * t * cubic.c3) / (2 * terms->table.scale * r);
    }
    return v;
}

/* x holds the charges. After the force and any virial, a site gets the whole of its pairs' two energies, and
 * ∂U/∂Z if it has a δZ. */
INLINE void differentiate_row(const PairList *list, const LongRange *terms, const Part *w, int64_t i,
                              int virials, int is_plain) {
    const Table table = terms->table;
    const Atom atom = atom_at(list->xyz, i);
    const double *end_weights = is_plain ? NULL : list->end_weights, qi = w->x[i],
                 own_shift = terms->core_shifts[i];
    const int64_t kind = list->kinds[i], skipped = virials ? 6 : 0, n_components = N_SUMS + skipped;
    Queued queue[STRETCH];
    RowForces row = {0};
    Vector coulomb = splat(0), dispersion = splat(0), by_core = splat(0), unused = splat(0);
    for (int64_t s = list->offsets[i], end = list->offsets[i + 1]; s < end; s += STRETCH) {
        const int32_t *clusters = list->candidates + s;
        EACH_BIT(n, measure(list->xyz, table, atom, clusters, stretch_length(s, end), queue, &unused)) {
            const int64_t cluster = clusters[n];
            EACH_VECTOR(k) {
                const int64_t j = cluster * CLUSTER + k;
                const Separation d = separation(list->xyz, atom, cluster, k, !is_plain);
                double *partners = w->y + cluster * n_components * CLUSTER + k;
                double *sums = partners + skipped * CLUSTER;
                const Vector qj = AT(w->x[j]);
                const Sloped h = value_and_slope(FUNCTION(COULOMB));
                const Vector energy = weighted(qi * qj * h.value, end_weights, i, j);
                coulomb += energy, AT(sums[SUM_COULOMB * CLUSTER]) += energy;
                Vector by_x =
                    qi * (qj * h.slope + slope(FUNCTION(LINEAR_I)) + qi * slope(FUNCTION(SQUARE_I)));
                by_x += qj * (slope(FUNCTION(LINEAR_J)) + qj * slope(FUNCTION(SQUARE_J)));
                if (terms->has_shifts[cluster]) {
                    const Sloped g = value_and_slope(FUNCTION(CORE_I));
                    by_x += qi * AT(terms->core_shifts[j]) * g.slope;
                    AT(sums[SUM_BY_CORE * CLUSTER]) += weighted(qi * g.value, end_weights, i, j);
                }
                if (own_shift) {
                    const Sloped g = value_and_slope(FUNCTION(CORE_J));
                    by_x += qj * own_shift * g.slope;
                    by_core += weighted(qj * g.value, end_weights, i, j);
                }
                if (!is_plain && terms->cubics) {
                    const Sloped outer = value_and_slope(FUNCTION(LENNARD_JONES));
                    const Sloped v = van_der_waals(terms, kind, list->kinds + j, d.r2, outer);
                    by_x += v.slope;
                    dispersion += weighted(v.value, end_weights, i, j);
                    AT(sums[SUM_VAN_DER_WAALS * CLUSTER]) += weighted(v.value, end_weights, i, j);
                }
                /* The force on i is −dE/dx · ∇x, and x = scale r² + origin. */
                add_pair_forces(&row, partners, weighted(-2 * table.scale * by_x, end_weights, i, j), d,
                                virials);
            }
        }
    }
    double *own = components_of(w->y, i, n_components);
    add_row_forces(&row, own, virials);
    own[(skipped + SUM_COULOMB) * CLUSTER] += total(coulomb);
    own[(skipped + SUM_VAN_DER_WAALS) * CLUSTER] += total(dispersion);
    own[(skipped + SUM_BY_CORE) * CLUSTER] += total(by_core);
}

/* Without van der Waals and a mirror, the loop need not test for them. */
INLINE void differentiate_rows(const PairList list, const Part w, int virials) {
    const LongRange terms = *(const LongRange *)w.arguments;
    for (int64_t i = w.first; i < w.last; i++)
        if (!virials && !list.end_weights && !terms.cubics)
            differentiate_row(&list, &terms, &w, i, 0, 1);
        else
            differentiate_row(&list, &terms, &w, i, virials, 0);
}

static void long_range_forces(const void *list, const Part *part) {
    differentiate_rows(*(const PairList *)list, *part, 0);
}

static void long_range_virials(const void *list, const Part *part) {
    differentiate_rows(*(const PairList *)list, *part, 1);
}
