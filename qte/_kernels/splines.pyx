"""Spreads charges onto a mesh with B-splines, and gathers values from it with the same weights.

The mesh is [plane, row, column]. An atom touches `order` points along each axis, from the point below it
onward. Rows wrap around; planes and columns must have room for it. Each sum runs in one order, whatever the
number of threads.
"""

from functools import cache
from math import comb, factorial

import numpy as np

from cython cimport final
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from qte._kernels.simd cimport loops


cdef extern from "loops/splines.h" nogil:
    ctypedef struct Stencils:
        int64_t order
        int64_t n_rows
        int64_t n_columns
        const int32_t *corners
        const int64_t *atoms
        const double *weights[3]
        int64_t first
        int64_t last

    ctypedef struct SplineLoops:
        void (*weigh)(const Stencils *, const double *, const double *, double *) noexcept nogil
        void (*spread)(const Stencils *, const double *, int64_t, int64_t, double *) noexcept nogil
        void (*gather)(const Stencils *, const double *, double *) noexcept nogil

ORDERS = (4, 8, 12)


@final
cdef class Splines:
    """The weights of atoms at `places`, which count mesh points."""

    cdef const SplineLoops *loops
    cdef tuple shape
    cdef int64_t n_atoms, n_planes, n_rows, n_columns, order
    cdef int threads
    cdef int64_t[::1] atoms  # sorted by plane and row, as are the arrays below
    cdef int32_t[:, ::1] corners
    cdef double[:, ::1] offsets
    cdef double[:, :, ::1] weights
    cdef int64_t[::1] starts  # the first atom of each plane
    cdef int64_t[::1] cuts  # the first plane of each thread

    def __init__(self, const double[:, ::1] places, tuple shape, int64_t order, int threads):
        if order not in ORDERS:
            raise ValueError(f"there are no splines of order {order}")
        self.loops = <const SplineLoops *> loops().splines
        self.n_atoms, self.shape, self.order, self.threads = places.shape[0], shape, order, threads
        self.n_planes, self.n_rows, self.n_columns = shape
        self.sort(places)
        cuts = np.searchsorted(self.starts, np.arange(1, threads) * self.n_atoms // threads) + order // 2
        self.cuts = np.minimum([0, *cuts, self.n_planes], self.n_planes)
        self.weights = np.empty((3, self.n_atoms, order))
        for axis in range(3):
            self.weigh(_polynomials(order), axis, self.weights[axis])

    def spread(self, const double[::1] q, double[:, :, ::1] mesh):
        """Overwrite the mesh with these charges. Each thread fills planes of its own."""
        self.require_fit(mesh)
        if q.shape[0] != self.n_atoms:
            raise ValueError("one charge is needed for each atom")
        cdef int64_t thread, first, last
        cdef Stencils part
        for thread in prange(self.threads, nogil=True, schedule="static", num_threads=self.threads):
            first, last = self.cuts[thread], self.cuts[thread + 1]
            if first < last:
                memset(&mesh[first, 0, 0], 0, (last - first) * self.n_rows * self.n_columns * sizeof(double))
            if first < last and self.n_atoms:
                part = self.stencils(self.starts[max(first - self.order + 1, 0)], self.starts[last])
                self.loops.spread(&part, &q[0], first, last, &mesh[0, 0, 0])

    def values(self, const double[:, :, ::1] mesh):
        """The mesh's value at each atom. This is the transpose of `spread`."""
        return self.gather(mesh, 0, self.weights[0])

    def gradients(self, const double[:, :, ::1] mesh):
        """The gradient of `values` by each place, [atom, axis]."""
        polynomials, slopes = _polynomials(self.order), np.empty((self.n_atoms, self.order))
        derivatives = np.roll(polynomials * np.arange(self.order - 1, -1, -1)[:, None], 1, axis=0)
        result = np.empty((self.n_atoms, 3))
        for axis in range(3):
            self.weigh(derivatives, axis, slopes)
            result[:, axis] = self.gather(mesh, axis, slopes)
        return result

    cdef sort(self, const double[:, ::1] places):
        cdef int64_t n = self.n_atoms, halo = self.order - 1, atom, axis, line, slot
        cdef int64_t[3] limits = [self.n_planes - halo, self.n_rows, self.n_columns - halo]
        cdef int64_t[::1] slots = np.zeros(self.n_planes * self.n_rows + 1, np.int64)
        for atom in range(n):
            for axis in range(3):
                if not 0 <= places[atom, axis] < limits[axis]:
                    raise ValueError("an atom lies outside the mesh")
            slots[<int64_t>places[atom, 0] * self.n_rows + <int64_t>places[atom, 1] + 1] += 1
        slots = np.cumsum(slots)
        self.starts = slots[::self.n_rows].copy()
        self.atoms, self.corners = np.empty(n, np.int64), np.empty((n, 3), np.int32)
        self.offsets = np.empty((3, n))
        for atom in range(n):
            line = <int64_t>places[atom, 0] * self.n_rows + <int64_t>places[atom, 1]
            slot = slots[line]
            slots[line] += 1
            self.atoms[slot] = atom
            for axis in range(3):
                self.corners[slot, axis] = <int32_t>places[atom, axis]
                self.offsets[axis, slot] = places[atom, axis] - self.corners[slot, axis]

    cdef weigh(self, const double[:, ::1] polynomials, int64_t axis, double[:, ::1] weights):
        cdef int64_t thread, n = self.n_atoms, parts = min(self.threads, n)
        cdef Stencils part
        for thread in prange(parts, nogil=True, schedule="static", num_threads=self.threads):
            part = self.stencils(thread * n // parts, (thread + 1) * n // parts)
            self.loops.weigh(&part, &polynomials[0, 0], &self.offsets[axis, 0], &weights[0, 0])

    cdef gather(self, const double[:, :, ::1] mesh, int64_t axis, const double[:, ::1] weights):
        """The mesh's value at each atom, with other weights along one axis."""
        self.require_fit(mesh)
        result = np.empty(self.n_atoms)
        cdef double[::1] out = result
        cdef int64_t thread, n = self.n_atoms, parts = min(self.threads, n)
        cdef Stencils part
        for thread in prange(parts, nogil=True, schedule="static", num_threads=self.threads):
            part = self.stencils(thread * n // parts, (thread + 1) * n // parts)
            part.weights[axis] = &weights[0, 0]
            self.loops.gather(&part, &mesh[0, 0, 0], &out[0])
        return result

    cdef Stencils stencils(self, int64_t first, int64_t last) noexcept nogil:
        cdef Stencils part
        cdef int axis
        part.order, part.n_rows, part.n_columns = self.order, self.n_rows, self.n_columns
        part.corners, part.atoms, part.first, part.last = &self.corners[0, 0], &self.atoms[0], first, last
        for axis in range(3):
            part.weights[axis] = &self.weights[axis, 0, 0]
        return part

    cdef require_fit(self, const double[:, :, ::1] mesh):
        if (mesh.shape[0], mesh.shape[1], mesh.shape[2]) != self.shape:
            raise ValueError(f"the mesh must have the shape {self.shape}")


@cache
def _polynomials(order):
    """[falling power of the offset u, point]: the B-spline Σ_j (−1)^j C(order, j) (x − j)₊^degree / degree!

    Point n has x = u + degree − n.
    """
    degree = order - 1
    result = np.empty((order, order))
    for drop, point in np.ndindex(order, order):
        knots = range(order - point)
        total = sum([(-1) ** j * comb(order, j) * (degree - point - j) ** drop for j in knots])
        result[drop, point] = comb(degree, drop) * total / factorial(degree)
    return result
