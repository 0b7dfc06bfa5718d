"""Moves rows between per-atom arrays and message buffers. All arrays are C-contiguous, with 8-byte items."""

cimport cython
from libc.stdint cimport int64_t

from qte._kernels.memory cimport address


@cython.final
cdef class RowMap:
    """Row origins[n] of one array goes to row ends[n] of another. The caller may rewrite both lists."""

    cdef const int64_t[::1] origins
    cdef const int64_t[::1] ends

    def __init__(self, const int64_t[::1] origins, const int64_t[::1] ends):
        self.origins, self.ends = origins, ends

    def copy(self, values, out, int64_t width):
        cdef const int64_t *source = <int64_t *> address(values)
        cdef int64_t *target = <int64_t *> address(out)
        cdef int64_t n, k
        with nogil:
            if width == 1:
                for n in range(self.ends.shape[0]):
                    target[self.ends[n]] = source[self.origins[n]]
            else:
                for n in range(self.ends.shape[0]):
                    for k in range(width):
                        target[self.ends[n] * width + k] = source[self.origins[n] * width + k]

    def add(self, values, out, int64_t width):
        """For floats; ends may repeat."""
        cdef const double *source = <double *> address(values)
        cdef double *target = <double *> address(out)
        cdef int64_t n, k
        with nogil:
            for k in range(width):
                for n in range(self.ends.shape[0]):
                    target[self.ends[n] * width + k] += source[self.origins[n] * width + k]
