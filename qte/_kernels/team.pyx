"""The threads that divide up a pass over a neighbour list."""

import numpy as np

cimport cython
from cython.parallel cimport parallel, prange
from libc.stdint cimport int32_t, int64_t

from qte._kernels.memory cimport address, aligned_empty, aligned_zeros
from qte._kernels.simd cimport CLUSTER, PairList, Part, Pass

# Below this many segments a thread costs more to wake than it saves.
cdef int64_t SEGMENTS_PER_THREAD = 4000

cdef enum:
    BLOCK = 64  # clusters whose sums are collected together

ctypedef fused Summand:
    double
    float
    int32_t


@cython.final
cdef class Team:
    """Each thread has a fixed part of the rows and sums into its own copy of the result. The copies are
    added in order, so a run repeats to the last bit."""

    cdef void divide(self, const void *subject, const PairList *pairs, int64_t n_rows, int threads):
        cdef int64_t part, s, i = 0, n_segments = pairs.offsets[n_rows], size = BLOCK * CLUSTER
        cdef int64_t n_blocks = (pairs.n_sites + size - 1) // size
        self.subject, self.n_sites = subject, pairs.n_sites
        self.n_parts = max(1, min(<int64_t> threads, n_segments // SEGMENTS_PER_THREAD))
        self.bounds = np.zeros(self.n_parts + 1, np.int64)
        self.sums = aligned_zeros((self.n_parts, pairs.n_sites + CLUSTER))
        self.touched = np.zeros((self.n_parts, n_blocks), np.uint8)
        self.touched[0, :] = True
        with nogil:
            for part in range(1, self.n_parts):
                while pairs.offsets[i] < part * n_segments // self.n_parts:
                    i += 1
                self.bounds[part] = i
            self.bounds[self.n_parts] = n_rows
            for part in range(1, self.n_parts):
                for i in range(self.bounds[part], self.bounds[part + 1]):
                    self.touched[part, i // size] = True
                    for s in range(pairs.offsets[i], pairs.offsets[i + 1]):
                        self.touched[part, pairs.candidates[s] // BLOCK] = True

    cdef object run(self, Pass rows, Part work, Number number=DOUBLES, double unit=1, int components=1):
        """Runs a pass, and returns `unit` times the sum of what its parts wrote."""
        if self.sums.shape[1] < components * self.n_sites:
            self.sums = aligned_zeros((self.n_parts, components * self.n_sites + CLUSTER))
        result = aligned_empty((components * self.n_sites,), np.float64)
        cdef double *y = <double *> address(result)
        cdef int64_t part, block
        with nogil:
            if self.n_parts == 1:
                self.run_part(rows, work, 0)
                for block in range(self.touched.shape[1]):
                    self.collect(y, block, number, unit, components)
            else:
                with parallel(num_threads=self.n_parts):  # one region, so that the threads wake once
                    for part in prange(self.n_parts, schedule="static"):
                        self.run_part(rows, work, part)
                    for block in prange(self.touched.shape[1], schedule="static"):
                        self.collect(y, block, number, unit, components)
        return result

    cdef void run_part(self, Pass rows, Part work, int64_t part) noexcept nogil:
        work.first, work.last, work.y = self.bounds[part], self.bounds[part + 1], &self.sums[part, 0]
        rows(self.subject, &work)

    cdef void collect(self, double *y, int64_t block, Number number, double unit,
                      int components) noexcept nogil:
        cdef int64_t part, n, first = components * block * BLOCK * CLUSTER
        cdef int64_t last = components * min((block + 1) * BLOCK * CLUSTER, self.n_sites)
        for n in range(first, last):
            y[n] = 0
        for part in range(self.n_parts):
            if not self.touched[part, block]:
                continue
            if number == DOUBLES:
                move(&self.sums[part, 0], y, first, last, unit)
            elif number == FLOATS:
                move(<float *> &self.sums[part, 0], y, first, last, unit)
            else:
                move(<int32_t *> &self.sums[part, 0], y, first, last, unit)


cdef inline void move(Summand *sums, double *y, int64_t first, int64_t last, double unit) noexcept nogil:
    cdef int64_t n
    for n in range(first, last):
        y[n] += unit * sums[n]
        sums[n] = 0
