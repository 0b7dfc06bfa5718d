"""Small dense algebra on per-atom arrays.

NumPy would hand these to BLAS, whose own threads fight with ours and with the other ranks.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t


def transform(const double[:, ::1] vectors, const double[:, :] matrix):
    """vectors @ matrix, for a 3 × 3 matrix."""
    result = np.empty((vectors.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef double[3][3] m = np.asarray(matrix).tolist()
    cdef const double *v
    cdef int64_t n, k
    with nogil:
        for n in range(vectors.shape[0]):
            v = &vectors[n, 0]
            for k in range(3):
                out[n, k] = v[0] * m[0][k] + v[1] * m[1][k] + v[2] * m[2][k]
    return result


def longest(const double[:, ::1] vectors):
    """The largest length among 3-vectors, 0 if there are none."""
    cdef double largest = 0
    cdef const double *v
    cdef int64_t n
    with nogil:
        for n in range(vectors.shape[0]):
            v = &vectors[n, 0]
            largest = max(largest, v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
    return sqrt(largest)
