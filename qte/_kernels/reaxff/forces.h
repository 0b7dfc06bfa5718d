/* From the derivatives by the bond orders to forces, in two passes with a sum over the ghosts between them.
 *
 * In the virial by atom, a change of the orders of bond i–j gives each atom m that it pushes with F_m the part
 * (x_m − ½ (x_i + x_j)) ⊗ F_m. Through T_i the bond pushes all partners of i, so its part of ∂E/∂T_i is also
 * summed with the bond's vector as a factor: that is atom i's moment. */
#include "bond_orders.h"

INLINE Arrow bond_directions(const Bonds *bonds, int64_t b) {
    return (Arrow){AT(bonds->x[b]), AT(bonds->y[b]), AT(bonds->z[b])};
}

INLINE void add_to_moment(double moment[3], int lane, Arrow part) {
    moment[0] += part.x[lane], moment[1] += part.y[lane], moment[2] += part.z[lane];
}

/* Sets each bond's derivative by its length at fixed T, and adds to the derivatives by T. */
static void differentiate_corrections(const Network *restrict net, Rows *rows) {
    const Bonds bonds = net->bonds;
    Sums *sums = &rows->sums;
    EACH_BOND_VECTOR(b, rows) {
        const int32_t *i = bonds.centre + b, *j = bonds.partner + b;
        Correction f1 = overcoordination_correction(net, b), f4 = correction_1_3(net, b);
        Vector order = AT(bonds.order[b]);
        Vector by_order =
            where_above(order, 0, BY_LANE(bonds.slopes[b + lane].by_order + net->by_total[i[lane]]));
        Vector by_ln_pi = AT(bonds.by_pi[b]) * AT(bonds.pi[b]),
               by_ln_pipi = AT(bonds.by_pipi[b]) * AT(bonds.pipi[b]);

        /* B has one factor f1, and π and ππ have two. */
        Vector by_ln_f4 = by_order * order + by_ln_pi + by_ln_pipi,
               by_ln_f1 = by_ln_f4 + by_ln_pi + by_ln_pipi;
        Vector by_raw_order = by_order * f1.value * f4.value + by_ln_f4 * f4.by_raw_order;
        AT(bonds.by_length[b]) = by_raw_order * AT(bonds.order_slope[b]) +
                                 by_ln_pi * AT(bonds.ln_pi_slope[b]) +
                                 by_ln_pipi * AT(bonds.ln_pipi_slope[b]);

        Vector by_centre = by_ln_f1 * f1.by_centre + by_ln_f4 * f4.by_centre;
        Vector by_partner = by_ln_f1 * f1.by_partner + by_ln_f4 * f4.by_partner;
        EACH_LANE(rows->last_bond - b) {
            sums->by_raw_total[i[lane]] += by_centre[lane];
            sums->by_raw_total[j[lane]] += by_partner[lane];
        }
        if (sums->moments)
            EACH_LANE(rows->last_bond - b) {
                Arrow d = scaled(AT(bonds.length[b]), bond_directions(&bonds, b));
                add_to_moment(sums->moments[i[lane]], lane, scaled(by_centre, d));
                add_to_moment(sums->moments[j[lane]], lane, scaled(-by_partner, d));
            }
    }
}

/* The virial by atom of the changes of bond orders, for the vector of bonds that starts at b. */
static void spread_order_virials(const Network *restrict net, Rows *rows, int64_t b, Vector through_total) {
    const Bonds *bonds = &net->bonds;
    const int32_t *i = bonds->centre + b, *j = bonds->partner + b;
    Arrow u = bond_directions(bonds, b), d = scaled(AT(bonds->length[b]), u);
    Arrow moment = {BY_LANE(net->moments[i[lane]][0]), BY_LANE(net->moments[i[lane]][1]),
                    BY_LANE(net->moments[i[lane]][2])};
    Arrow order_gradient = scaled(AT(bonds->order_slope[b]), u);
    EACH_LANE(rows->last_bond - b) {
        const int32_t ends[2] = {i[lane], j[lane]};
        spread_virial(&rows->sums, ends, 2, lane, d, scaled(AT(bonds->by_length[b]), u));
        add_outer(rows->sums.virials[j[lane]], lane, -1, d, scaled(through_total, u));
        add_outer(rows->sums.virials[j[lane]], lane, 0.5, moment, order_gradient);
        add_outer(rows->sums.virials[i[lane]], lane, -0.5, moment, order_gradient);
    }
}

/* Turns the whole derivative by each bond's vector into forces on its two ends. */
static void add_forces(const Network *restrict net, Rows *rows) {
    const Bonds bonds = net->bonds;
    SiteSum *sites = rows->sums.sites;
    Virial virial = {0};
    EACH_BOND_VECTOR(b, rows) {
        const int32_t *i = bonds.centre + b, *j = bonds.partner + b;
        Vector through_total = BY_LANE(net->by_raw_total[i[lane]]) * AT(bonds.order_slope[b]);
        Arrow u = bond_directions(&bonds, b);
        const Slopes *own = bonds.slopes + b;
        Arrow at_fixed_orders = {BY_LANE(own[lane].by_x), BY_LANE(own[lane].by_y), BY_LANE(own[lane].by_z)};
        Vector by_length = in_use(rows->last_bond - b, AT(bonds.by_length[b]) + through_total);
        Arrow gradient = combination(by_length, u, splat(1), at_fixed_orders);
        add_to_virial(&virial, scaled(AT(bonds.length[b]), u), gradient);
        EACH_LANE(rows->last_bond - b) {
            add_four(sites + i[lane], gradient.x[lane], gradient.y[lane], gradient.z[lane], 0);
            add_four(sites + j[lane], -gradient.x[lane], -gradient.y[lane], -gradient.z[lane], 0);
        }
        if (rows->sums.virials) spread_order_virials(net, rows, b, through_total);
    }
    book_virial(&rows->sums, &virial);
}
