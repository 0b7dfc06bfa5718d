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
#include "float32_fill.h"
#include "float32_products.h"

/* These are compiled apart, from reaxff/loops.c and splines.c. */
extern const struct ReaxffLoops REAXFF;
extern const struct SplineLoops SPLINES;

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
    .float32_fill_product = float32_fill_product,
    .float32_fill_squares = float32_fill_squares,
    .float32_fill_both = float32_fill_both,
    .float32_product = float32_product,
    .float32_laplacian = float32_laplacian,
    .normalise = normalise,
    .normalise_transfers = normalise_transfers,
    .record = record,
    .factorise = factorise,
    .precondition = precondition,
    .comb3 = &comb3_loops,
    .reaxff = &REAXFF,
    .splines = &SPLINES,
};
