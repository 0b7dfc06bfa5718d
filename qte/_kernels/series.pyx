"""Newton's backward differences of a per-atom quantity, [atom, order], NaN where an atom is too young."""

import numpy as np

from libc.stdint cimport int64_t


def term_sizes(const double[:, ::1] differences, const double[::1] weights):
    """Σ weights term², for each order."""
    result = np.zeros(differences.shape[1])
    cdef double[::1] sizes = result
    cdef int64_t n, k
    with nogil:
        for n in range(differences.shape[0]):
            for k in range(differences.shape[1]):
                sizes[k] += weights[n] * known(differences[n, k]) ** 2
    return result


def partial_sum(const double[:, ::1] differences, int64_t n_terms):
    result = np.zeros(differences.shape[0])
    cdef double[::1] sums = result
    cdef int64_t n, k
    with nogil:
        for n in range(differences.shape[0]):
            for k in range(n_terms):
                sums[n] += known(differences[n, k])
    return result


def extend(const double[:, ::1] differences, const double[::1] latest):
    """The table one step on: ∇ᵏ⁺¹x = ∇ᵏx − ∇ᵏx_last."""
    result = np.empty((differences.shape[0], differences.shape[1]))
    cdef double[:, ::1] table = result
    cdef int64_t n, k
    with nogil:
        for n in range(differences.shape[0]):
            table[n, 0] = latest[n]
            for k in range(1, differences.shape[1]):
                table[n, k] = table[n, k - 1] - differences[n, k - 1]
    return result


cdef inline double known(double x) noexcept nogil:
    return x if x == x else 0
