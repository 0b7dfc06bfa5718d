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

/* From the sites to the atom. Only the first cluster of a row `may_be_own`. */
INLINE Separation separation(const double *xyz, Atom atom, int64_t cluster, int k, int may_be_own) {
    const double *x = xyz + cluster * 3 * CLUSTER + k;
    Separation d = {.x = atom.x - AT(x[0]), .y = atom.y - AT(x[CLUSTER]), .z = atom.z - AT(x[2 * CLUSTER])};
    d.r2 = d.x * d.x + d.y * d.y + d.z * d.z;
    /* In its own cluster an atom pairs only with the sites after it. */
    if (may_be_own && __builtin_expect(cluster == atom.site / CLUSTER, 0))
        d.r2 = if_below(splat(atom.site % CLUSTER - k), (Vector){LANES(LANE, 0)}, d.r2, splat(FAR));
    return d;
}

/* Segments are picked by a bit mask for each stretch: a branch on the distance would often be mispredicted. */
#define EACH_BIT(n, mask) for (uint64_t rest = mask, n; rest && (n = __builtin_ctzll(rest), 1); rest &= rest - 1)

INLINE int64_t stretch_length(int64_t first, int64_t end) { return end - first < STRETCH ? end - first : STRETCH; }

/* Counts the clusters with a site within reach of atom i, and copies them to `found` unless it is NULL. */
static int64_t within(const double *xyz, int64_t i, const int32_t *clusters, int64_t n_clusters, double reach,
                      int32_t *found) {
    Atom atom = atom_at(xyz, i);
    int64_t count = 0;
    for (int64_t first = 0; first < n_clusters; first += STRETCH) {
        uint64_t near = 0;
        for (int64_t n = stretch_length(first, n_clusters) - 1; n >= 0; n--) {
            Vector least = splat(FAR);
            EACH_VECTOR(k) least = smaller(least, separation(xyz, atom, clusters[first + n], k, 1).r2);
            near = 2 * near + (below(least, splat(reach * reach)) != 0);
        }
        if (found)
            EACH_BIT(n, near) found[count++] = clusters[first + n];
        else
            count += __builtin_popcountll(near);
    }
    return count;
}

#endif
