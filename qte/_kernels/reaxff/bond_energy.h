/* The energy of each bond. Either of its two rows has half. */
#include "bond_orders.h"

/* For a bond of order B ≥ 1, as in CO, with Δ = S − Val:
 * E = p_trip1 exp(−p_trip2 (B − 2.5)²) [exp(−p_trip4 (S_i − B)) + exp(−p_trip4 (S_j − B))]
 *     / (1 + 25 exp(p_trip3 (Δ_i + Δ_j))).
 * A row has the part with its own atom's S, but each of the two atoms gets half of that energy. */
INLINE void stabilise_triple_bonds(const Network *net, Rows *rows, int64_t b, Vector weight) {
    const General *g = net->parameters.general;
    const int32_t *i = net->bonds.centre + b, *j = net->bonds.partner + b;
    Vector order = AT(net->bonds.order[b]), total_i = BY_LANE(net->bonding[i[lane]].total);
    Vector excess = total_i + BY_LANE(net->bonding[j[lane]].total - element_of(net, i[lane])->valence -
                                      element_of(net, j[lane])->valence);
    Vector relief = 1.0 / (1.0 + 25.0 * exponential(g->p_trip3 * excess));
    Vector energy = weight * g->p_trip1 * relief *
                    exponential(-g->p_trip2 * squared(order - 2.5) - g->p_trip4 * (total_i - order));
    Vector by_excess = -g->p_trip3 * energy * (1.0 - relief);
    Vector by_order = energy * (g->p_trip4 - 2 * g->p_trip2 * (order - 2.5));
    rows->sums.terms[BOND] += total(energy);
    EACH_LANE(rows->last_bond - b) {
        rows->sums.sites[i[lane]].energy += energy[lane] / 2,
            rows->sums.sites[j[lane]].energy += energy[lane] / 2;
        rows->sums.by_total[i[lane]] += by_excess[lane] - g->p_trip4 * energy[lane];
        rows->sums.by_total[j[lane]] += by_excess[lane];
        net->bonds.slopes[b + lane].by_order += by_order[lane];
    }
}

/* E = k_c2 max(0, B − Δ − 0.04 Δ⁴ − 3)² for each end of a C–C bond. It weakens C₂, and counts as lone pairs. */
INLINE void destabilise_c2(const Network *net, Rows *rows, int64_t b, Vector weight) {
    const int32_t *i = net->bonds.centre + b, *j = net->bonds.partner + b;
    Vector excess = BY_LANE(net->bonding[i[lane]].total - element_of(net, i[lane])->valence);
    Vector beyond = at_least(AT(net->bonds.order[b]) - excess - 0.04 * squared(squared(excess)) - 3.0, 0);
    if (!any_above(weight * beyond, 0)) return;
    Vector by_beyond = 2 * net->parameters.general->k_c2 * weight * beyond, energy = by_beyond * beyond / 2;
    Vector by_excess = -by_beyond * (1.0 + 0.16 * excess * squared(excess));
    rows->sums.terms[LONE_PAIR] += total(energy);
    EACH_LANE(rows->last_bond - b) {
        rows->sums.sites[i[lane]].energy += energy[lane] / 2,
            rows->sums.sites[j[lane]].energy += energy[lane] / 2;
        rows->sums.by_total[i[lane]] += by_excess[lane];
        net->bonds.slopes[b + lane].by_order += by_beyond[lane];
    }
}

/* E = −De_σ σ exp(p_be1 (1 − σ^p_be2)) − De_π π − De_ππ ππ, where σ = B − π − ππ.
 * This is the first term, so it sets the derivatives by each bond. */
TERM void add_bond_energies(const Network *restrict net, Rows *rows) {
    const Bonds bonds = net->bonds;
    const BondEntry *entries = net->parameters.bonds;
    Vector sum = {0};
    EACH_BOND_VECTOR(b, rows) {
        const int32_t *i = bonds.centre + b, *p = bonds.pair + b;
        Vector weight = in_use(rows->last_bond - b, BY_LANE(net->weights[i[lane]]));
        Vector order = AT(bonds.order[b]), pi = AT(bonds.pi[b]), pipi = AT(bonds.pipi[b]);
        Vector sigma = at_least(order - pi - pipi, NEGLIGIBLE_ORDER);
        Vector p_be1 = BY_LANE(entries[p[lane]].p_be1), p_be2 = BY_LANE(entries[p[lane]].p_be2);
        Vector power = exponential(p_be2 * logarithm(sigma));
        Vector per_sigma =
            -weight / 2 * BY_LANE(entries[p[lane]].de_sigma) * exponential(p_be1 * (1.0 - power));
        per_sigma = where_above(sigma, NEGLIGIBLE_ORDER, per_sigma);
        Vector per_pi = -weight / 2 * BY_LANE(entries[p[lane]].de_pi);
        Vector per_pipi = -weight / 2 * BY_LANE(entries[p[lane]].de_pipi);
        Vector energy = per_sigma * sigma + per_pi * pi + per_pipi * pipi;
        Vector by_sigma = per_sigma * (1.0 - p_be1 * p_be2 * power);

        sum += energy;
        EACH_LANE(rows->last_bond - b) rows->sums.sites[i[lane]].energy += energy[lane];
        EACH_LANE(WIDTH) bonds.slopes[b + lane] = (Slopes){.by_order = by_sigma[lane]};
        AT(bonds.by_pi[b]) = per_pi - by_sigma;
        AT(bonds.by_pipi[b]) = per_pipi - by_sigma;

        Vector is_triple = BY_LANE(net->parameters.pairs[p[lane]].is_triple_stabilised);
        Vector triple_weight = if_below(order, splat(1), splat(0), weight * is_triple);
        Vector c2_weight = weight * BY_LANE(net->parameters.pairs[p[lane]].is_c2);
        if (any_above(triple_weight, 0)) stabilise_triple_bonds(net, rows, b, triple_weight);
        if (any_above(c2_weight, 0)) destabilise_c2(net, rows, b, c2_weight);
    }
    rows->sums.terms[BOND] += total(sum);
}
