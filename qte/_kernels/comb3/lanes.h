/* A vector's lanes are WIDTH bonds j of one atom, which meet its bonds k one by one. */
#ifndef QTE_COMB3_LANES_H
#define QTE_COMB3_LANES_H

#include "../loops/functions.h"
#include "../loops/table.h"
#include "comb3.h"

typedef struct {
    Bond *bonds[WIDTH]; /* lanes beyond the row's end repeat its last bond */
    int count;          /* of the lanes before that */
    Vector places;      /* in the row */
    Vector unit[3];
} Lanes;

#define GATHER(member) BY_LANE(lanes.bonds[lane]->member)

INLINE Lanes lanes_from(Bond *bonds, int64_t first, int64_t n) {
    Lanes lanes = {.count = n - first < WIDTH ? n - first : WIDTH};
    UNROLLED for (int lane = 0; lane < WIDTH; lane++)
        lanes.bonds[lane] = bonds + (lane < lanes.count ? first + lane : n - 1);
    lanes.places = BY_LANE(first + lane);
    UNROLLED for (int a = 0; a < 3; a++)
        lanes.unit[a] = GATHER(unit[a]);
    return lanes;
}

INLINE Vector cosines(const Lanes *lanes, const Bond *k) {
    return lanes->unit[0] * k->unit[0] + lanes->unit[1] * k->unit[1] + lanes->unit[2] * k->unit[2];
}

/* The values, with 0 in the lane of bond k itself. */
INLINE Vector without_own(const Lanes *lanes, int64_t k, Vector values) {
    return choose((Bits)(lanes->places == splat(k)), splat(0), values);
}

INLINE Sloped sloped_polynomial(const Vector c[POWERS], Vector x) {
    Sloped p = {c[POWERS - 1], splat(0)};
    UNROLLED for (int n = POWERS - 2; n >= 0; n--)
        p = (Sloped){c[n] + x * p.value, p.value + x * p.slope};
    return p;
}

#endif
