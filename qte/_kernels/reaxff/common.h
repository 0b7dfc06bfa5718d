/* What the loops of several terms share. */
#ifndef QTE_REAXFF_COMMON_H
#define QTE_REAXFF_COMMON_H

#include "../loops/functions.h"
#include "reaxff.h"

/* A term stays a function of its own, so that a profile names it. */
#define TERM static __attribute__((noinline))

/* b is the first bond of each vector. */
#define EACH_BOND_VECTOR(b, rows) for (int64_t b = (rows)->first_bond; b < (rows)->last_bond; b += WIDTH)
#define EACH_BOND_OF(i, b, net) for (int64_t b = (net)->starts[i], stop = (net)->stops[i]; b < stop; b++)

INLINE const Element *element_of(const Network *net, int64_t site) {
    return net->parameters.elements + net->kinds[site];
}

/* The sites of the vector that starts at row i. The last row stands in for those that are missing. */
INLINE void list_rows(const Rows *rows, int64_t i, int32_t sites[WIDTH]) {
    UNROLLED for (int lane = 0; lane < WIDTH; lane++)
        sites[lane] = i + lane < rows->last ? i + lane : rows->last - 1;
}

INLINE Arrow directions(const Bonds *bonds, const int32_t *b) {
    return (Arrow){BY_LANE(bonds->x[b[lane]]), BY_LANE(bonds->y[b[lane]]), BY_LANE(bonds->z[b[lane]])};
}

/* F(y; α, β) = (2 + exp(α y)) / (1 + exp(α y) + exp(β y)), by which an atom's excess y scales a term. */
INLINE Sloped excess_factor(Vector y, double alpha, double beta) {
    Vector a = exponential(alpha * y), b = exponential(beta * y), inverse = 1.0 / (1.0 + a + b);
    Vector value = (2.0 + a) * inverse;
    return (Sloped){value, (alpha * a - value * (alpha * a + beta * b)) * inverse};
}

/* Fills up a queue's last vector with copies of its first item, which then weigh 0. */
INLINE void pad_queue(Queue *queue) {
    for (int n = queue->count; n % WIDTH; n++)
        for (int place = 0; place < 3; place++) queue->members[place][n] = queue->members[place][0];
}

/* Adds one lane of the derivatives by a bond's order and its vector. */
INLINE void add_to_bond(const Bonds *bonds, int32_t b, int lane, Vector by_order, Arrow by_vector) {
    add_four(bonds->slopes + b, by_vector.x[lane], by_vector.y[lane], by_vector.z[lane], by_order[lane]);
}

/* Adds one lane of factor · arm ⊗ gradient to a virial. */
INLINE void add_outer(double virial[3][3], int lane, double factor, Arrow arm, Arrow gradient) {
    const double a[3] = {arm.x[lane], arm.y[lane], arm.z[lane]};
    const double g[3] = {gradient.x[lane], gradient.y[lane], gradient.z[lane]};
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 3; column++) virial[row][column] += factor * a[row] * g[column];
}

/* Spreads one lane of −arm ⊗ gradient evenly over the sites of a term. */
static void spread_virial(Sums *sums, const int32_t *sites, int count, int lane, Arrow arm, Arrow gradient) {
    for (int n = 0; n < count; n++) add_outer(sums->virials[sites[n]], lane, -1.0 / count, arm, gradient);
}

/* The global virial, for each lane. */
typedef struct {
    Arrow x, y, z;
} Virial;

INLINE void add_to_virial(Virial *virial, Arrow arm, Arrow gradient) {
    virial->x = combination(splat(1), virial->x, -arm.x, gradient);
    virial->y = combination(splat(1), virial->y, -arm.y, gradient);
    virial->z = combination(splat(1), virial->z, -arm.z, gradient);
}

INLINE void book_virial(Sums *sums, const Virial *virial) {
    const Arrow rows[3] = {virial->x, virial->y, virial->z};
    for (int n = 0; n < 3; n++) {
        sums->virial[n][0] += total(rows[n].x);
        sums->virial[n][1] += total(rows[n].y);
        sums->virial[n][2] += total(rows[n].z);
    }
}

#endif
