/* Compiled once per instruction set, with LOOPS naming the result. */
#include "distances.h"
#include "ledger.h"
#include "products.h"
#include "radial.h"

const Loops LOOPS = {
    .within = within,
    .fill = fill,
    .forces = forces,
    .product = product,
    .laplacian = laplacian,
    .squares = squares,
    .normalise = normalise,
    .transfers = transfers,
    .record = record,
};
