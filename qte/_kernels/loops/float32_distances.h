/* Distances from one atom to the sites of a cluster, in float32. */
#ifndef QTE_FLOAT32_DISTANCES_H
#define QTE_FLOAT32_DISTANCES_H

#include "distances.h"
#include "float32_vector.h"

typedef float Float32Distances[CLUSTER] __attribute__((aligned(32))); /* r² */

/* One float could not hold a position in a large system, so it has two: high + low. */
typedef struct {
    Floats high[3], low[3];
} SplitAtom;

INLINE SplitAtom split_atom_at(const float *split, int64_t i) {
    SplitAtom atom;
    const float *x = split + i / CLUSTER * 6 * CLUSTER + i % CLUSTER;
    UNROLLED for (int axis = 0; axis < 3; axis++) {
        atom.high[axis] = splat_float(x[axis * CLUSTER]);
        atom.low[axis] = splat_float(x[(axis + 3) * CLUSTER]);
    }
    return atom;
}

INLINE Floats float32_r2(const float *split, const SplitAtom *atom, int64_t cluster, int k) {
    const float *x = split + cluster * 6 * CLUSTER + k;
    Floats d[3];
    UNROLLED for (int axis = 0; axis < 3; axis++)
        d[axis] = (atom->high[axis] - FLOATS_AT(x, axis * CLUSTER)) +
                  (atom->low[axis] - FLOATS_AT(x, (axis + 3) * CLUSTER));
    return d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
}

INLINE Floats squared_cutoff(const Matrix *m) {
    return splat_float((m->table.end - m->table.origin) / m->table.scale);
}

/* Returns the mask of the clusters that reach inside the cutoff. */
INLINE uint64_t measure_in_float32(const Matrix *m, const float *split, int64_t i, const int32_t *clusters,
                                   int64_t length, Float32Distances *distances, Floats *nearest) {
    const SplitAtom atom = split_atom_at(split, i);
    const Floats limit = squared_cutoff(m);
    uint8_t inside[STRETCH] = {0};
    /* In its own cluster, which can only be the first, an atom pairs with the sites after it. */
    const int32_t last_unpaired = clusters[0] == i / CLUSTER ? i % CLUSTER : -1;
    EACH_FLOATS(k) {
        FloatBits is_paired = (FloatBits){QUADS(0, 1, 2, 3)} + k > last_unpaired;
        Floats r2 = choose_floats(is_paired, float32_r2(split, &atom, clusters[0], k), splat_float(FAR));
        *nearest = smaller_floats(*nearest, FLOATS_AT(distances[0], k) = r2);
        inside[0] |= lanes_of(r2 < limit);
    }
#pragma GCC unroll 2
    for (int64_t n = 1; n < length; n++) {
        uint8_t lanes = 0;
        EACH_FLOATS(k) {
            Floats r2 = FLOATS_AT(distances[n], k) = float32_r2(split, &atom, clusters[n], k);
            *nearest = smaller_floats(*nearest, r2);
            lanes |= lanes_of(r2 < limit);
        }
        inside[n] = lanes;
    }
    return as_mask(inside);
}

#endif
