"""Puts the sites where the pair kernels read them."""

import numpy as np

from libc.stdint cimport int64_t

from qte._kernels.memory cimport address, aligned_empty
from qte._kernels.simd cimport CLUSTER

cdef double NOWHERE = 1e15  # Å; where padding sits


def shift_by_images(const double[:, ::1] positions, const int64_t[:, ::1] images,
                    const double[:, ::1] vectors):
    """positions + images @ vectors"""
    result = np.empty((positions.shape[0], 3))
    cdef double *out = <double *> address(result)
    cdef int64_t n, k
    with nogil:
        for n in range(positions.shape[0]):
            for k in range(3):
                out[3 * n + k] = positions[n, k] + shift(&images[n, 0], &vectors[0, k])
    return result


def arrange_in_clusters(const double[:, ::1] positions, const int64_t[:, ::1] images,
                        const double[:, ::1] vectors, const double[::1] weights):
    """positions + images @ vectors, as [cluster, axis, lane]. Sites without weight are padding."""
    result = aligned_empty((positions.shape[0] // CLUSTER, 3, CLUSTER), np.float64)
    cdef double *xyz = <double *> address(result)
    cdef int64_t n, k
    cdef double x
    with nogil:
        for n in range(positions.shape[0]):
            for k in range(3):
                x = positions[n, k] + shift(&images[n, 0], &vectors[0, k])
                xyz[(n // CLUSTER * 3 + k) * CLUSTER + n % CLUSTER] = x if weights[n] else NOWHERE
    return result


cdef inline double shift(const int64_t *image, const double *column) noexcept nogil:
    return image[0] * column[0] + image[1] * column[3] + image[2] * column[6]
