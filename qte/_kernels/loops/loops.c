/* Compiled once per instruction set, with LOOPS naming the result. */
#include "../comb3/loops.h"
#include "carry.h"
#include "distances.h"
#include "fill.h"
#include "forces.h"
#include "inverse.h"
#include "ledger.h"
#include "pair_sum.h"
#include "products.h"
#include "rough_fill.h"
#include "rough_products.h"

const Loops LOOPS = {
    .within = within,
    .carry = carry,
    .fill_product = fill_product,
    .fill_squares = fill_squares,
    .find_nearest = find_nearest,
    .forces = forces,
    .forces_and_virials = forces_and_virials,
    .pair_sum = pair_sum,
    .pair_sum_with_virials = pair_sum_with_virials,
    .product = product,
    .differences = differences,
    .laplacian = laplacian,
    .rough_fill_product = rough_fill_product,
    .rough_fill_squares = rough_fill_squares,
    .rough_fill_both = rough_fill_both,
    .rough_product = rough_product,
    .rough_laplacian = rough_laplacian,
    .normalise = normalise,
    .normalise_transfers = normalise_transfers,
    .record = record,
    .factorise = factorise,
    .precondition = precondition,
    .comb3 = &comb3_loops,
};
