/* A hydrogen with a bond of order B ≥ 0.01 to a donor, and an acceptor at r from it. θ is the angle at the
 * hydrogen. No periodic image of the donor is an acceptor. Each of the three atoms has a third of
 *
 *   E = p_hb1 (1 − exp(−p_hb2 B)) exp(−p_hb3 (r₀/r + r/r₀ − 2)) (1 − cos θ)² / 4 */
#include "common.h"

#define LEAST_DONOR_ORDER 0.01

/* Lists the acceptors within reach of a hydrogen, clears their sums, and counts them. */
INLINE int64_t list_acceptors(const Network *net, Acceptors found, int64_t h) {
    const Pair *pairs = net->parameters.pairs + net->kinds[h] * net->parameters.n_kinds;
    const double x = net->positions[h][0], y = net->positions[h][1], z = net->positions[h][2];
    int64_t count = 0;
    for (int64_t n = net->acceptors.offsets[h], end = net->acceptors.offsets[h + 1]; n < end; n++) {
        const int32_t site = found.site[count] = net->acceptors.partners[n];
        const double dx = net->positions[site][0] - x, dy = net->positions[site][1] - y;
        const double dz = net->positions[site][2] - z;
        found.x[count] = dx, found.y[count] = dy, found.z[count] = dz;
        count += dx * dx + dy * dy + dz * dz <= pairs[net->kinds[site]].squared_hydrogen_reach;
    }
    for (int64_t n = count; n % WIDTH; n++) found.site[n] = h, found.x[n] = found.y[n] = found.z[n] = 1;
    for (int64_t n = 0; n < count; n += WIDTH)
        AT(found.by_x[n]) = AT(found.by_y[n]) = AT(found.by_z[n]) = AT(found.energy[n]) = splat(0);
    return count;
}

/* Adds the hydrogen bonds of bond b, from a hydrogen to a donor, to the listed acceptors' sums. */
INLINE void add_hydrogen_bonds_of(const Network *net, Rows *rows, int64_t b, int64_t count, Virial *virial) {
    const Bonds *bonds = &net->bonds;
    const Acceptors found = rows->acceptors;
    const int32_t h = bonds->centre[b], donor = bonds->partner[b];
    const HydrogenBondEntry *entries =
        net->parameters.hydrogen_bonds + bonds->pair[b] * net->parameters.n_kinds;
    const Arrow to_donor = {splat(bonds->x[b]), splat(bonds->y[b]), splat(bonds->z[b])};
    const double over_length = 1 / bonds->length[b];
    Vector sum = {0}, by_order = {0};
    Arrow by_bond = {0};
    for (int64_t n = 0; n < count; n += WIDTH) {
        const int32_t *acceptor = found.site + n;
        const HydrogenBondEntry *entry[WIDTH];
        UNROLLED for (int lane = 0; lane < WIDTH; lane++)
            entry[lane] = entries + net->kinds[acceptor[lane]];
        Vector r0 = BY_LANE(entry[lane]->r0), p_hb2 = BY_LANE(entry[lane]->p_hb2),
               p_hb3 = BY_LANE(entry[lane]->p_hb3);
        Vector is_other =
            where_above(magnitude(BY_LANE(net->identities[acceptor[lane]]) - net->identities[donor]), 0,
                        splat(net->weights[h]));
        Vector depth = in_use(count - n, is_other * BY_LANE(entry[lane]->p_hb1));

        Arrow d = {AT(found.x[n]), AT(found.y[n]), AT(found.z[n])};
        Vector r2 = dot(d, d), over_r = inverse_root(r2), inward = r0 * over_r, outward = r2 * over_r / r0;
        Arrow to_acceptor = scaled(over_r, d);
        Vector cosine = dot(to_donor, to_acceptor), half_opening = (1.0 - cosine) / 2;
        Vector radial = depth * exponential(-p_hb3 * (inward + outward - 2.0));
        Vector unbonded = exponential(-p_hb2 * bonds->order[b]);
        Vector by_cosine = -radial * (1.0 - unbonded) * half_opening, energy = -by_cosine * half_opening;
        Vector by_ln_r = -p_hb3 * (outward - inward) * energy;

        Arrow by_d =
            combination((by_ln_r - by_cosine * cosine) * over_r, to_acceptor, by_cosine * over_r, to_donor);
        Arrow by_this_bond =
            combination(by_cosine * over_length, to_acceptor, -by_cosine * cosine * over_length, to_donor);
        sum += energy, by_order += radial * squared(half_opening) * p_hb2 * unbonded;
        by_bond = combination(splat(1), by_bond, splat(1), by_this_bond);
        AT(found.by_x[n]) += by_d.x, AT(found.by_y[n]) += by_d.y, AT(found.by_z[n]) += by_d.z;
        AT(found.energy[n]) += energy;
        add_to_virial(virial, d, by_d);
        if (rows->sums.virials)
            EACH_LANE(count - n) {
                const int32_t sites[3] = {donor, h, acceptor[lane]};
                spread_virial(&rows->sums, sites, 3, lane, d, by_d);
                spread_virial(&rows->sums, sites, 3, lane, scaled(splat(bonds->length[b]), to_donor),
                              by_this_bond);
            }
    }
    const double energy = total(sum);
    rows->sums.terms[HYDROGEN_BOND] += energy;
    rows->sums.sites[h].energy += energy / 3, rows->sums.sites[donor].energy += energy / 3;
    add_four(bonds->slopes + b, total(by_bond.x), total(by_bond.y), total(by_bond.z), total(by_order));
}

/* Hands the listed acceptors' sums to their sites, and the opposite force to the hydrogen. */
INLINE void book_acceptors(Rows *rows, int64_t h, int64_t count) {
    const Acceptors found = rows->acceptors;
    double x = 0, y = 0, z = 0;
    for (int64_t n = 0; n < count; n++) {
        SiteSum *site = rows->sums.sites + found.site[n];
        add_four(site, -found.by_x[n], -found.by_y[n], -found.by_z[n], found.energy[n] * (1.0 / 3));
        x += found.by_x[n], y += found.by_y[n], z += found.by_z[n];
    }
    add_four(rows->sums.sites + h, x, y, z, 0);
}

TERM void add_hydrogen_bond_energies(const Network *restrict net, Rows *rows) {
    Virial virial = {0};
    for (int64_t h = rows->first; h < rows->last; h++) {
        if (net->acceptors.offsets[h] == net->acceptors.offsets[h + 1]) continue;
        const int64_t count = list_acceptors(net, rows->acceptors, h);
        EACH_BOND_OF(h, b, net)
            if (net->bonds.order[b] >= LEAST_DONOR_ORDER &&
                net->parameters.pairs[net->bonds.pair[b]].has_donor)
                add_hydrogen_bonds_of(net, rows, b, count, &virial);
        book_acceptors(rows, h, count);
    }
    book_virial(&rows->sums, &virial);
}
