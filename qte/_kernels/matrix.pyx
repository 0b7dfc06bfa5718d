"""A tabulated function of distance on a neighbour list, and the threaded passes over it."""

import numpy as np

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t

from qte._kernels.memory import aligned_zeros

from qte._kernels.simd cimport CLUSTER, Pairs, Pass, Table, loops

# Below this many segments a thread costs more to wake than it saves.
cdef int64_t SEGMENTS_PER_THREAD = 2000


cdef class PairMatrix:
    """a_ij = min(weight_i, weight_j) g(r_ij), stored once per pair.

    Vectors in and out have one entry per site: the caller fills the ghosts and folds them back.
    Each thread has a fixed part of the rows and sums into its own copy of the result, and the copies
    are added in order, so a run repeats to the last bit.
    """

    cdef Pairs pairs
    cdef int n_parts
    cdef int64_t n_clusters
    cdef int64_t[::1] bounds
    cdef uint8_t[:, ::1] touched  # [cluster, part]: whether the part writes there
    cdef double[:, ::1] sums  # [part, entry]: all zero between passes
    cdef const double[:, :, ::1] xyz
    cdef tuple buffers  # keeps alive what `pairs` points into
    cdef readonly object nearest

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int32_t[::1] kinds,
                 const double[::1] weights, table, int threads):
        cdef int64_t n_rows = offsets.shape[0] - 1, n_segments = candidates.shape[0]
        cdef const double[:, :, :, ::1] coefficients = table.coefficients
        cdef int64_t[:, ::1] ranges = np.zeros((2, n_rows), np.int64)
        cdef int32_t[::1] columns = np.zeros(n_segments, np.int32)
        cdef double[::1] values = aligned_zeros(n_segments * CLUSTER)
        self.nearest = np.zeros(n_rows)
        cdef double[::1] nearest = self.nearest
        self.buffers = (offsets, candidates, kinds, weights, coefficients, ranges, columns, values)
        self.pairs = Pairs(
            xyz=NULL, weights=&weights[0], kinds=&kinds[0],
            table=Table(&coefficients[0, 0, 0, 0], coefficients.shape[0], coefficients.shape[2],
                        table.origin, 1 / table.width, table.cutoff),
            offsets=&offsets[0], candidates=&candidates[0], starts=&ranges[0, 0], stops=&ranges[1, 0],
            columns=&columns[0], values=&values[0], nearest=&nearest[0], ledger=NULL,
        )
        self.n_clusters = kinds.shape[0] // CLUSTER
        self.n_parts = max(1, min(<int64_t> threads, n_segments // SEGMENTS_PER_THREAD))
        shares = np.arange(self.n_parts) * n_segments // self.n_parts
        self.bounds = np.append(np.searchsorted(offsets, shares), n_rows)
        self.sums = aligned_zeros(self.n_parts, 3 * kinds.shape[0])
        self.touched = np.zeros((self.n_clusters, self.n_parts), np.uint8)
        with nogil:
            self.mark_touched()

    cdef void mark_touched(self) noexcept nogil:
        cdef int64_t part, i, s
        for part in range(self.n_parts):
            for i in range(self.bounds[part], self.bounds[part + 1]):
                self.touched[i // CLUSTER, part] = True
                for s in range(self.pairs.offsets[i], self.pairs.offsets[i + 1]):
                    self.touched[self.pairs.candidates[s], part] = True

    cdef void run(self, Pass rows, const double *x) noexcept:
        cdef int part
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts, schedule="static"):
            rows(&self.pairs, self.bounds[part], self.bounds[part + 1], x, &self.sums[part, 0])

    cdef object summed(self, Pass rows, const double *x, int components=1):
        """Runs a pass and adds up what its parts wrote."""
        cdef int64_t cluster, part, entry, size = components * CLUSTER
        result = np.zeros(self.n_clusters * size)
        cdef double[::1] y = result
        self.run(rows, x)
        for cluster in prange(self.n_clusters, nogil=True, num_threads=self.n_parts, schedule="static"):
            for part in range(self.n_parts):
                if self.touched[cluster, part]:
                    for entry in range(cluster * size, (cluster + 1) * size):
                        y[entry] += self.sums[part, entry]
                        self.sums[part, entry] = 0
        return result

    def fill(self, const double[:, :, ::1] xyz):
        """Evaluates the matrix at these positions; `nearest` then holds each row's smallest r²."""
        self.xyz = xyz
        self.pairs.xyz = &xyz[0, 0, 0]
        self.run(loops().fill, NULL)

    def product(self, const double[::1] x):
        """Σ_j a_ij x_j"""
        return self.summed(loops().product, &x[0])

    def squares(self, const double[::1] x):
        """Σ_j a_ij² x_j"""
        return self.summed(loops().squares, &x[0])

    def laplacian(self, const double[::1] x):
        """Σ_j a_ij² (x_i − x_j)"""
        return self.summed(loops().laplacian, &x[0])

    def normalise(self, const double[::1] s):
        """a_ij ← a_ij √(2 / (s_i + s_j)), where s > 0 on every site."""
        self.run(loops().normalise, &s[0])

    def forces(self, const double[::1] q):
        """−∇ Σ_pairs a_ij q_i q_j, one row per site."""
        blocks = self.summed(loops().forces, &q[0], 3).reshape(-1, 3, CLUSTER)
        return np.ascontiguousarray(blocks.transpose(0, 2, 1)).reshape(-1, 3)

    def transfers(self, double[:, ::1] ledger):
        """Σ_j a_ij p_ij"""
        self.pairs.ledger = &ledger[0, 0]
        return self.summed(loops().transfers, NULL)

    def record(self, double[:, ::1] ledger, const double[::1] u):
        """p_ij += a_ij (u_j − u_i), and p_ij = 0 where a_ij = 0."""
        self.pairs.ledger = &ledger[0, 0]
        self.run(loops().record, &u[0])
