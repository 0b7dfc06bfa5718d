"""Moves rows between per-atom arrays and message buffers. All arrays are C-contiguous, with 8-byte items."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qte._kernels.memory cimport Rows, address, aligned_empty, rows_of


def pad(values, int64_t count):
    """The values, and then zeros up to `count` rows."""
    result = aligned_empty((count, *values.shape[1:]), values.dtype)
    cdef Rows source = rows_of(values)
    cdef int64_t *target = <int64_t *> address(result)
    cdef int64_t n_copied = min(count, source.count) * source.width
    memcpy(target, source.start, 8 * n_copied)
    memset(target + n_copied, 0, 8 * (count * source.width - n_copied))
    return result


def sum_and_maximise(incoming, own, datatype):
    """An MPI operation on float64 messages of a count n, then n numbers to sum, then numbers to maximise.

    It is compiled because Python would run signal handlers inside it, and MPI cannot pass an exception on.
    """
    cdef const double *theirs = <double *> address(incoming)
    cdef double *ours = <double *> address(own)
    cdef int64_t n, end = 1 + <int64_t> ours[0]
    for n in range(1, end):
        ours[n] += theirs[n]
    for n in range(end, len(own) // sizeof(double)):
        if theirs[n] > ours[n] or theirs[n] != theirs[n]:  # a NaN prevails
            ours[n] = theirs[n]


@cython.final
cdef class RowMap:
    """Row origins[n] of one array goes to row ends[n] of another. The caller may rewrite both lists."""

    cdef const int64_t[::1] origins
    cdef const int64_t[::1] ends

    def __init__(self, const int64_t[::1] origins, const int64_t[::1] ends):
        self.origins, self.ends = origins, ends

    def copy(self, values, out):
        cdef Rows rows = rows_of(values)
        cdef const int64_t *source = <int64_t *> rows.start
        cdef int64_t *target = <int64_t *> rows_of(out).start
        cdef int64_t n, k, width = rows.width
        with nogil:
            if width == 1:
                for n in range(self.ends.shape[0]):
                    target[self.ends[n]] = source[self.origins[n]]
            else:
                for n in range(self.ends.shape[0]):
                    for k in range(width):
                        target[self.ends[n] * width + k] = source[self.origins[n] * width + k]

    def add(self, values, out):
        """Adds rows of floats to their ends, which may repeat."""
        cdef Rows rows = rows_of(values)
        cdef const double *source = <double *> rows.start
        cdef double *target = <double *> rows_of(out).start
        cdef int64_t n, k, width = rows.width
        with nogil:
            for k in range(width):
                for n in range(self.ends.shape[0]):
                    target[self.ends[n] * width + k] += source[self.origins[n] * width + k]
