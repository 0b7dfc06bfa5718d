/* E = Σ_pairs weight · (u(r_ij) + q_i q_j g(r_ij)) and its forces, in one pass over a PairList.
 *
 * x holds the charges, and a table line u and g. Without charges it holds u alone. y is as in forces.h, with
 * one more component at the end: the energy of the pairs that a site is the *partner* of. The energy of each
 * row goes to the arguments. */
#include "forces.h"

/* A stretch of a row takes three short loops: distances, table, forces. One long loop would wait for itself. */
INLINE void sum_row(const PairList *list, const PairEnergies *sums, const Part *w, int64_t i, int charged,
                    int virials, int has_weights) {
    const Table table = sums->table;
    const Atom atom = atom_at(list->xyz, i);
    const double *end_weights = has_weights ? list->end_weights : NULL, qi = charged ? w->x[i] : 0;
    const int64_t kind = list->kinds[i], n_components = virials ? 10 : 4;
    Queued queue[STRETCH];
    Sloped pairs[STRETCH][VECTORS] __attribute__((aligned(64))); /* E and dE/dx */
    RowForces row = {0};
    Vector plain = splat(0), electrostatic = splat(0), unused = splat(0);
    for (int64_t s = list->offsets[i], end = list->offsets[i + 1]; s < end; s += STRETCH) {
        const int32_t *clusters = list->candidates + s;
        const uint64_t near =
            measure(list->xyz, table, atom, clusters, stretch_length(s, end), queue, &unused);
        EACH_BIT(n, near)
            EACH_VECTOR(k) {
                const int64_t j = (int64_t)clusters[n] * CLUSTER + k;
                Sloped pair = value_and_slope(look_up_function(table, 0, kind, queue + n, k));
                plain += weighted(pair.value, end_weights, i, j);
                if (charged) {
                    const Sloped g = value_and_slope(look_up_function(table, 1, kind, queue + n, k));
                    const Vector qq = qi * AT(w->x[j]);
                    electrostatic += weighted(qq, end_weights, i, j) * g.value;
                    pair.value += qq * g.value;
                    pair.slope += qq * g.slope;
                }
                pairs[n][k / WIDTH] = pair;
            }
        EACH_BIT(n, near)
            EACH_VECTOR(k) {
                const int64_t cluster = clusters[n], j = cluster * CLUSTER + k;
                const Sloped pair = pairs[n][k / WIDTH];
                /* The force on i is −dE/dx · ∇x, and x = scale r² + origin. */
                const Vector pull = weighted(-2 * table.scale * pair.slope, end_weights, i, j);
                double *partners = w->y + cluster * n_components * CLUSTER + k;
                add_pair_forces(&row, partners, pull, separation(list->xyz, atom, cluster, k, 0), virials);
                AT(partners[(n_components - 1) * CLUSTER]) += weighted(pair.value, end_weights, i, j);
            }
    }
    add_row_forces(&row, components_of(w->y, i, n_components), virials);
    sums->plain[i] = total(plain);
    sums->electrostatic[i] = total(electrostatic);
}

/* The usual case, with charges and no weights, has a loop of its own, which tests nothing. */
INLINE void sum_rows(const PairList list, const Part w, int virials) {
    const PairEnergies sums = *(const PairEnergies *)w.arguments;
    for (int64_t i = w.first; i < w.last; i++)
        if (w.x && !list.end_weights)
            sum_row(&list, &sums, &w, i, 1, virials, 0);
        else
            sum_row(&list, &sums, &w, i, w.x != NULL, virials, 1);
}

static void pair_sum(const void *list, const Part *part) { sum_rows(*(const PairList *)list, *part, 0); }

static void pair_sum_with_virials(const void *list, const Part *part) {
    sum_rows(*(const PairList *)list, *part, 1);
}
