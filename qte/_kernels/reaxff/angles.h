/* The three terms of two strong bonds p and q of one centre: bending, penalty and coalition.
 * A = B − t is a bond's order beyond the threshold t, Δ = S − Val and Δᵃ = S − Val_angle. */
#include "common.h"

/* ReaxFF was fitted with this π. The true one would change energies by up to 1e-6 kcal/mol. */
#define RADIANS_PER_DEGREE (3.14159265 / 180)

/* s = Σ (π + ππ) − (1 − exp(−Σ B⁸)) (Δᵃ + p_val8 n [ρ < 0]) runs from 0 for sp³ to 2 for sp.
 * s2 is s^p_val9 up to s = 1, and then 2 − (2 − s)^p_val9. The closing is 1 − exp(−p_val10 (2 − s2)). */
INLINE void find_closings(const Network *net, const Rows *rows) {
    const General *g = net->parameters.general;
    const Bonds *bonds = &net->bonds;
    for (int64_t first = rows->first; first < rows->last; first += WIDTH) {
        int32_t i[WIDTH];
        double pi_sums[WIDTH] = {0}, power_sums[WIDTH] = {0};
        list_rows(rows, first, i);
        EACH_LANE(rows->last - first) {
            double pi = 0, powers = 0;
            EACH_BOND_OF(i[lane], b, net) {
                const double square = bonds->order[b] * bonds->order[b];
                pi += bonds->pi[b] + bonds->pipi[b], powers += (square * square) * (square * square);
            }
            pi_sums[lane] = pi, power_sums[lane] = powers;
        }
        Vector electrons = BY_LANE(element_of(net, i[lane])->valence_electrons);
        Vector sum = BY_LANE(net->bonding[i[lane]].total);
        Vector lone_pairs = (electrons - BY_LANE(element_of(net, i[lane])->valence)) / 2 -
                            BY_LANE(net->bonding[i[lane]].missing_lone_pairs);
        Vector half_surplus = (sum - electrons) / 2; /* ρ is twice its fraction */
        Vector k = BY_LANE(__builtin_trunc(half_surplus[lane]));
        Vector p_val8 = if_below(half_surplus, k, splat(g->p_val8), splat(0));
        Vector excess = sum - BY_LANE(element_of(net, i[lane])->valence_angle) + p_val8 * lone_pairs;
        Vector unbonded = exponential(-AT(power_sums[0])), s = AT(pi_sums[0]) - (1.0 - unbonded) * excess;

        Vector from_end = smaller(s, 2.0 - s), base = at_least(from_end, 1e-100);
        Vector power = where_above(from_end, 0, exponential(g->p_val9 * logarithm(base)));
        Vector s2 = if_below(s, splat(1), power, 2.0 - power);
        Vector open = exponential(-g->p_val10 * (2.0 - s2));
        Vector by_s = -g->p_val10 * open * g->p_val9 * power / base;
        Vector by_total =
            -by_s * (1.0 - unbonded) * (1.0 - p_val8 * BY_LANE(net->bonding[i[lane]].missing_slope));
        Vector by_powers = -by_s * unbonded * excess;
        EACH_LANE(rows->last - first)
            net->centres[i[lane]] =
                (Centre){1 - open[lane], by_s[lane], by_total[lane], by_powers[lane], 0, 0, 0, 0};
    }
}

/* Books each centre's sums, and takes the derivative by its closing back to its bonds. */
INLINE void differentiate_closings(const Network *net, Rows *rows) {
    const Bonds *bonds = &net->bonds;
    for (int64_t i = rows->first; i < rows->last; i++) {
        const Centre *centre = net->centres + i;
        const double by_pi = centre->by_closing * centre->slope_by_pi;
        const double by_powers = centre->by_closing * centre->slope_by_eighth_powers;
        rows->sums.sites[i].energy += centre->energy;
        rows->sums.by_total[i] += centre->by_total + centre->by_closing * centre->slope_by_total;
        if (by_pi == 0) continue;
        EACH_BOND_OF(i, b, net) {
            const double order = bonds->order[b], cube = order * order * order;
            bonds->slopes[b].by_order += by_powers * 8 * cube * cube * order;
            bonds->by_pi[b] += by_pi, bonds->by_pipi[b] += by_pi;
        }
    }
}

/* A vector of angles, with the sums of their terms. */
typedef struct {
    const Element *centre;
    Vector weight, a_p, a_q, total;
    Vector energy, by_p, by_q, by_total;
} Angles;

/* f7(A) = 1 − exp(−p_val3 A^p_val4) */
INLINE Sloped bending_onset(Vector a, double p_val3, double p_val4) {
    Vector ln_a = logarithm(a), over_a = p_val3 * exponential((p_val4 - 1) * ln_a);
    Vector rest = exponential(-over_a * a);
    return (Sloped){1.0 - rest, p_val4 * over_a * rest};
}

/* E = f7(A_p) f7(A_q) [p_val5 − (p_val5 − 1) F(Δᵃ; p_val6, −p_val7)] p_val1 ([p_val1 ≥ 0] − exp(−p_val2 (θ₀ − θ)²)).
 * Returns the energy, with its derivative by θ₀ − θ. */
INLINE Sloped bend(const General *g, const AngleEntry *entry, Angles *angles, Vector deviation) {
    const Element *centre = angles->centre;
    Sloped f7_p = bending_onset(angles->a_p, centre->p_val3, entry->p_val4);
    Sloped f7_q = bending_onset(angles->a_q, centre->p_val3, entry->p_val4);
    Sloped f = excess_factor(angles->total - centre->valence_angle, g->p_val6, -entry->p_val7);
    Vector f8 = centre->p_val5 - (centre->p_val5 - 1) * f.value, onsets = f7_p.value * f7_q.value;
    Vector well = exponential(-entry->p_val2 * squared(deviation)), strength = angles->weight * entry->p_val1;
    Vector shape = strength * ((entry->p_val1 >= 0 ? 1.0 : 0.0) - well);
    angles->by_p = f7_p.slope * f7_q.value * f8 * shape;
    angles->by_q = f7_q.slope * f7_p.value * f8 * shape;
    angles->by_total = -(centre->p_val5 - 1) * f.slope * onsets * shape;
    angles->energy = onsets * f8 * shape;
    return (Sloped){angles->energy, onsets * f8 * strength * 2 * entry->p_val2 * deviation * well};
}

/* E = p_pen1 F(Δ; −p_pen3, p_pen4) exp(−p_pen2 ((A_p − 2)² + (A_q − 2)²)), for two double bonds as in allene. */
INLINE Vector penalise(const General *g, const AngleEntry *entry, Angles *angles) {
    Sloped f = excess_factor(angles->total - angles->centre->valence, -g->p_pen3, g->p_pen4);
    Vector peak = angles->weight * entry->p_pen1 *
                  exponential(-g->p_pen2 * (squared(angles->a_p - 2.0) + squared(angles->a_q - 2.0)));
    Vector energy = peak * f.value;
    angles->by_p -= 2 * g->p_pen2 * (angles->a_p - 2.0) * energy;
    angles->by_q -= 2 * g->p_pen2 * (angles->a_q - 2.0) * energy;
    angles->by_total += peak * f.slope;
    angles->energy += energy;
    return energy;
}

/* E = p_coa1 / (1 + exp(p_coa2 (S − Val_boc))) Π exp(−p_coa3 (S_end − A)² − p_coa4 (A − 1.5)²) over both
 * bonds, for conjugation as in NO₂. */
INLINE Vector coalesce(const Network *net, Sums *sums, const AngleEntry *entry, Angles *angles,
                       const int32_t *p, const int32_t *q) {
    const General *g = net->parameters.general;
    const int32_t *ends = net->bonds.partner;
    Vector others_p = BY_LANE(net->bonding[ends[p[lane]]].total) - angles->a_p;
    Vector others_q = BY_LANE(net->bonding[ends[q[lane]]].total) - angles->a_q;
    Vector relief = logistic(-g->p_coa2 * (angles->total - angles->centre->valence_boc));
    Vector energy = angles->weight * entry->p_coa1 * relief *
                    exponential(-g->p_coa3 * (squared(others_p) + squared(others_q)) -
                                g->p_coa4 * (squared(angles->a_p - 1.5) + squared(angles->a_q - 1.5)));
    Vector by_others_p = -2 * g->p_coa3 * others_p * energy, by_others_q = -2 * g->p_coa3 * others_q * energy;
    angles->by_p -= by_others_p + 2 * g->p_coa4 * (angles->a_p - 1.5) * energy;
    angles->by_q -= by_others_q + 2 * g->p_coa4 * (angles->a_q - 1.5) * energy;
    angles->by_total -= g->p_coa2 * (1.0 - relief) * energy;
    angles->energy += energy;
    EACH_LANE(WIDTH) {
        sums->by_total[ends[p[lane]]] += by_others_p[lane];
        sums->by_total[ends[q[lane]]] += by_others_q[lane];
    }
    return energy;
}

/* Evaluates and empties the queue of one entry. θ₀ = 180° − θ₀₀ · the centre's closing. */
static void evaluate_angles(const Network *restrict net, Sums *sums, const AngleEntry *entry, Queue *queue) {
    const General *g = net->parameters.general;
    const Bonds bonds = net->bonds;
    Vector bending = {0}, penalty = {0}, coalition = {0};
    pad_queue(queue);
    for (int n = 0; n < queue->count; n += WIDTH) {
        const int32_t *p = queue->members[0] + n, *q = queue->members[1] + n, *j = queue->members[2] + n;
        Angles angles = {
            .centre = element_of(net, j[0]),
            .weight = in_use(queue->count - n, BY_LANE(net->weights[j[lane]])),
            .a_p = BY_LANE(bonds.order[p[lane]]) - net->parameters.strong_order,
            .a_q = BY_LANE(bonds.order[q[lane]]) - net->parameters.strong_order,
            .total = BY_LANE(net->bonding[j[lane]].total),
        };
        Arrow u = directions(&bonds, p), v = directions(&bonds, q);
        Vector cosine = dot(u, v), closing = BY_LANE(net->centres[j[lane]].closing);
        Sloped bent = bend(g, entry, &angles,
                           (180.0 - entry->theta_00 * closing) * RADIANS_PER_DEGREE - arccosine(cosine));
        bending += bent.value;
        if (entry->p_pen1 != 0) penalty += penalise(g, entry, &angles);
        if (entry->p_coa1 != 0) coalition += coalesce(net, sums, entry, &angles, p, q);

        /* The energy has a cusp at a straight angle, whose force fades out within 1e-5 rad. */
        Vector by_cosine = bent.slope * inverse_root(at_least(1.0 - squared(cosine), 1e-10));
        Vector by_closing = -bent.slope * entry->theta_00 * RADIANS_PER_DEGREE;
        Vector r_p = BY_LANE(bonds.length[p[lane]]), r_q = BY_LANE(bonds.length[q[lane]]);
        Vector over_both = by_cosine / (r_p * r_q), over_p = over_both * r_q, over_q = over_both * r_p;
        Arrow by_u = combination(over_p, v, -over_p * cosine, u),
              by_v = combination(over_q, u, -over_q * cosine, v);
        EACH_LANE(WIDTH) {
            add_to_bond(&bonds, p[lane], lane, angles.by_p, by_u);
            add_to_bond(&bonds, q[lane], lane, angles.by_q, by_v);
            add_four(&net->centres[j[lane]].energy, angles.energy[lane], angles.by_total[lane],
                     by_closing[lane], 0);
        }
        if (sums->virials)
            EACH_LANE(WIDTH) {
                const int32_t sites[3] = {bonds.partner[p[lane]], j[lane], bonds.partner[q[lane]]};
                spread_virial(sums, sites, 3, lane, scaled(r_p, u), by_u);
                spread_virial(sums, sites, 3, lane, scaled(r_q, v), by_v);
            }
    }
    sums->terms[ANGLE] += total(bending), sums->terms[PENALTY] += total(penalty);
    sums->terms[COALITION] += total(coalition);
    queue->count = 0;
}

/* Queues each angle by its entry, so that all lanes of a vector have the same parameters. */
INLINE void queue_angles_of(const Network *net, Rows *rows, int64_t j) {
    const Parameters *parameters = &net->parameters;
    const Bonds *bonds = &net->bonds;
    Queue *queues = rows->queues;
    for (int64_t m = net->starts[j], stop = net->strong_stops[j]; m < stop; m++) {
        const int32_t p = bonds->strong[m], first_pair = net->kinds[j] * parameters->n_kinds;
        const int32_t *ranges =
            parameters->angle_ranges + 2 * (bonds->pair[p] * parameters->n_kinds - first_pair);
        const double order = bonds->order[p];
        for (int64_t n = m + 1; n < stop; n++) {
            const int32_t q = bonds->strong[n], *range = ranges + 2 * bonds->pair[q];
            const int is_counted = order * bonds->order[q] > parameters->least_angle_product;
            for (int32_t entry = range[0], last = range[1]; entry < last; entry++) {
                Queue *queue = queues + entry;
                const int32_t place = queue->count;
                queue->members[0][place] = p, queue->members[1][place] = q, queue->members[2][place] = j;
                if ((queue->count = place + is_counted) == QUEUE)
                    evaluate_angles(net, &rows->sums, parameters->angles + entry, queue);
            }
        }
    }
}

TERM void add_angle_energies(const Network *restrict net, Rows *rows) {
    find_closings(net, rows);
    for (int64_t j = rows->first; j < rows->last; j++) queue_angles_of(net, rows, j);
    for (int64_t entry = 0; entry < net->parameters.n_angles; entry++)
        evaluate_angles(net, &rows->sums, net->parameters.angles + entry, rows->queues + entry);
    differentiate_closings(net, rows);
}
