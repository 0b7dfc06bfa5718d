/* The bonds, their orders, and the corrections of those for crowded atoms. */
#ifndef QTE_REAXFF_BOND_ORDERS_H
#define QTE_REAXFF_BOND_ORDERS_H

#include "common.h"
#include "lone_pairs.h"

#define NEGLIGIBLE_ORDER 1e-10

/* Keeps the candidates that are within a bond's reach, with their vectors. */
INLINE void list_bonds(const Network *net, Rows *rows) {
    const Bonds bonds = net->bonds;
    int64_t b = rows->first_bond;
    for (int64_t i = rows->first; i < rows->last; i++) {
        const double x = net->positions[i][0], y = net->positions[i][1], z = net->positions[i][2];
        const int32_t first_pair = net->kinds[i] * net->parameters.n_kinds;
        net->starts[i] = b;
        for (int64_t n = net->candidates.offsets[i], end = net->candidates.offsets[i + 1]; n < end; n++) {
            const int32_t j = net->candidates.partners[n], pair = first_pair + net->kinds[j];
            const double dx = net->positions[j][0] - x, dy = net->positions[j][1] - y;
            const double dz = net->positions[j][2] - z;
            bonds.centre[b] = i, bonds.partner[b] = j, bonds.pair[b] = pair;
            bonds.x[b] = dx, bonds.y[b] = dy, bonds.z[b] = dz;
            /* The next candidate overwrites one that is too far: a branch would often be mispredicted. */
            b += dx * dx + dy * dy + dz * dz <= net->parameters.pairs[pair].squared_reach;
        }
        net->stops[i] = b;
    }
    rows->last_bond = b;
    for (; b < rows->last_bond + WIDTH; b++) { /* harmless numbers for the lanes that are not in use */
        bonds.centre[b] = bonds.partner[b] = bonds.pair[b] = 0;
        bonds.x[b] = bonds.y[b] = bonds.z[b] = 1;
    }
}

/* factor · exp(a (r/r₀)^b), and the derivative of its logarithm by ln r. */
INLINE Sloped partial_order(Vector factor, Vector a, Vector b, Vector ln_ratio) {
    Vector exponent = a * exponential(b * ln_ratio), value = factor * exponential(exponent);
    return (Sloped){value, exponent * b};
}

/* B′ = σ′ + π′ + ππ′ − c, where σ′ has the factor 1 + c. A pair is a bond if B′ ≥ 0. T = Σ B′ for each atom. */
static void find_bonds(const Network *restrict net, Rows *rows) {
    const Bonds bonds = net->bonds;
    const BondEntry *entries = net->parameters.bonds;
    const Pair *pairs = net->parameters.pairs;
    const double c = net->parameters.general->least_order_in_percent / 100;
    list_bonds(net, rows);
    EACH_BOND_VECTOR(b, rows) {
        const int32_t *p = bonds.pair + b;
        Arrow d = {AT(bonds.x[b]), AT(bonds.y[b]), AT(bonds.z[b])};
        Vector r2 = dot(d, d), inverse = inverse_root(r2), ln_r = logarithm(r2) / 2;
        AT(bonds.x[b]) *= inverse, AT(bonds.y[b]) *= inverse, AT(bonds.z[b]) *= inverse;
        AT(bonds.length[b]) = r2 * inverse;

        Sloped pi = {0}, pipi = {0},
               sigma =
                   partial_order((1 + c) * BY_LANE(pairs[p[lane]].has_sigma), BY_LANE(entries[p[lane]].p_bo1),
                                 BY_LANE(entries[p[lane]].p_bo2), ln_r - BY_LANE(pairs[p[lane]].ln_r_sigma));
        Vector has_pi = BY_LANE(pairs[p[lane]].has_pi), has_pipi = BY_LANE(pairs[p[lane]].has_pipi);
        if (any_above(has_pi, 0))
            pi = partial_order(has_pi, BY_LANE(entries[p[lane]].p_bo3), BY_LANE(entries[p[lane]].p_bo4),
                               ln_r - BY_LANE(pairs[p[lane]].ln_r_pi));
        if (any_above(has_pipi, 0))
            pipi = partial_order(has_pipi, BY_LANE(entries[p[lane]].p_bo5), BY_LANE(entries[p[lane]].p_bo6),
                                 ln_r - BY_LANE(pairs[p[lane]].ln_r_pipi));

        Vector order = sigma.value + pi.value + pipi.value - c, is_bond = where_above(order, 0, splat(1));
        AT(bonds.raw_order[b]) = is_bond * order;
        AT(bonds.order_slope[b]) =
            is_bond * inverse * (sigma.value * sigma.slope + pi.value * pi.slope + pipi.value * pipi.slope);
        AT(bonds.pi[b]) = is_bond * pi.value, AT(bonds.ln_pi_slope[b]) = inverse * pi.slope;
        AT(bonds.pipi[b]) = is_bond * pipi.value, AT(bonds.ln_pipi_slope[b]) = inverse * pipi.slope;
    }
    for (int64_t i = rows->first; i < rows->last; i++) {
        double raw_total = 0;
        EACH_BOND_OF(i, b, net) raw_total += bonds.raw_order[b];
        net->raw_totals[i] = raw_total;
    }
}

/* A factor on a bond's orders, with the derivatives of its logarithm by T_i, T_j and B′. */
typedef struct {
    Vector value, by_centre, by_partner, by_raw_order;
} Correction;

/* f1 = 1 − ½ f3 [1/(Val_i + f2 + f3) + 1/(Val_j + f2 + f3)], where x = T − Val,
 * f2 = exp(−p_boc1 x_i) + exp(−p_boc1 x_j), and f3 = −ln(½ exp(−p_boc2 x_i) + ½ exp(−p_boc2 x_j)) / p_boc2. */
INLINE Correction overcoordination_correction(const Network *net, int64_t b) {
    const General *g = net->parameters.general;
    const int32_t *i = net->bonds.centre + b, *j = net->bonds.partner + b, *p = net->bonds.pair + b;
    Bits applies = (Bits)(BY_LANE(net->parameters.bonds[p[lane]].corrects_overcoordination) >= 0.001);
    if (!any_above(choose(applies, splat(1), splat(0)), 0)) return (Correction){.value = splat(1)};
    Vector valence_i = BY_LANE(element_of(net, i[lane])->valence);
    Vector valence_j = BY_LANE(element_of(net, j[lane])->valence);
    Vector x_i = BY_LANE(net->raw_totals[i[lane]]) - valence_i;
    Vector x_j = BY_LANE(net->raw_totals[j[lane]]) - valence_j;

    Vector f2_i = exponential(-g->p_boc1 * x_i), f2_j = exponential(-g->p_boc1 * x_j);
    Vector ratio = exponential(-g->p_boc2 * magnitude(x_i - x_j)); /* of f3's smaller term to its larger */
    Vector f3 = smaller(x_i, x_j) - logarithm((1.0 + ratio) / 2) / g->p_boc2;
    Vector f3_by_i = if_below(x_i, x_j, splat(1), ratio) / (1.0 + ratio);
    Vector u_i = 1.0 / (valence_i + f2_i + f2_j + f3), u_j = 1.0 / (valence_j + f2_i + f2_j + f3);
    Vector f1 = 1.0 - f3 * (u_i + u_j) / 2, over_f1 = where_above(magnitude(f1), 0, 1.0 / f1);
    Vector by_f2 = over_f1 * f3 * (u_i * u_i + u_j * u_j) / 2, by_f3 = by_f2 - over_f1 * (u_i + u_j) / 2;
    return (Correction){
        .value = choose(applies, f1, splat(1)),
        .by_centre = choose(applies, by_f3 * f3_by_i - by_f2 * g->p_boc1 * f2_i, splat(0)),
        .by_partner = choose(applies, by_f3 * (1.0 - f3_by_i) - by_f2 * g->p_boc1 * f2_j, splat(0)),
    };
}

/* f4_i f4_j, where f4 = 1 / (1 + exp(p_boc5 − p_boc3 (p_boc4 B′² − T + Val_boc))). It weakens 1–3 bonds. */
INLINE Correction correction_1_3(const Network *net, int64_t b) {
    const Pair *pairs = net->parameters.pairs;
    const int32_t *i = net->bonds.centre + b, *j = net->bonds.partner + b, *p = net->bonds.pair + b;
    Bits applies = (Bits)(BY_LANE(net->parameters.bonds[p[lane]].corrects_1_3) >= 0.001);
    if (!any_above(choose(applies, splat(1), splat(0)), 0)) return (Correction){.value = splat(1)};
    Vector p_boc3 = BY_LANE(pairs[p[lane]].p_boc3), p_boc4 = BY_LANE(pairs[p[lane]].p_boc4);
    Vector excess_i = BY_LANE(net->raw_totals[i[lane]] - element_of(net, i[lane])->valence_boc);
    Vector excess_j = BY_LANE(net->raw_totals[j[lane]] - element_of(net, j[lane])->valence_boc);

    Vector raw = AT(net->bonds.raw_order[b]);
    Vector own = p_boc3 * p_boc4 * raw * raw - BY_LANE(pairs[p[lane]].p_boc5);
    Vector f4_i = logistic(own - p_boc3 * excess_i), f4_j = logistic(own - p_boc3 * excess_j);
    Vector by_centre = choose(applies, -p_boc3 * (1.0 - f4_i), splat(0));
    Vector by_partner = choose(applies, -p_boc3 * (1.0 - f4_j), splat(0));
    Vector by_raw_order = choose(applies, -2.0 * p_boc4 * raw * (by_centre + by_partner), splat(0));
    return (Correction){choose(applies, f4_i * f4_j, splat(1)), by_centre, by_partner, by_raw_order};
}

/* Lists a row's strong bonds. Torsions need them by falling order, so that their loops can end early. */
INLINE void list_strong_bonds(const Network *net, int64_t i) {
    const Bonds *bonds = &net->bonds;
    int32_t *strong = bonds->strong + net->starts[i], count = 0;
    EACH_BOND_OF(i, b, net) {
        strong[count] = b;
        count += bonds->order[b] > net->parameters.strong_order;
    }
    net->strong_stops[i] = net->starts[i] + count;
    for (int32_t n = 1; n < count && net->parameters.n_torsions; n++) {
        int32_t b = strong[n], place = n;
        for (; place && bonds->order[strong[place - 1]] < bonds->order[b]; place--)
            strong[place] = strong[place - 1];
        strong[place] = b;
    }
}

/* B = B′ f1 f4_i f4_j, π = π′ f1² f4_i f4_j and likewise ππ. Then S = Σ B for each atom, and its lone pairs. */
static void correct_orders(const Network *restrict net, Rows *rows) {
    const Bonds bonds = net->bonds;
    EACH_BOND_VECTOR(b, rows) {
        Vector f1 = overcoordination_correction(net, b).value, both = f1 * correction_1_3(net, b).value;
        Vector order = AT(bonds.raw_order[b]) * both;
        Vector pi = AT(bonds.pi[b]) * f1 * both, pipi = AT(bonds.pipi[b]) * f1 * both;
        /* A product keeps a NaN, which must end in an error. */
        AT(bonds.order[b]) = order * where_above(order, NEGLIGIBLE_ORDER, splat(1));
        AT(bonds.pi[b]) = where_above(pi, NEGLIGIBLE_ORDER, pi);
        AT(bonds.pipi[b]) = where_above(pipi, NEGLIGIBLE_ORDER, pipi);
    }
    for (int64_t i = rows->first; i < rows->last; i++) {
        double sum = 0;
        EACH_BOND_OF(i, b, net) sum += bonds.order[b];
        net->bonding[i].total = sum;
        list_strong_bonds(net, i);
    }
    count_lone_pairs(net, rows);
}

#endif
