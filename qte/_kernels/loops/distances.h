/* Distances from one atom to the sites of a cluster. */
#ifndef QTE_DISTANCES_H
#define QTE_DISTANCES_H

#include "vector.h"

#define FAR 1e30

typedef struct {
    int64_t site;
    double x, y, z;
} Atom;

typedef struct {
    Vector x, y, z, r2;
} Separation;

/* Where a site's x stands in an array [cluster][3][CLUSTER]. */
INLINE int64_t place(int64_t site) { return site / CLUSTER * 3 * CLUSTER + site % CLUSTER; }

INLINE Atom atom_at(const double *xyz, int64_t i) {
    const double *x = xyz + place(i);
    return (Atom){i, x[0], x[CLUSTER], x[2 * CLUSTER]};
}

INLINE Separation separation(const double *xyz, Atom atom, int64_t cluster, int k) {
    const double *x = xyz + cluster * 3 * CLUSTER + k;
    Separation d = {.x = AT(x[0]) - atom.x, .y = AT(x[CLUSTER]) - atom.y, .z = AT(x[2 * CLUSTER]) - atom.z};
    d.r2 = d.x * d.x + d.y * d.y + d.z * d.z;
    /* In its own cluster an atom pairs only with the sites after it. */
    if (__builtin_expect(cluster == atom.site / CLUSTER, 0))
        d.r2 = choose((Bits)((Vector){LANES(LANE, 0)} > (double)(atom.site % CLUSTER - k)), d.r2, splat(FAR));
    return d;
}

/* Copies to `found` the clusters with a site within reach of atom i, and counts them. */
static int64_t within(const double *xyz, int64_t i, const int32_t *clusters, int64_t n, double reach,
                      int32_t *found) {
    Atom atom = atom_at(xyz, i);
    int64_t count = 0;
    for (int64_t c = 0; c < n; c++) {
        Vector least = splat(FAR);
        EACH_VECTOR(k) least = smaller(least, separation(xyz, atom, clusters[c], k).r2);
        found[count] = clusters[c];
        count += below(least, splat(reach * reach)) != 0;
    }
    return count;
}

#endif
