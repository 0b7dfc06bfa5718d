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

# The planes that cut one region along one axis.
ctypedef struct Axis:
    const double *cuts
    int64_t n_boxes
    bint is_periodic

ctypedef struct Found:
    int64_t *points
    int64_t *ranks
    int64_t *images
    int64_t count


@cython.final
cdef class GridBoxes:
    """Space is cut into layers along the first axis, each layer into columns, and each column into boxes.

    `cuts` holds, for each axis, the fractional coordinates of the planes as [region that they cut, plane].
    """

    cdef Axis axes[3]
    cdef tuple cuts

    def __init__(self, tuple cuts, pbc):
        self.cuts = cuts
        for k in range(3):
            self.axes[k] = Axis(<double *> address(cuts[k]), cuts[k].shape[1] + 1, pbc[k])

    def count(self, const double[:, ::1] fractional, const double[::1] reach):
        """The number of (point, box) with the point within `reach` of the box along every axis."""
        cdef int64_t n, a, b, layer, total = 0
        cdef Axis layers = self.axes[0], columns, boxes
        cdef double x, y, z
        for n in range(fractional.shape[0]):
            x, y, z = fractional[n, 0], fractional[n, 1], fractional[n, 2]
            for a in range(box_at(layers, x - reach[0]), box_at(layers, x + reach[0]) + 1):
                layer = wrap(layers, a)
                columns = within(self.axes[1], layer)
                for b in range(box_at(columns, y - reach[1]), box_at(columns, y + reach[1]) + 1):
                    boxes = within(self.axes[2], layer * columns.n_boxes + wrap(columns, b))
                    total += box_at(boxes, z + reach[2]) - box_at(boxes, z - reach[2]) + 1
        return total

    def near(self, const double[:, ::1] fractional, const double[::1] reach, int64_t room, Shell shell):
        """Returns the point, the box's rank, and the image (a, b, c, 0) that it sees, of each such pair.

        `room` is what `count` gave.
        """
        points, ranks = np.empty(room, np.int64), np.empty(room, np.int64)
        images = np.zeros((room, 4), np.int64)
        cdef Found found = Found(
            <int64_t *> address(points), <int64_t *> address(ranks), <int64_t *> address(images), 0
        )
        cdef int64_t n
        with nogil:
            for n in range(fractional.shape[0]):
                self.collect(n, &fractional[n, 0], &reach[0], shell, &found)
        return points[:found.count], ranks[:found.count], images[:found.count]

    cdef inline void collect(self, int64_t point, const double *place, const double *reach, Shell shell,
                             Found *found) noexcept nogil:
        """Goes through the boxes (a, b, c) near one point in lexicographic order.

        A shift by a cell keeps that order, so of any two boxes exactly one precedes the other.
        """
        cdef Axis layers = self.axes[0], columns, boxes
        cdef double x = place[0], y = place[1], z = place[2]
        cdef int64_t a, b, c, layer, column
        cdef int64_t *image
        for a in range(box_at(layers, x - reach[0]), box_at(layers, x + reach[0]) + 1):
            layer = wrap(layers, a)
            columns = within(self.axes[1], layer)
            for b in range(box_at(columns, y - reach[1]), box_at(columns, y + reach[1]) + 1):
                column = layer * columns.n_boxes + wrap(columns, b)
                boxes = within(self.axes[2], column)
                for c in range(box_at(boxes, z - reach[2]), box_at(boxes, z + reach[2]) + 1):
                    if a == box_at(layers, x) and b == box_at(columns, y) and c == box_at(boxes, z):
                        if shell == HALF:
                            return
                        if shell == FULL:
                            continue
                    found.points[found.count] = point
                    found.ranks[found.count] = column * boxes.n_boxes + wrap(boxes, c)
                    image = found.images + 4 * found.count
                    image[0], image[1] = -cell_of(layers, a), -cell_of(columns, b)
                    image[2] = -cell_of(boxes, c)
                    found.count += 1


cdef inline Axis within(Axis axis, int64_t region) noexcept nogil:
    return Axis(axis.cuts + region * (axis.n_boxes - 1), axis.n_boxes, axis.is_periodic)


cdef inline int64_t cell_of(Axis axis, int64_t box) noexcept nogil:
    return box if axis.n_boxes == 1 else <int64_t> floor(box / <double> axis.n_boxes)


cdef inline int64_t wrap(Axis axis, int64_t box) noexcept nogil:
    return box - cell_of(axis, box) * axis.n_boxes


cdef inline int64_t box_at(Axis axis, double x) noexcept nogil:
    cdef double cell = floor(x) if axis.is_periodic else 0
    cdef int64_t box = 0
    while box < axis.n_boxes - 1 and axis.cuts[box] <= x - cell:
        box += 1
    return <int64_t> cell * axis.n_boxes + box
