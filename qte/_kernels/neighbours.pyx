"""The half neighbour list: for each owned atom, the clusters after it that come within reach."""

import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy

from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER, loops

cdef int64_t TWIG = 16  # leaves that are tried in one loop, which spares mispredicted branches
cdef int CHUNK = 16  # clusters that a thread takes at a time

ctypedef struct Box:
    double low[3]
    double high[3]

# Clusters first .. last of the k-d order are a node, whose children meet half-way.
# Owned atoms and ghosts form one tree each.
ctypedef struct Search:
    const double *xyz
    const double *site_leeways
    const double *leeways  # of the clusters
    Box *boxes
    int64_t n_owned
    int64_t first_ghost
    int64_t n_clusters
    double reach
    int64_t limit  # on the segments of a row
    bint crowded


def find_neighbours(const double[:, :, ::1] xyz, int64_t n_owned, int64_t n_ghosts, double reach,
                    site_leeways, int64_t max_row, int threads):
    """Returns (offsets, candidates): row i has the ascending clusters candidates[offsets[i]:offsets[i + 1]].

    `xyz` holds the owned atoms and then the ghosts, each in cluster order and padded to whole clusters.
    A pair is within reach if it is nearer than `reach` plus the leeways of its two sites.
    Returns None, and soon, if a row has more than `max_row` sites.
    """
    cdef int64_t n_clusters = xyz.shape[0], first_ghost = (n_owned + CLUSTER - 1) // CLUSTER
    cdef int64_t cluster, i, start, stop
    threads = min(threads, 1 + first_ghost // CHUNK)
    boxes, leeways = np.empty((2 * n_clusters, 6)), site_leeways.reshape(-1, CLUSTER).max(axis=1)
    cdef Search search = Search(
        <double *> address(xyz), <double *> address(site_leeways), <double *> address(leeways),
        <Box *> address(boxes), n_owned, first_ghost, n_clusters, reach, max_row // CLUSTER, 0,
    )
    scratch, offsets = np.empty((threads, n_clusters), np.int32), np.zeros(n_owned + 1, np.int64)
    pieces = np.zeros(first_ghost, np.uintp)  # each cluster's rows, until their place in the whole is known
    cdef int32_t *near = <int32_t *> address(scratch)
    cdef int64_t *rows = <int64_t *> address(offsets)
    cdef int32_t **found = <int32_t **> address(pieces)
    cdef int32_t *whole
    try:
        with nogil:
            enclose(&search, 0, first_ghost, n_owned)
            enclose(&search, first_ghost, n_clusters, first_ghost * CLUSTER + n_ghosts)
            for cluster in prange(first_ghost, num_threads=threads, schedule="dynamic", chunksize=CHUNK):
                found[cluster] = list_rows(&search, cluster, near + threadid() * n_clusters, rows + 1)
        if search.crowded:
            return None
        for i in range(n_owned):
            rows[i + 1] += rows[i]
        candidates = np.empty(rows[n_owned], np.int32)
        whole = <int32_t *> address(candidates)
        for cluster in range(first_ghost):
            if found[cluster] == NULL:
                raise MemoryError("there is no memory for the neighbour list")
            start, stop = rows[cluster * CLUSTER], rows[min((cluster + 1) * CLUSTER, n_owned)]
            memcpy(whole + start, found[cluster], (stop - start) * sizeof(int32_t))
        return offsets, candidates
    finally:
        for cluster in range(first_ghost):
            free(found[cluster])


cdef int32_t *list_rows(Search *search, int64_t cluster, int32_t *near, int64_t *lengths) noexcept nogil:
    """Returns the rows of one cluster, end to end, in memory that the caller frees."""
    cdef int64_t i, n, count = 0
    if search.crowded:
        return NULL
    n = descend(search, cluster, 0, search.first_ghost, near)
    n += descend(search, cluster, search.first_ghost, search.n_clusters, near + n)
    cdef int32_t *rows = <int32_t *> malloc(CLUSTER * n * sizeof(int32_t))
    if rows == NULL:
        return NULL
    for i in range(cluster * CLUSTER, min((cluster + 1) * CLUSTER, search.n_owned)):
        lengths[i] = loops().within(
            search.xyz, i, near, n, search.reach + search.site_leeways[i], search.leeways, rows + count
        )
        count += lengths[i]
        if lengths[i] > search.limit:
            search.crowded = True
    cdef int32_t *shrunk = <int32_t *> realloc(rows, max(count, 1) * sizeof(int32_t))
    return rows if shrunk == NULL else shrunk


cdef int64_t descend(const Search *search, int64_t cluster, int64_t first, int64_t last,
                     int32_t *near) noexcept nogil:
    """Collects the clusters of a node, from `cluster` on, whose boxes come within reach of its box."""
    cdef int64_t leaf, n = 0, middle = (first + last) // 2
    cdef Box own = box_of(search, cluster, cluster + 1)[0]
    cdef double reach2 = search.reach * search.reach
    if last <= max(first, cluster) or gap2(&own, box_of(search, first, last)) > reach2:
        return 0
    if last - first <= TWIG:
        for leaf in range(max(first, cluster), last):
            near[n] = leaf
            n += gap2(&own, box_of(search, leaf, leaf + 1)) <= reach2
        return n
    n = descend(search, cluster, first, middle, near)
    return n + descend(search, cluster, middle, last, near + n)


cdef inline Box *box_of(const Search *search, int64_t first, int64_t last) noexcept nogil:
    # Leaves take the even places; an inner node the odd one where its children meet.
    return search.boxes + (2 * first if last - first == 1 else (first + last) // 2 * 2 - 1)


cdef inline double gap2(const Box *a, const Box *b) noexcept nogil:
    cdef double gap, total = 0
    cdef int axis
    for axis in range(3):
        gap = max(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis])
        total += gap * (gap + fabs(gap))  # twice max(gap, 0)², without a branch
    return total / 2


cdef void enclose(const Search *search, int64_t first, int64_t last, int64_t padding) noexcept nogil:
    """Sets the boxes of a node and all below it. Sites from `padding` on are no atoms."""
    cdef int64_t axis, lane, middle = (first + last) // 2
    cdef Box *box = box_of(search, first, last)
    cdef Box *left = box_of(search, first, middle)
    cdef Box *right = box_of(search, middle, last)
    if last - first == 1:
        for axis in range(3):
            box.low[axis], box.high[axis] = INFINITY, -INFINITY
            for lane in range(min(<int64_t> CLUSTER, padding - first * CLUSTER)):
                box.low[axis] = min(box.low[axis], search.xyz[(3 * first + axis) * CLUSTER + lane])
                box.high[axis] = max(box.high[axis], search.xyz[(3 * first + axis) * CLUSTER + lane])
            box.low[axis] -= search.leeways[first]
            box.high[axis] += search.leeways[first]
    elif last > first:
        enclose(search, first, middle, padding)
        enclose(search, middle, last, padding)
        for axis in range(3):
            box.low[axis] = min(left.low[axis], right.low[axis])
            box.high[axis] = max(left.high[axis], right.high[axis])
