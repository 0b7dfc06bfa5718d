/* Compiled once per instruction set, with REAXFF naming the result. */
#include "angles.h"
#include "bond_energy.h"
#include "bond_orders.h"
#include "coordination.h"
#include "forces.h"
#include "hydrogen_bonds.h"
#include "lone_pairs.h"
#include "torsions.h"

static void add_terms(const Network *restrict net, Rows *rows) {
    add_bond_energies(net, rows);
    add_lone_pair_energies(net, rows);
    add_coordination_energies(net, rows);
    if (net->parameters.n_angles) add_angle_energies(net, rows);
    if (net->parameters.n_torsions) add_torsion_energies(net, rows);
    add_hydrogen_bond_energies(net, rows);
}

const ReaxffLoops REAXFF = {
    .find_bonds = find_bonds,
    .correct_orders = correct_orders,
    .add_terms = add_terms,
    .differentiate_corrections = differentiate_corrections,
    .add_forces = add_forces,
};
