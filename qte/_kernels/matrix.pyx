"""A tabulated function of distance on a neighbour list, and the threaded passes over it."""

import numpy as np

from cython.parallel cimport parallel, prange
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from qte._kernels.memory cimport address, aligned_empty, aligned_zeros
from qte._kernels.simd cimport CLUSTER, STENCIL, STRETCH, Pairs, Pass, Share, Table, loops

# Below this many segments a thread costs more to wake than it saves.
cdef int64_t SEGMENTS_PER_THREAD = 4000


cdef class PairMatrix:
    """a_ij = clip(share_i + share_j, 0, 1) g(r_ij), stored once per pair, as float32 if `single`.

    Vectors in and out have one entry per site: the caller fills the ghosts and folds them back.
    Each thread has a fixed part of the rows and sums into its own copy of the result, and the copies
    are added in order, so a run repeats to the last bit.
    """

    cdef Pairs pairs
    cdef int n_parts
    cdef int64_t[::1] bounds
    cdef uint8_t[:, ::1] touched  # [cluster, part]: whether the part writes there
    cdef double[:, ::1] sums  # [part − 1, entry]: all zero between passes
    # These keep alive what `pairs` points into.
    cdef const double[:, :, ::1] xyz
    cdef const double[::1] shares
    cdef tuple buffers
    cdef readonly object ranges, columns, values, nearest

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int32_t[::1] kinds,
                 table, rough, bint single, int threads):
        """`rough` is None, or a table in single precision that the fills use in the place of `table`."""
        cdef int64_t n_rows = offsets.shape[0] - 1, n_segments = candidates.shape[0], n_sites = kinds.shape[0]
        blocks = blocks_of(table, kinds)
        rough_blocks = blocks_of(rough or table, kinds).astype(np.int32)
        self.ranges, self.nearest = np.zeros((2, n_rows), np.int64), np.zeros(n_rows)
        # Only the pages that a fill reaches take memory.
        self.columns = np.empty(n_segments, np.int32)
        self.values = aligned_empty((n_segments, CLUSTER), "f4" if single else "f8")
        kept = np.zeros(n_segments // STRETCH + n_rows + 1, np.uint64)
        self.buffers = (offsets, candidates, kinds, table, rough, blocks, rough_blocks, kept)
        self.pairs = Pairs(
            xyz=NULL, shares=NULL, kinds=<int32_t *> address(kinds), blocks=<int64_t *> address(blocks),
            rough_blocks=<int32_t *> address(rough_blocks), n_sites=n_sites,
            table=as_struct(table), rough=as_struct(rough),
            offsets=&offsets[0], candidates=<int32_t *> address(candidates),
            starts=<int64_t *> address(self.ranges), stops=<int64_t *> address(self.ranges[1]),
            columns=<int32_t *> address(self.columns), kept=<uint64_t *> address(kept),
            single=single, values=address(self.values), ledger=NULL,
            nearest=<double *> address(self.nearest), stencils=NULL, factors=NULL,
        )
        self.n_parts = max(1, min(<int64_t> threads, n_segments // SEGMENTS_PER_THREAD))
        if self.n_parts > 1:
            shares = np.arange(self.n_parts) * n_segments // self.n_parts
            self.bounds = np.append(np.searchsorted(offsets, shares), n_rows)
            self.sums = aligned_zeros((self.n_parts - 1, 3 * n_sites))
            self.touched = np.zeros((n_sites // CLUSTER, self.n_parts), np.uint8)
            with nogil:
                self.mark_touched()

    cdef void mark_touched(self) noexcept nogil:
        cdef int64_t part, i, s
        for part in range(1, self.n_parts):
            for i in range(self.bounds[part], self.bounds[part + 1]):
                self.touched[i // CLUSTER, part] = True
                for s in range(self.pairs.offsets[i], self.pairs.offsets[i + 1]):
                    self.touched[self.pairs.candidates[s], part] = True

    cdef object run(self, Pass rows, const double *x, const double *other=NULL, int64_t n_vectors=1,
                    int components=1):
        """Runs a pass and adds up what its parts wrote."""
        result = aligned_zeros((components * self.pairs.n_sites,))
        cdef Share share = Share(0, len(self.nearest), x, other, n_vectors, <double *> address(result))
        cdef int64_t part, cluster
        with nogil:
            if self.n_parts == 1:
                rows(&self.pairs, &share)
            else:
                with parallel(num_threads=self.n_parts):  # one region, so that the threads wake once
                    for part in prange(self.n_parts, schedule="static"):
                        self.run_part(rows, share, part)
                    for cluster in prange(self.touched.shape[0], schedule="static", chunksize=64):
                        self.collect(share.y, cluster, components * CLUSTER)
        return result

    cdef void run_part(self, Pass rows, Share share, int64_t part) noexcept nogil:
        share.first, share.last = self.bounds[part], self.bounds[part + 1]
        if part:
            share.y = &self.sums[part - 1, 0]
        rows(&self.pairs, &share)

    cdef inline void collect(self, double *y, int64_t cluster, int64_t size) noexcept nogil:
        cdef int64_t part, entry
        for part in range(1, self.n_parts):
            if self.touched[cluster, part]:
                for entry in range(cluster * size, (cluster + 1) * size):
                    y[entry] += self.sums[part - 1, entry]
                    self.sums[part - 1, entry] = 0

    def place(self, const double[:, :, ::1] xyz, const double[::1] shares):
        """Sets the sites; without shares all pairs weigh 1. A fill must come before any other pass."""
        self.xyz, self.shares = xyz, shares
        self.pairs.xyz, self.pairs.shares = doubles(xyz), NULL
        if shares is not None:
            self.pairs.shares = doubles(shares)

    def fill_product(self, const double[::1] to_rows, const double[::1] to_columns):
        """Fills the matrix and `nearest`, each row's smallest r². A pair adds a_ij to_rows_j to entry i
        of the result and a_ij to_columns_i to entry j, before a_ij is rounded."""
        return self.run(loops().fill_product, doubles(to_rows), doubles(to_columns))

    def fill_squares(self):
        """Fills the matrix, and returns Σ_j a_ij²."""
        return self.run(loops().fill_squares, NULL)

    def nearest_at(self, const double[:, :, ::1] xyz):
        """What `nearest` would be with the sites elsewhere."""
        cdef const double *placed = self.pairs.xyz
        self.pairs.xyz = doubles(xyz)
        try:
            return self.run(loops().find_nearest, NULL)[:len(self.nearest)]
        finally:
            self.pairs.xyz = placed

    def dense(self):
        """[row, site], of a matrix stored in double precision."""
        result = np.zeros((len(self.nearest), self.pairs.n_sites))
        cdef double[:, ::1] out = result
        cdef const double[:, ::1] values = self.values
        cdef int64_t i, s, lane
        for i in range(out.shape[0]):
            for s in range(self.pairs.starts[i], self.pairs.stops[i]):
                for lane in range(CLUSTER):
                    out[i, self.pairs.columns[s] * CLUSTER + lane] = values[s, lane]
        return result

    def product(self, const double[::1] x):
        """Σ_j a_ij x_j"""
        return self.run(loops().product, doubles(x))

    def differences(self, const double[::1] x):
        """Σ_j a_ij (x_i − x_j)"""
        return self.run(loops().differences, doubles(x))

    def laplacian(self, const double[::1] x):
        """Σ_j a_ij² (x_i − x_j)"""
        return self.run(loops().laplacian, doubles(x))

    def forces(self, const double[:, ::1] rows, const double[:, ::1] columns):
        """−∇ Σ_pairs a_ij Σ_n rows[n, i] columns[n, j], one row per site."""
        blocks = self.run(loops().forces, doubles(columns), doubles(rows), rows.shape[0], 3)
        return np.ascontiguousarray(blocks.reshape(-1, 3, CLUSTER).transpose(0, 2, 1)).reshape(-1, 3)

    def normalise(self, const double[::1] s, ledger):
        """a_ij ← a_ij / √(s_i + s_j), where the sum is positive. Returns Σ_j a_ij p_ij, or 0 without p."""
        if ledger is None:
            return self.run(loops().normalise, doubles(s))
        self.pairs.ledger = address(ledger)
        return self.run(loops().normalise_transfers, doubles(s))

    def record(self, const double[::1] u, ledger):
        """p_ij += a_ij (u_j − u_i), and p_ij = 0 where a_ij = 0."""
        self.pairs.ledger = address(ledger)
        self.run(loops().record, doubles(u))

    def factorise(self, const double[::1] diagonal):
        """The rows of G, with GᵀG ≈ (g + diagonal)⁻¹. No stencil has a site whose diagonal is 0."""
        shape = len(self.nearest), STENCIL
        stencils, factors = np.empty(shape, np.int32), np.empty(shape, np.float32)
        self.pairs.stencils, self.pairs.factors = <int32_t *> address(stencils), <float *> address(factors)
        self.run(loops().factorise, doubles(diagonal))
        return stencils, factors

    def precondition(self, const double[::1] x, stencils, factors):
        """GᵀG x"""
        self.pairs.stencils, self.pairs.factors = <int32_t *> address(stencils), <float *> address(factors)
        return self.run(loops().precondition, doubles(x))


cdef Table as_struct(table) except *:
    if table is None:
        return Table(NULL, 0, 0, 0, 0, 0, 0, 0)
    _, n_kinds, n_intervals, _ = table.lines.shape
    return Table(address(table.lines), n_kinds, n_intervals, table.shift, table.scale, table.origin,
                 table.end, table.beyond)


cdef blocks_of(table, const int32_t[::1] kinds):
    """Per site, the byte at which its kind's lines would start for x = 0."""
    blocks = np.empty(kinds.shape[0], np.int64)
    cdef int64_t *out = <int64_t *> address(blocks)
    cdef int64_t site, first = table.first, n_intervals = table.lines.shape[2]
    cdef int64_t line = 4 * table.lines.itemsize
    for site in range(kinds.shape[0]):
        out[site] = line * (kinds[site] * n_intervals - first)
    return blocks


cdef inline const double *doubles(array) except? NULL:
    """Unlike &array[0], this is in bounds for the empty arrays of a rank without atoms."""
    return <double *> address(array)
