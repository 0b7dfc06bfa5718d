"""Finds the boxes of the processor grid that lie near a point. Indices count on through periodic images."""

import numpy as np

cimport cython
from libc.math cimport floor
from libc.stdint cimport int64_t

from qte._kernels.memory cimport address

# Which of the boxes near a point count.
cpdef enum Shell:
    HALF  # those that lexicographically precede its own
    FULL  # all but its own
    WITH_OWN_BOX

ctypedef struct Axis:
    const double *cuts
    int64_t n_boxes
    bint is_periodic


@cython.final
cdef class Boxes:
    """`cuts` holds, for each axis, the fractional coordinates of the planes between the boxes."""

    cdef Axis axes[3]
    cdef tuple cuts

    def __init__(self, tuple cuts, pbc):
        self.cuts = cuts
        for k in range(3):
            self.axes[k] = Axis(<double *> address(cuts[k]), len(cuts[k]) + 1, pbc[k])

    def count(self, const double[:, ::1] fractional, const double[::1] reach):
        """The number of (point, box) with the point within `reach` of the box along every axis."""
        cdef int64_t n, k, boxes, total = 0
        for n in range(fractional.shape[0]):
            boxes = 1
            for k in range(3):
                boxes *= 1 + (
                    box_at(self.axes[k], fractional[n, k] + reach[k])
                    - box_at(self.axes[k], fractional[n, k] - reach[k])
                )
            total += boxes
        return total

    def near(self, const double[:, ::1] fractional, const double[::1] reach, int64_t room, Shell shell):
        """For each of those: the point, the box's rank, and the image (a, b, c, 0) that the rank sees.

        `room` is their `count`.
        """
        points, ranks = np.empty(room, np.int64), np.empty(room, np.int64)
        images = np.zeros((room, 4), np.int64)
        cdef int64_t *point = <int64_t *> address(points)
        cdef int64_t *rank = <int64_t *> address(ranks)
        cdef int64_t *image = <int64_t *> address(images)
        cdef int64_t[3] first, last, own, box
        cdef int64_t n, k, found = 0
        cdef bint is_own
        with nogil:
            for n in range(fractional.shape[0]):
                for k in range(3):
                    own[k] = box_at(self.axes[k], fractional[n, k])
                    box[k] = first[k] = box_at(self.axes[k], fractional[n, k] - reach[k])
                    last[k] = box_at(self.axes[k], fractional[n, k] + reach[k])
                while True:
                    is_own = box[0] == own[0] and box[1] == own[1] and box[2] == own[2]
                    if shell == WITH_OWN_BOX or not is_own:
                        point[found], rank[found] = n, self.locate(box, image + 4 * found)
                        found += 1
                    if (shell == HALF and is_own) or not advance(box, first, last):
                        break
        return points[:found], ranks[:found], images[:found]

    cdef inline int64_t locate(self, const int64_t *box, int64_t *image) noexcept nogil:
        """Returns the box's rank, and sets the image that takes the box there."""
        cdef int64_t k, n_boxes, rank = 0
        for k in range(3):
            n_boxes = self.axes[k].n_boxes
            image[k] = -<int64_t> floor(box[k] / <double> n_boxes)
            rank = rank * n_boxes + box[k] + image[k] * n_boxes
        return rank


cdef inline bint advance(int64_t *box, const int64_t *first, const int64_t *last) noexcept nogil:
    """To the next box in lexicographic order, if there is one."""
    cdef int k
    for k in range(2, -1, -1):
        if box[k] < last[k]:
            box[k] += 1
            return True
        box[k] = first[k]
    return False


cdef inline int64_t box_at(Axis axis, double x) noexcept nogil:
    cdef double cell = floor(x) if axis.is_periodic else 0
    cdef int64_t box = 0
    while box < axis.n_boxes - 1 and axis.cuts[box] <= x - cell:
        box += 1
    return <int64_t> cell * axis.n_boxes + box
