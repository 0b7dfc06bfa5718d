"""Moves rows between per-atom arrays and message buffers."""

from libc.stdint cimport int64_t


def gather(const int64_t[:, ::1] values, const int64_t[::1] rows, int64_t[:, ::1] buffer):
    """buffer = values[rows], on the 8-byte words of any type."""
    cdef int64_t n, k
    with nogil:
        for k in range(values.shape[1]):
            for n in range(rows.shape[0]):
                buffer[n, k] = values[rows[n], k]


def scatter(const int64_t[:, ::1] buffer, const int64_t[::1] rows, int64_t[:, ::1] values):
    """values[rows] = buffer, on the 8-byte words of any type."""
    cdef int64_t n, k
    with nogil:
        for k in range(values.shape[1]):
            for n in range(rows.shape[0]):
                values[rows[n], k] = buffer[n, k]


def accumulate(const double[:, ::1] buffer, const int64_t[::1] rows, double[:, ::1] values):
    """values[rows] += buffer, where rows may repeat."""
    cdef int64_t n, k
    with nogil:
        for k in range(values.shape[1]):
            for n in range(rows.shape[0]):
                values[rows[n], k] += buffer[n, k]
