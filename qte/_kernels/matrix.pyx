"""A tabulated function of distance on a neighbour list, and the threaded passes over it."""

import numpy as np

from libc.math cimport frexp, ldexp
from libc.stdint cimport int32_t, int64_t, uint64_t

from qte._kernels.memory cimport address, aligned_empty
from qte._kernels.simd cimport CLUSTER, STENCIL, STRETCH, Pairs, Pass, Share, Table, loops
from qte._kernels.team cimport DOUBLES, FLOATS, INTEGERS, Number, Team


cdef class PairMatrix:
    """a_ij = clip(share_i + share_j, 0, 1) g(r_ij), stored once per pair, as float32 if `single`.

    Vectors in and out have one entry per site: the caller fills the ghosts and folds them back.
    """

    cdef Pairs pairs
    cdef Team team
    # These keep alive what `pairs` points into.
    cdef const double[:, :, ::1] xyz
    cdef const double[::1] shares
    cdef tuple buffers
    cdef readonly object ranges, columns, values, nearest

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int32_t[::1] kinds,
                 table, rough, bint single, int threads):
        """`rough` is None, or a table in single precision for the rough fills."""
        cdef int64_t n_rows = offsets.shape[0] - 1, n_segments = candidates.shape[0], n_sites = kinds.shape[0]
        blocks = blocks_of(table, kinds)
        rough_blocks = blocks_of(rough or table, kinds).astype(np.int32)
        self.ranges, self.nearest = np.zeros((2, n_rows), np.int64), np.zeros(n_rows)
        # Only the pages that a fill reaches take memory.
        self.columns = np.empty(n_segments, np.int32)
        self.values = aligned_empty((n_segments, CLUSTER), "f4" if single else "f8")
        masks = np.zeros((2, n_segments // STRETCH + n_rows + 1), np.uint64)
        self.buffers = (offsets, candidates, kinds, table, rough, blocks, rough_blocks, masks)
        self.pairs = Pairs(
            xyz=NULL, split=NULL, shares=NULL,
            kinds=<int32_t *> address(kinds), blocks=<int64_t *> address(blocks),
            rough_blocks=<int32_t *> address(rough_blocks), n_sites=n_sites,
            table=as_struct(table), rough=as_struct(rough),
            offsets=&offsets[0], candidates=<int32_t *> address(candidates),
            starts=<int64_t *> address(self.ranges), stops=<int64_t *> address(self.ranges[1]),
            columns=<int32_t *> address(self.columns),
            kept=<uint64_t *> address(masks), emptied=<uint64_t *> address(masks[1]),
            single=single, values=address(self.values), ledger=NULL,
            nearest=<double *> address(self.nearest), companion=NULL, stencils=NULL, factors=NULL,
        )
        self.team = Team()
        self.team.divide(&self.pairs, n_rows, threads)

    cdef object run(self, Pass rows, const double *x, const double *other=NULL):
        return self.team.run(rows, Share(0, 0, x, other, NULL, 1, NULL))

    cdef object run_roughly(self, Pass rows, const double[::1] x, double size, Number number):
        """With x scaled by a power of two, from at most `size` to at most 2²⁸."""
        cdef int exponent = 0
        frexp(max(size, 1e-200), &exponent)
        scaled = singles(x, ldexp(1, 28 - exponent))
        cdef Share share = Share(0, 0, NULL, NULL, <float *> address(scaled), 1, NULL)
        return self.team.run(rows, share, number, ldexp(1, exponent - 28))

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

    def rough_fill_product(self, const double[::1] x):
        """Fills the matrix from the rough table, and returns Σ_j a_ij x_j."""
        coordinates = split(self.xyz)
        self.pairs.split = <float *> address(coordinates)
        return self.run(loops().rough_fill_product, doubles(x))

    def rough_fill_squares(self, PairMatrix companion):
        """Fills the matrix from the rough table, and returns Σ_j a_ij².

        A companion, which is on the same list, is filled from that table's second function.
        """
        coordinates = split(self.xyz)
        self.pairs.split = <float *> address(coordinates)
        cdef Share share = Share(0, 0, NULL, NULL, NULL, 1, NULL)
        if companion is None:
            return self.team.run(loops().rough_fill_squares, share, FLOATS)
        self.pairs.companion = &companion.pairs
        return self.team.run(loops().rough_fill_both, share, FLOATS)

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

    def rough_product(self, const double[::1] x, double size):
        """`product` in single precision, where |x| ≤ size."""
        return self.run_roughly(loops().rough_product, x, size, FLOATS)

    def rough_laplacian(self, const double[::1] x, double size):
        """`laplacian` in single precision, where |x| ≤ size and Σ_j a_ij² ≤ 2. It sums to exactly 0."""
        return self.run_roughly(loops().rough_laplacian, x, size, INTEGERS)

    def forces(self, const double[:, ::1] rows, const double[:, ::1] columns):
        """−∇ Σ_pairs a_ij Σ_n rows[n, i] columns[n, j], one row per site."""
        cdef Share share = Share(0, 0, doubles(columns), doubles(rows), NULL, rows.shape[0], NULL)
        blocks = self.team.run(loops().forces, share, DOUBLES, 1, 3)
        return np.ascontiguousarray(blocks.reshape(-1, 3, CLUSTER).transpose(0, 2, 1)).reshape(-1, 3)

    def normalise(self, const double[::1] s, ledger):
        """a_ij ← a_ij / √(s_i + s_j), where the sum is positive. Returns Σ_j a_ij p_ij, or 0 without p."""
        rounded = singles(s, 1)
        cdef Share share = Share(0, 0, doubles(s), NULL, <float *> address(rounded), 1, NULL)
        if ledger is None:
            return self.team.run(loops().normalise, share)
        self.pairs.ledger = address(ledger)
        return self.team.run(loops().normalise_transfers, share)

    def record(self, const double[::1] u, ledger):
        """p_ij += a_ij (u_j − u_i), and p_ij = 0 where a_ij = 0. The ledger must be the same each time."""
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
    cdef int64_t line = table.lines.shape[3] * table.lines.itemsize
    for site in range(kinds.shape[0]):
        out[site] = line * (kinds[site] * n_intervals - first)
    return blocks


cdef singles(const double[::1] x, double factor):
    result = aligned_empty((x.shape[0],), np.float32)
    cdef float *out = <float *> address(result)
    cdef const double *values = doubles(x)
    cdef int64_t n
    for n in range(x.shape[0]):
        out[n] = <float> (factor * values[n])
    return result


cdef split(const double[:, :, ::1] xyz):
    """Each coordinate as the sum of two floats, [cluster, high or low, axis, lane]."""
    result = aligned_empty((xyz.shape[0], 2, 3, CLUSTER), np.float32)
    cdef float *high = <float *> address(result)
    cdef const double *x = doubles(xyz)
    cdef int64_t n
    for _ in range(xyz.shape[0]):
        for n in range(3 * CLUSTER):
            high[n] = <float> x[n]
        for n in range(3 * CLUSTER):
            high[3 * CLUSTER + n] = <float> (x[n] - high[n])
        x, high = x + 3 * CLUSTER, high + 6 * CLUSTER
    return result


cdef inline const double *doubles(array) except? NULL:
    """Unlike &array[0], this is in bounds for the empty arrays of a rank without atoms."""
    return <double *> address(array)
