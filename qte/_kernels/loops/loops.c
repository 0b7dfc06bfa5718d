/* Compiled once per instruction set, with LOOPS naming the result. */
#include "distances.h"
#include "fill.h"
#include "forces.h"
#include "inverse.h"
#include "ledger.h"
#include "products.h"

const Loops LOOPS = {
    .within = within,
    .fill_product = fill_product,
    .fill_squares = fill_squares,
    .find_nearest = find_nearest,
    .forces = forces,
    .product = product,
    .differences = differences,
    .laplacian = laplacian,
    .normalise = normalise,
    .normalise_transfers = normalise_transfers,
    .record = record,
    .factorise = factorise,
    .precondition = precondition,
};
