"""Sorts atoms into compact clusters, the leaves of a k-d tree.

Median splits assume no density, so vacuum and far-flung atoms cost nothing.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER

CLUSTER_SIZE = CLUSTER

ctypedef struct Point:
    double x[3]
    double index


def cluster_order(const double[:, ::1] positions):
    """The order in which each CLUSTER_SIZE consecutive atoms lie close together."""
    cdef int64_t i, axis, n = positions.shape[0]
    table = np.empty((n, 4))
    cdef Point *points = <Point *> address(table)
    with nogil:
        for i in range(n):
            points[i].index = i
            for axis in range(3):
                points[i].x[axis] = positions[i, axis]
        split(points, n)
    return table[:, 3].astype(np.int64)


cdef void split(Point *points, int64_t n) noexcept nogil:
    cdef int64_t half = (n + CLUSTER - 1) // CLUSTER // 2 * CLUSTER
    if half:
        partition(points, n, half, longest_axis(points, n))
        split(points, half)
        split(points + half, n - half)


cdef int longest_axis(const Point *points, int64_t n) noexcept nogil:
    cdef double[3] low = [INFINITY, INFINITY, INFINITY], high = [-INFINITY, -INFINITY, -INFINITY]
    cdef int axis, best = 0
    cdef int64_t i
    for i in range(n):
        for axis in range(3):
            low[axis], high[axis] = min(low[axis], points[i].x[axis]), max(high[axis], points[i].x[axis])
    for axis in range(1, 3):
        if high[axis] - low[axis] > high[best] - low[best]:
            best = axis
    return best


cdef void partition(Point *points, int64_t n, int64_t rank, int axis) noexcept nogil:
    """Quickselect: moves the `rank` lowest points to the front."""
    cdef int64_t first = 0, last = n - 1, i, j
    cdef uint64_t random = n
    cdef double pivot
    while first < last:
        # A pseudo-random pivot: the regular order of a crystal defeats any fixed choice.
        random = random * 6364136223846793005ULL + 1
        pivot = points[first + <int64_t> (random >> 24) % (last - first + 1)].x[axis]
        i, j = first, last
        while i <= j:
            while points[i].x[axis] < pivot:
                i += 1
            while points[j].x[axis] > pivot:
                j -= 1
            if i <= j:
                points[i], points[j] = points[j], points[i]
                i += 1
                j -= 1
        if j < rank:
            first = i
        if rank < i:
            last = j
