cimport cython
from libc.stdint cimport int64_t, uint8_t

from qte._kernels.simd cimport PairList, Part, Pass

# What a pass adds up.
cdef enum Number:
    DOUBLES
    FLOATS
    INTEGERS


@cython.final
cdef class Team:
    cdef const void *subject  # of the passes
    cdef int64_t n_sites
    cdef int n_parts
    cdef int64_t[::1] bounds
    cdef uint8_t[:, ::1] touched  # [part, block]: whether the part writes there
    cdef double[:, ::1] sums  # [part, entry]: all zero between passes

    cdef void divide(self, const void *subject, const PairList *pairs, int64_t n_rows, int threads)
    cdef object run(self, Pass rows, Part work, Number number=*, double unit=*, int components=*)
    cdef void run_part(self, Pass rows, Part work, int64_t part) noexcept nogil
    cdef void collect(self, double *y, int64_t block, Number number, double unit,
                      int components) noexcept nogil
