"""Small dense algebra on per-atom arrays.

NumPy would hand some of these to BLAS, whose own threads fight with ours and with the other ranks,
and make several passes with temporaries for the others.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from qte._kernels.memory cimport Rows, rows_of


def dot(weights, a, b):
    """Σ weights a b"""
    cdef int64_t n, k, size = len(weights), whole = size - size % 4
    cdef const double *w = floats(weights, size)
    cdef const double *x = floats(a, size)
    cdef const double *y = floats(b, size)
    cdef double[4] sums = [0, 0, 0, 0]
    with nogil:
        for n in range(0, whole, 4):
            for k in range(4):
                sums[k] += w[n + k] * x[n + k] * y[n + k]
        for n in range(whole, size):
            sums[0] += w[n] * x[n] * y[n]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


def largest(const double[::1] a):
    """max |a|: 0 if a is empty, infinite if it holds a NaN."""
    cdef int64_t n, k, size = a.shape[0], whole = size - size % 8
    # Eight maxima, so that no comparison waits for the last.
    cdef double[8] most = [0, 0, 0, 0, 0, 0, 0, 0], sums = [0, 0, 0, 0, 0, 0, 0, 0]
    with nogil:
        for n in range(0, whole, 8):
            for k in range(8):
                most[k] = max(most[k], fabs(a[n + k]))
                sums[k] += fabs(a[n + k])  # keeps a NaN, which the maximum loses
        for n in range(whole, size):
            most[0], sums[0] = max(most[0], fabs(a[n])), sums[0] + fabs(a[n])
        for k in range(1, 8):
            most[0], sums[0] = max(most[0], most[k]), sums[0] + sums[k]
    return most[0] if sums[0] == sums[0] else INFINITY


def transform(const double[:, ::1] vectors, const double[:, :] matrix):
    """vectors @ matrix, for a 3 × 3 matrix."""
    result = np.empty((vectors.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef int64_t n, k
    with nogil:
        for n in range(vectors.shape[0]):
            for k in range(3):
                out[n, k] = times(&vectors[n, 0], matrix, k)
    return result


def moment(const double[::1] weights, const double[:, ::1] vectors):
    """Σ weights vectors"""
    cdef double x = 0, y = 0, z = 0
    cdef int64_t n
    with nogil:
        for n in range(vectors.shape[0]):
            x += weights[n] * vectors[n, 0]
            y += weights[n] * vectors[n, 1]
            z += weights[n] * vectors[n, 2]
    return x, y, z


def two_farthest(const double[:, ::1] a, const double[:, ::1] b, const double[::1] extra_skins):
    """The two largest of |a_n − b_n| − extra_skin_n, or 0."""
    cdef double excess, first = 0, second = 0
    cdef Py_ssize_t n
    with nogil:
        for n in range(a.shape[0]):
            excess = sqrt((a[n, 0] - b[n, 0]) ** 2 + (a[n, 1] - b[n, 1]) ** 2 + (a[n, 2] - b[n, 2]) ** 2)
            excess -= extra_skins[n]
            if excess > second:
                first, second = max(first, excess), min(first, excess)
    return first, second


def nearest_images(const double[:, ::1] positions, const double[:, ::1] targets,
                   const double[:, :] to_fractional, const double[:, :] vectors):
    """positions + rint((targets − positions) @ to_fractional) @ vectors"""
    result = np.empty((positions.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef double[3] gap, shift
    cdef double rounder = 3 * 2.0**51  # adding it leaves no bits for a fraction
    cdef int64_t n, k
    with nogil:
        for n in range(positions.shape[0]):
            for k in range(3):
                gap[k] = targets[n, k] - positions[n, k]
            for k in range(3):
                shift[k] = times(gap, to_fractional, k) + rounder - rounder
            for k in range(3):
                out[n, k] = positions[n, k] + times(shift, vectors, k)
    return result


cdef const double *floats(array, int64_t size) except? NULL:
    cdef Rows rows = rows_of(array)
    if rows.count * rows.width != size:
        raise ValueError(f"expected {size} numbers")
    return <double *> rows.start


cdef inline double times(const double *v, const double[:, :] matrix, int64_t column) noexcept nogil:
    return v[0] * matrix[0, column] + v[1] * matrix[1, column] + v[2] * matrix[2, column]
