"""Neighbour lists from a k-d tree of clusters: half lists of clusters, and full lists of sites."""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memchr, memcpy

from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER, loops

cdef int64_t TWIG = 16  # leaves that are tried in one loop, which spares mispredicted branches
cdef int CHUNK = 16  # clusters that a thread takes at a time

ctypedef struct Bounds:
    double low[3]
    double high[3]

# Clusters first .. last of the k-d order are a node, whose children meet half-way.
# Owned atoms and ghosts form one tree each.
ctypedef struct Search:
    const double *xyz
    const double *site_extra_skins
    const double *extra_skins  # of the clusters
    Bounds *boxes
    int64_t n_owned
    int64_t n_ghosts
    int64_t first_ghost
    int64_t n_clusters
    double reach
    int64_t limit  # on the length of a row
    bint crowded
    # A full list has these too.
    const uint8_t *is_centre
    const int32_t *kinds
    const double *reaches  # [kind, kind]
    int64_t n_kinds


def find_neighbours(const double[:, :, ::1] xyz, int64_t n_owned, int64_t n_ghosts, double reach,
                    site_extra_skins, int64_t max_row, int threads):
    """Returns (offsets, candidates): row i has the ascending clusters candidates[offsets[i]:offsets[i + 1]].

    `xyz` holds the owned atoms and then the ghosts, each in cluster order and padded to whole clusters.
    A pair is within reach if it is nearer than `reach` plus the extra skins of its two sites.
    Returns None, and soon, if a row has more than `max_row` sites.
    """
    cdef Search search = search_among(xyz, n_owned, n_ghosts, reach, max_row // CLUSTER)
    return list_all_rows(search, n_owned, site_extra_skins, threads)


def find_partners(const double[:, :, ::1] xyz, int64_t n_owned, int64_t n_ghosts, reaches, kinds, is_centre,
                  site_extra_skins, int64_t max_row, int threads):
    """Returns (offsets, partners) as `find_neighbours` does, but a centre's row has all sites within reach.

    `reaches` is [kind of the centre, kind].
    """
    cdef Search search = search_among(xyz, n_owned, n_ghosts, max(reaches.max(), 0), max_row)
    search.is_centre, search.kinds = <uint8_t *> address(is_centre), <int32_t *> address(kinds)
    search.reaches, search.n_kinds = <double *> address(reaches), len(reaches)
    return list_all_rows(search, len(kinds), site_extra_skins, threads)


cdef Search search_among(const double[:, :, ::1] xyz, int64_t n_owned, int64_t n_ghosts, double reach,
                         int64_t limit) except *:
    return Search(
        xyz=<double *> address(xyz), site_extra_skins=NULL, extra_skins=NULL, boxes=NULL, n_owned=n_owned,
        n_ghosts=n_ghosts, first_ghost=(n_owned + CLUSTER - 1) // CLUSTER, n_clusters=xyz.shape[0],
        reach=reach, limit=limit, crowded=False, is_centre=NULL, kinds=NULL, reaches=NULL, n_kinds=0,
    )


cdef list_all_rows(Search search, int64_t n_rows, site_extra_skins, int threads):
    cdef int64_t n_clusters = search.n_clusters, n_pieces = (n_rows + CLUSTER - 1) // CLUSTER
    cdef int64_t cluster, i, start, stop
    threads = min(threads, 1 + n_pieces // CHUNK)
    boxes, extra_skins = np.empty((2 * n_clusters, 6)), site_extra_skins.reshape(-1, CLUSTER).max(axis=1)
    search.site_extra_skins = <double *> address(site_extra_skins)
    search.extra_skins = <double *> address(extra_skins)
    search.boxes = <Bounds *> address(boxes)
    scratch, offsets = np.empty((threads, n_clusters), np.int32), np.zeros(n_rows + 1, np.int64)
    pieces = np.zeros(n_pieces, np.uintp)  # each cluster's rows, until their place in the whole is known
    cdef int32_t *near = <int32_t *> address(scratch)
    cdef int64_t *rows = <int64_t *> address(offsets)
    cdef int32_t **found = <int32_t **> address(pieces)
    cdef int32_t *whole
    try:
        with nogil:
            enclose(&search, 0, search.first_ghost, search.n_owned)
            enclose(&search, search.first_ghost, n_clusters, search.first_ghost * CLUSTER + search.n_ghosts)
            for cluster in prange(n_pieces, num_threads=threads, schedule="dynamic", chunksize=CHUNK):
                found[cluster] = list_rows(&search, cluster, n_rows, near + threadid() * n_clusters, rows + 1)
        if search.crowded:
            return None
        for i in range(n_rows):
            rows[i + 1] += rows[i]
        candidates = np.empty(rows[n_rows], np.int32)
        whole = <int32_t *> address(candidates)
        for cluster in range(n_pieces):
            if found[cluster] == NULL:
                raise MemoryError("there is no memory for the neighbour list")
            start, stop = rows[cluster * CLUSTER], rows[min((cluster + 1) * CLUSTER, n_rows)]
            memcpy(whole + start, found[cluster], (stop - start) * sizeof(int32_t))
        return offsets, candidates
    finally:
        for cluster in range(n_pieces):
            free(found[cluster])


cdef int32_t *list_rows(Search *search, int64_t cluster, int64_t n_rows, int32_t *near,
                        int64_t *lengths) noexcept nogil:
    """Returns the rows of one cluster, end to end, in memory that the caller frees."""
    cdef bint is_full = search.is_centre != NULL
    cdef int64_t i, n = 0, count = 0, lowest = 0 if is_full else cluster
    cdef double reach
    if search.crowded:
        return NULL
    if not is_full or memchr(search.is_centre + cluster * CLUSTER, True, CLUSTER):
        n = descend(search, cluster, lowest, 0, search.first_ghost, near)
        n += descend(search, cluster, lowest, search.first_ghost, search.n_clusters, near + n)
    cdef int32_t *rows = <int32_t *> malloc((1 + CLUSTER * n * (CLUSTER if is_full else 1)) * sizeof(int32_t))
    if rows == NULL:
        return NULL
    for i in range(cluster * CLUSTER, min((cluster + 1) * CLUSTER, n_rows)):
        if not is_full:
            reach = search.reach + search.site_extra_skins[i]
            lengths[i] = loops().within(search.xyz, i, near, n, reach, search.extra_skins, rows + count)
        elif search.is_centre[i]:
            lengths[i] = sites_within(search, i, near, n, rows + count)
        count += lengths[i]
        if lengths[i] > search.limit:
            search.crowded = True
    cdef int32_t *shrunk = <int32_t *> realloc(rows, max(count, 1) * sizeof(int32_t))
    return rows if shrunk == NULL else shrunk


cdef int64_t sites_within(const Search *search, int64_t i, const int32_t *clusters, int64_t n_clusters,
                          int32_t *found) noexcept nogil:
    """Copies to `found` the other sites of these clusters that are within reach of i, and counts them."""
    cdef const double *own = search.xyz + i // CLUSTER * 3 * CLUSTER + i % CLUSTER
    cdef const double *reaches = search.reaches + search.kinds[i] * search.n_kinds
    cdef const double *xyz
    cdef double x = own[0], y = own[CLUSTER], z = own[2 * CLUSTER], extra_skin = search.site_extra_skins[i]
    cdef double dx, dy, dz, reach, farthest = search.reach + extra_skin
    cdef double[CLUSTER] r2
    cdef int64_t n, lane, j, count = 0
    for n in range(n_clusters):
        if gap2_to_point(box_of(search, clusters[n], clusters[n] + 1), x, y, z) > farthest * farthest:
            continue
        xyz = search.xyz + clusters[n] * 3 * CLUSTER
        for lane in range(CLUSTER):
            dx, dy, dz = xyz[lane] - x, xyz[CLUSTER + lane] - y, xyz[2 * CLUSTER + lane] - z
            r2[lane] = dx * dx + dy * dy + dz * dz
        for lane in range(CLUSTER):
            found[count] = j = clusters[n] * CLUSTER + lane
            reach = reaches[search.kinds[j]] + extra_skin + search.site_extra_skins[j]
            count += (r2[lane] < reach * fabs(reach)) & (j != i)  # a branch would often be mispredicted
    return count


cdef int64_t descend(const Search *search, int64_t cluster, int64_t lowest, int64_t first, int64_t last,
                     int32_t *near) noexcept nogil:
    """Collects the clusters of a node, from `lowest` on, whose boxes come within reach of `cluster`'s."""
    cdef int64_t leaf, n = 0, middle = (first + last) // 2
    cdef Bounds own = box_of(search, cluster, cluster + 1)[0]
    cdef double reach2 = search.reach * search.reach
    if last <= max(first, lowest) or gap2(&own, box_of(search, first, last)) > reach2:
        return 0
    if last - first <= TWIG:
        for leaf in range(max(first, lowest), last):
            near[n] = leaf
            n += gap2(&own, box_of(search, leaf, leaf + 1)) <= reach2
        return n
    n = descend(search, cluster, lowest, first, middle, near)
    return n + descend(search, cluster, lowest, middle, last, near + n)


cdef inline Bounds *box_of(const Search *search, int64_t first, int64_t last) noexcept nogil:
    # Leaves take the even places; an inner node the odd one where its children meet.
    return search.boxes + (2 * first if last - first == 1 else (first + last) // 2 * 2 - 1)


cdef inline double gap2(const Bounds *a, const Bounds *b) noexcept nogil:
    cdef double gap, total = 0
    cdef int axis
    for axis in range(3):
        gap = max(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis])
        total += gap * (gap + fabs(gap))  # twice max(gap, 0)², without a branch
    return total / 2


cdef inline double gap2_to_point(const Bounds *box, double x, double y, double z) noexcept nogil:
    cdef Bounds point
    point.low[0] = point.high[0] = x
    point.low[1] = point.high[1] = y
    point.low[2] = point.high[2] = z
    return gap2(box, &point)


cdef void enclose(const Search *search, int64_t first, int64_t last, int64_t padding) noexcept nogil:
    """Sets the boxes of a node and all below it. Sites from `padding` on are no atoms."""
    cdef int64_t axis, lane, middle = (first + last) // 2
    cdef Bounds *box = box_of(search, first, last)
    cdef Bounds *left = box_of(search, first, middle)
    cdef Bounds *right = box_of(search, middle, last)
    if last - first == 1:
        for axis in range(3):
            box.low[axis], box.high[axis] = INFINITY, -INFINITY
            for lane in range(min(<int64_t> CLUSTER, padding - first * CLUSTER)):
                box.low[axis] = min(box.low[axis], search.xyz[(3 * first + axis) * CLUSTER + lane])
                box.high[axis] = max(box.high[axis], search.xyz[(3 * first + axis) * CLUSTER + lane])
            box.low[axis] -= search.extra_skins[first]
            box.high[axis] += search.extra_skins[first]
    elif last > first:
        enclose(search, first, middle, padding)
        enclose(search, middle, last, padding)
        for axis in range(3):
            box.low[axis] = min(left.low[axis], right.low[axis])
            box.high[axis] = max(left.high[axis], right.high[axis])
