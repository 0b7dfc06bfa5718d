"""Puts the sites where the pair kernels read them."""

from libc.stdint cimport int64_t

from qte._kernels.memory cimport aligned_zeros
from qte._kernels.simd cimport CLUSTER

cdef double NOWHERE = 1e15  # Å; where padding sits


def clustered(const double[:, ::1] positions, const int64_t[:, ::1] images, const double[:, ::1] vectors,
              const double[::1] weights):
    """positions + images @ vectors, as [cluster, axis, lane]. Sites without weight are padding."""
    result = aligned_zeros((positions.shape[0] // CLUSTER, 3, CLUSTER))
    cdef double[:, :, ::1] xyz = result
    cdef int64_t n, k
    cdef const int64_t *image
    cdef double shift
    with nogil:
        for n in range(positions.shape[0]):
            image = &images[n, 0]
            for k in range(3):
                shift = image[0] * vectors[0, k] + image[1] * vectors[1, k] + image[2] * vectors[2, k]
                xyz[n // CLUSTER, k, n % CLUSTER] = positions[n, k] + shift if weights[n] else NOWHERE
    return result
