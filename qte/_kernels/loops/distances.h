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
#define EACH_BIT(n, mask) \
    for (uint64_t rest = mask, n; rest && (n = __builtin_ctzll(rest), 1); rest &= rest - 1)

INLINE int64_t stretch_length(int64_t first, int64_t end) {
    return end - first < STRETCH ? end - first : STRETCH;
}

INLINE Vector least_r2(const double *xyz, Atom atom, int64_t cluster, int may_be_own) {
    Vector least = separation(xyz, atom, cluster, 0, may_be_own).r2;
    EACH_VECTOR(k)
        if (k) least = smaller(least, separation(xyz, atom, cluster, k, may_be_own).r2);
    return least;
}

INLINE int reaches(const double *xyz, Atom atom, int64_t cluster, double reach, int may_be_own) {
    return below(least_r2(xyz, atom, cluster, may_be_own), splat(reach * reach));
}

/* Copies to `found` the clusters with a site within reach of atom i, and counts them. Its own comes first.
 * A cluster's extra skin adds to the reach. */
static int64_t within(const double *xyz, int64_t i, const int32_t *clusters, int64_t n_clusters, double reach,
                      const double *extra_skins, int32_t *found) {
    const Atom atom = atom_at(xyz, i);
    int64_t count = 0;
    for (int64_t first = 0; first < n_clusters; first += STRETCH, clusters += STRETCH) {
        uint8_t is_near[STRETCH] = {reaches(xyz, atom, clusters[0], reach + extra_skins[clusters[0]], 1)};
#pragma GCC unroll 2
        for (int64_t n = 1, length = stretch_length(first, n_clusters); n < length; n++)
            is_near[n] = reaches(xyz, atom, clusters[n], reach + extra_skins[clusters[n]], 0);
        EACH_BIT(n, as_mask(is_near)) found[count++] = clusters[n];
    }
    return count;
}

/* y_i = the smallest r² in row i of the list, up to the cutoff, as a fill would find it. */
static void find_nearest(const void *matrix, const Part *w) {
    const Matrix *m = matrix;
    for (int64_t i = w->first; i < w->last; i++) {
        const Atom atom = atom_at(m->list.xyz, i);
        Vector nearest = splat(m->table.end);
        for (int64_t s = m->list.offsets[i], end = m->list.offsets[i + 1]; s < end; s++)
            nearest = smaller(nearest, least_r2(m->list.xyz, atom, m->list.candidates[s], 1));
        w->y[i] = smallest(nearest);
    }
}

#endif
