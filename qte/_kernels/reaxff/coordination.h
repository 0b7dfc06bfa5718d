/* The energy of an atom that has more bonds than its valence, or fewer. With Δ = S − Val, and λ = 1 for an
 * element up to mass 21 and 0 for a heavier one:
 *
 *   X = Σ_j (Δ_j − λ_i λ_j L_j)(π + ππ)           the excess of the partners of its π bonds
 *   D = Δ − λ L / (1 + p_ovun3 exp(p_ovun4 X))     its own, corrected for lone pairs
 *   over = (Σ p_ovun1 De_σ B) D / (D + Val) / (1 + exp(p_ovun2 D))
 *   under = −p_ovun5 (1 − exp(p_ovun6 D)) / (1 + exp(−p_ovun2 D)) / (1 + p_ovun7 exp(p_ovun8 X)) */
#include "lone_pairs.h"

/* p_ovun1 De_σ */
INLINE double overcoordination_strength(const Network *net, int64_t b) {
    const BondEntry *entry = net->parameters.bonds + net->bonds.pair[b];
    return entry->p_ovun1 * entry->de_sigma;
}

/* Δ_j − λ_i λ_j L_j */
INLINE double partners_excess(const Network *net, int64_t b) {
    const int32_t j = net->bonds.partner[b];
    const double are_light = net->parameters.pairs[net->bonds.pair[b]].are_light;
    return net->bonding[j].total - element_of(net, j)->valence -
           are_light * net->bonding[j].missing_lone_pairs;
}

/* Takes the derivatives by Σ p_ovun1 De_σ B and by X back to an atom's bonds and partners. */
INLINE void differentiate_row(const Network *net, Sums *sums, int64_t i, double by_strength, double by_x) {
    const Bonds *bonds = &net->bonds;
    EACH_BOND_OF(i, b, net) {
        const int32_t j = bonds->partner[b];
        const double by_pi = by_x * partners_excess(net, b);
        const double are_light = net->parameters.pairs[bonds->pair[b]].are_light;
        bonds->slopes[b].by_order += by_strength * overcoordination_strength(net, b);
        bonds->by_pi[b] += by_pi, bonds->by_pipi[b] += by_pi;
        sums->by_total[j] +=
            by_x * (bonds->pi[b] + bonds->pipi[b]) * (1 - are_light * net->bonding[j].missing_slope);
    }
}

TERM void add_coordination_energies(const Network *restrict net, Rows *rows) {
    const General *g = net->parameters.general;
    const Bonds *bonds = &net->bonds;
    for (int64_t first = rows->first; first < rows->last; first += WIDTH) {
        int32_t i[WIDTH];
        double strengths[WIDTH] = {0}, excesses[WIDTH] = {0};
        list_rows(rows, first, i);
        EACH_LANE(rows->last - first) {
            double strength = 0, x = 0;
            EACH_BOND_OF(i[lane], b, net) {
                strength += overcoordination_strength(net, b) * bonds->order[b];
                x += partners_excess(net, b) * (bonds->pi[b] + bonds->pipi[b]);
            }
            strengths[lane] = strength, excesses[lane] = x;
        }
        Vector strength = AT(strengths[0]), x = AT(excesses[0]);
        Vector valence = BY_LANE(element_of(net, i[lane])->valence);
        Vector p_ovun2 = BY_LANE(element_of(net, i[lane])->p_ovun2);
        Vector is_light = BY_LANE(element_of(net, i[lane])->mass <= 21);
        Vector missing = is_light * BY_LANE(net->bonding[i[lane]].missing_lone_pairs);

        Vector counted = 1.0 / (1.0 + g->p_ovun3 * exponential(g->p_ovun4 * x));
        Vector d = BY_LANE(net->bonding[i[lane]].total) - valence - missing * counted;
        Vector d_by_x = g->p_ovun4 * missing * counted * (1.0 - counted);
        Vector d_by_total = 1.0 - is_light * counted * BY_LANE(net->bonding[i[lane]].missing_slope);
        Vector is_over = logistic(-p_ovun2 * d), is_under = logistic(p_ovun2 * d);

        Vector inverse = 1.0 / (d + valence + 1e-8);
        Vector per_d = BY_LANE(net->weights[i[lane]]) * inverse * is_over;
        Vector over = strength * per_d * d, by_strength = per_d * d;
        Vector by_d = strength * per_d - over * (inverse + p_ovun2 * is_under);

        Vector growth = exponential(g->p_ovun6 * d);
        Vector resonance = 1.0 / (1.0 + g->p_ovun7 * exponential(g->p_ovun8 * x));
        Vector p_ovun5 = BY_LANE(weight_if_counted(net, i[lane]) * element_of(net, i[lane])->p_ovun5);
        Vector depth = p_ovun5 * is_under * resonance, under = -depth * (1.0 - growth);
        by_d += depth * g->p_ovun6 * growth + under * p_ovun2 * is_over;

        Vector energy = over + under, by_total = by_d * d_by_total;
        Vector by_x = by_d * d_by_x - under * g->p_ovun8 * (1.0 - resonance);
        EACH_LANE(rows->last - first) {
            rows->sums.terms[COORDINATION] += energy[lane];
            rows->sums.sites[i[lane]].energy += energy[lane];
            rows->sums.by_total[i[lane]] += by_total[lane];
            differentiate_row(net, &rows->sums, i[lane], by_strength[lane], by_x[lane]);
        }
    }
}
