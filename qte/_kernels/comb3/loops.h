/* COMB3's part of loops/loops.c. */
#include "angles.h"
#include "bending.h"
#include "long_range.h"

static const Comb3Loops comb3_loops = {
    .sum_angles = sum_angles,
    .differentiate_angles = differentiate_angles,
    .bend = bend,
    .potentials = potentials,
    .forces = long_range_forces,
    .forces_and_virials = long_range_virials,
};
