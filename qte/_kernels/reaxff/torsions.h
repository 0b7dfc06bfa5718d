/* The two terms of a chain i–j–k–l of strong bonds p, m and q. ω is its dihedral angle, 0 for cis,
 * z = sin θ_ijk sin θ_jkl, and A = B − t is a bond's order beyond the threshold t:
 *
 *   V = V2 exp(p_tor1 (2 − π_m − F(Δᵃ_j + Δᵃ_k; −p_tor3, p_tor4))²)
 *   torsion = ½ z [V1 (1 + cos ω) + V (1 − cos 2ω) + V3 (1 + cos 3ω)] Π (1 − exp(−p_tor2 A))
 *   conjugation = p_cot1 (1 − z sin² ω) Π exp(−p_cot2 (A − 1.5)²)
 *
 * The rows of j and of k both meet the chain. Each takes half its energy and the derivatives by its own side,
 * so that no row writes to another, and a chain through the mirror needs no rule of its own. */
#include "common.h"

/* The part of a bond's direction that is normal to the chain's axis. */
typedef struct {
    Arrow direction; /* of unit length, but fading out where the bond lies on the axis */
    Vector sine, cosine;
} Wing;

INLINE Wing wing_of(Arrow bond, Arrow axis) {
    Vector cosine = dot(bond, axis);
    Arrow normal = combination(splat(1), bond, -cosine, axis);
    Vector square = dot(normal, normal), inverse = inverse_root(at_least(square, 1e-22));
    return (Wing){scaled(inverse, normal), square * inverse, cosine};
}

/* Evaluates and empties the queue of one entry. */
static void evaluate_torsions(const Network *restrict net, Sums *sums, const TorsionEntry *entry,
                              Queue *queue) {
    const General *g = net->parameters.general;
    const Bonds bonds = net->bonds;
    const double threshold = net->parameters.strong_order;
    Vector torsions = {0}, conjugations = {0};
    pad_queue(queue);
    for (int n = 0; n < queue->count; n += WIDTH) {
        const int32_t *p = queue->members[0] + n, *m = queue->members[1] + n, *q = queue->members[2] + n;
        const int32_t *j = bonds.centre, *k = bonds.partner; /* by bond m */
        Vector weight = in_use(queue->count - n, BY_LANE(net->weights[j[m[lane]]]));
        Vector a_p = BY_LANE(bonds.order[p[lane]]) - threshold,
               a_m = BY_LANE(bonds.order[m[lane]]) - threshold;
        Vector a_q = BY_LANE(bonds.order[q[lane]]) - threshold;
        Vector excess = BY_LANE(net->bonding[j[m[lane]]].total + net->bonding[k[m[lane]]].total) -
                        (element_of(net, j[m[0]])->valence_angle + element_of(net, k[m[0]])->valence_angle);
        Arrow along_p = directions(&bonds, p), axis = directions(&bonds, m);
        Wing near = wing_of(along_p, axis), far = wing_of(directions(&bonds, q), axis);
        Vector z = near.sine * far.sine, cosine = dot(near.direction, far.direction);
        Vector sine2 = 1.0 - squared(cosine);

        Sloped f = excess_factor(excess, -g->p_tor3, g->p_tor4);
        Vector lack = 2.0 - BY_LANE(bonds.pi[m[lane]]) - f.value;
        Vector v = entry->v2 * exponential(entry->p_tor1 * squared(lack));
        Vector barrier =
            entry->v1 * (1.0 + cosine) + 2.0 * v * sine2 + entry->v3 * (1.0 + cosine * (1.0 - 4.0 * sine2));
        Vector barrier_slope = entry->v1 - 4.0 * v * cosine + entry->v3 * (9.0 - 12.0 * sine2);
        Vector off_p = exponential(-g->p_tor2 * a_p), off_m = exponential(-g->p_tor2 * a_m);
        Vector on_q = weight / 2 * (1.0 - exponential(-g->p_tor2 * a_q));
        Vector onset = (1.0 - off_p) * (1.0 - off_m) * on_q, torsion = z * barrier * onset;
        Vector by_lack = z * onset * 4 * entry->p_tor1 * lack * v * sine2;

        Vector peak =
            weight * entry->p_cot1 *
            exponential(-g->p_cot2 * (squared(a_p - 1.5) + squared(a_m - 1.5) + squared(a_q - 1.5)));
        Vector conjugation = peak * (1.0 - z * sine2);
        torsions += torsion / 2, conjugations += conjugation / 2;

        Vector by_onsets = z * barrier * on_q * g->p_tor2, by_peak = -2 * g->p_cot2 * conjugation;
        Vector by_p = by_onsets * off_p * (1.0 - off_m) + by_peak * (a_p - 1.5);
        Vector by_m = (by_onsets * off_m * (1.0 - off_p) + by_peak * (a_m - 1.5)) / 2;
        /* The shape enters as z h(cos ω), whose gradient by the near wing stays finite on a straight chain. */
        Vector h = barrier * onset - peak * sine2, h_slope = barrier_slope * onset + 2.0 * peak * cosine;
        Arrow by_wing =
            combination(far.sine * (h - h_slope * cosine), near.direction, far.sine * h_slope, far.direction);
        Vector r_p = BY_LANE(bonds.length[p[lane]]), r_m = BY_LANE(bonds.length[m[lane]]), over_p = 1.0 / r_p;
        Arrow by_bond_p = combination(over_p, by_wing, -over_p * dot(by_wing, along_p), along_p);
        Arrow by_bond_m = scaled(-near.cosine / r_m, by_wing);

        Vector energy = (torsion + conjugation) / 2, by_excess = -by_lack * f.slope;
        EACH_LANE(WIDTH) {
            add_to_bond(&bonds, p[lane], lane, by_p, by_bond_p);
            add_to_bond(&bonds, m[lane], lane, by_m, by_bond_m);
            bonds.by_pi[m[lane]] -= by_lack[lane] / 2;
            sums->sites[j[m[lane]]].energy += energy[lane];
            sums->by_total[j[m[lane]]] += by_excess[lane];
        }
        if (sums->virials)
            EACH_LANE(WIDTH) {
                const int32_t sites[4] = {bonds.partner[p[lane]], j[m[lane]], k[m[lane]],
                                          bonds.partner[q[lane]]};
                spread_virial(sums, sites, 4, lane, scaled(r_p, along_p), by_bond_p);
                spread_virial(sums, sites, 4, lane, scaled(r_m, axis), by_bond_m);
            }
    }
    sums->terms[TORSION] += total(torsions), sums->terms[CONJUGATION] += total(conjugations);
    queue->count = 0;
}

/* Queues the chains around bond m that have an entry and B_p B_m B_q > t. The strong bonds fall in order. */
INLINE void queue_torsions_around(const Network *net, Rows *rows, int32_t m) {
    const Parameters *parameters = &net->parameters;
    const Bonds *bonds = &net->bonds;
    const int32_t j = bonds->centre[m], k = bonds->partner[m], n_kinds = parameters->n_kinds;
    for (int64_t near = net->starts[j]; near < net->strong_stops[j]; near++) {
        const int32_t p = bonds->strong[near], i = bonds->partner[p];
        const int32_t *places =
            parameters->torsion_places + (bonds->pair[m] * n_kinds + net->kinds[i]) * n_kinds;
        const double product = bonds->order[p] * bonds->order[m];
        if (p == m) continue;
        int64_t far = net->starts[k];
        for (; far < net->strong_stops[k]; far++) {
            const int32_t q = bonds->strong[far], l = bonds->partner[q], entry = places[net->kinds[l]];
            if (product * bonds->order[q] <= parameters->strong_order) break;
            if (entry < 0) continue;
            Queue *queue = rows->queues + entry;
            const int32_t place = queue->count;
            queue->members[0][place] = p, queue->members[1][place] = m, queue->members[2][place] = q;
            if ((queue->count = place + (l != j && l != i)) == QUEUE)
                evaluate_torsions(net, &rows->sums, parameters->torsions + entry, queue);
        }
        if (far == net->starts[k]) return; /* not even k's strongest bond will do */
    }
}

TERM void add_torsion_energies(const Network *restrict net, Rows *rows) {
    const Bonds *bonds = &net->bonds;
    for (int64_t j = rows->first; j < rows->last; j++)
        for (int64_t n = net->starts[j]; n < net->strong_stops[j]; n++)
            if (net->parameters.pairs[bonds->pair[bonds->strong[n]]].has_torsions)
                queue_torsions_around(net, rows, bonds->strong[n]);
    for (int64_t entry = 0; entry < net->parameters.n_torsions; entry++)
        evaluate_torsions(net, &rows->sums, net->parameters.torsions + entry, rows->queues + entry);
}
