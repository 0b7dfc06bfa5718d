/* The number of an atom's lone pairs, and the energy of those that it lacks. */
#ifndef QTE_REAXFF_LONE_PAIRS_H
#define QTE_REAXFF_LONE_PAIRS_H

#include "common.h"

/* With k = trunc((S − Val_e)/2) and ρ = S − Val_e − 2k, an atom has n = exp(−p_lp1 (2 + ρ)²) − k. */
INLINE void count_lone_pairs(const Network *net, const Rows *rows) {
    const double p_lp1 = net->parameters.general->p_lp1;
    for (int64_t first = rows->first; first < rows->last; first += WIDTH) {
        int32_t i[WIDTH];
        list_rows(rows, first, i);
        Vector electrons = BY_LANE(element_of(net, i[lane])->valence_electrons);
        Vector optimum = (electrons - BY_LANE(element_of(net, i[lane])->valence)) / 2;
        Vector surplus = BY_LANE(net->bonding[i[lane]].total) - electrons;
        Vector k = BY_LANE(__builtin_trunc(surplus[lane] / 2)), rho = surplus - 2.0 * k;
        Vector peak = exponential(-p_lp1 * squared(2.0 + rho));
        Vector missing = optimum - (peak - k), slope = 2 * p_lp1 * (2.0 + rho) * peak;
        EACH_LANE(rows->last - first) {
            net->bonding[i[lane]].missing_lone_pairs = missing[lane];
            net->bonding[i[lane]].missing_slope = slope[lane];
        }
    }
}

/* An atom's weight in this term and in undercoordination, which one without bonds may be spared. */
INLINE double weight_if_counted(const Network *net, int64_t i) {
    return net->parameters.counts_lone_atoms || net->raw_totals[i] > 0 ? net->weights[i] : 0;
}

/* E = p_lp2 L / (1 + exp(−75 L)) */
TERM void add_lone_pair_energies(const Network *restrict net, Rows *rows) {
    for (int64_t first = rows->first; first < rows->last; first += WIDTH) {
        int32_t i[WIDTH];
        list_rows(rows, first, i);
        Vector strength = BY_LANE(weight_if_counted(net, i[lane]) * element_of(net, i[lane])->p_lp2);
        Vector missing = BY_LANE(net->bonding[i[lane]].missing_lone_pairs), onset = logistic(75.0 * missing);
        Vector energy = strength * missing * onset;
        Vector by_missing = strength * onset + 75.0 * energy * (1.0 - onset);
        EACH_LANE(rows->last - first) {
            rows->sums.terms[LONE_PAIR] += energy[lane];
            rows->sums.sites[i[lane]].energy += energy[lane];
            rows->sums.by_total[i[lane]] += by_missing[lane] * net->bonding[i[lane]].missing_slope;
        }
    }
}

#endif
