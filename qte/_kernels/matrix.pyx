"""A tabulated function of distance on a neighbour list, and the threaded passes over it."""

import numpy as np

from libc.math cimport frexp, ldexp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from qte._kernels.lists cimport as_pair_list
from qte._kernels.memory cimport address, aligned_empty
from qte._kernels.simd cimport (
    CLUSTER, STENCIL, STRETCH, Coefficients, Factor, Ledger, Matrix, Part, Pass, Float32Fill, loops,
)
from qte._kernels.tables cimport SiteTable
from qte._kernels.team cimport DOUBLES, FLOATS, INTEGERS, Number, Team

# Where each element of a symmetric tensor stands among xx, yy, zz, yz, xz, xy.
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


cdef class PairMatrix:
    """a_ij = clip(w_i + w_j, 0, 1) g(r_ij), stored once per pair. w are the end weights.

    Vectors in and out have one entry per site: the caller fills the ghosts and folds them back.
    """

    cdef Matrix matrix
    cdef Team team
    # These keep alive what `matrix` points into.
    cdef const double[:, :, ::1] xyz
    cdef const double[::1] end_weights
    cdef SiteTable table, float32_table
    cdef uint64_t[:, ::1] masks  # `kept` of the matrix, and `emptied` of its ledger
    cdef tuple buffers
    cdef readonly object ranges, columns, values, nearest

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int32_t[::1] kinds,
                 table, float32_table, bint float32_storage, int threads):
        """`float32_table` is None, or a table in float32 for the float32 fills."""
        cdef int64_t n_rows = offsets.shape[0] - 1, n_segments = candidates.shape[0]
        self.table = SiteTable(table, kinds)
        self.float32_table = None if float32_table is None else SiteTable(float32_table, kinds)
        self.ranges, self.nearest = np.zeros((2, n_rows), np.int64), np.zeros(n_rows)
        # Only the pages that a fill reaches take memory.
        self.columns = np.empty(n_segments, np.int32)
        self.values = aligned_empty((n_segments, CLUSTER), "f4" if float32_storage else "f8")
        self.masks = np.zeros((2, n_segments // STRETCH + n_rows + 1), np.uint64)
        self.buffers = offsets, candidates, kinds
        self.matrix = Matrix(
            list=as_pair_list(offsets, candidates, kinds, None),
            table=self.table.view,
            starts=<int64_t *> address(self.ranges), stops=<int64_t *> address(self.ranges[1]),
            columns=<int32_t *> address(self.columns), kept=&self.masks[0, 0],
            float32_storage=float32_storage, values=address(self.values),
            nearest=<double *> address(self.nearest),
        )
        self.team = Team()
        self.team.divide(&self.matrix, &self.matrix.list, n_rows, threads)

    cdef object run(self, Pass rows, const double *x, const void *arguments=NULL):
        return self.team.run(rows, Part(0, 0, x, NULL, arguments, NULL))

    cdef object run_in_float32(self, Pass rows, const double[::1] x, double size, Number number):
        """Runs a pass on x, scaled by a power of two from at most `size` to at most 2²⁸."""
        cdef int exponent = 0
        frexp(max(size, 1e-200), &exponent)
        scaled = to_float32(x, ldexp(1, 28 - exponent))
        cdef Part work = Part(0, 0, NULL, <float *> address(scaled), NULL, NULL)
        return self.team.run(rows, work, number, ldexp(1, exponent - 28))

    cdef object fill_in_float32(self, Pass rows, const double *x, const Matrix *companion, Number number):
        coordinates = split(self.xyz)
        cdef const float *sites = <float *> address(coordinates)
        cdef Float32Fill fill = Float32Fill(self.float32_table.view, sites, companion)
        return self.team.run(rows, Part(0, 0, x, NULL, &fill, NULL), number)

    def place(self, const double[:, :, ::1] xyz, const double[::1] end_weights):
        """Sets the sites; without end weights all pairs weigh 1. A fill must come before any other pass."""
        self.xyz, self.end_weights = xyz, end_weights
        self.matrix.list.xyz, self.matrix.list.end_weights = doubles(xyz), NULL
        if end_weights is not None:
            self.matrix.list.end_weights = doubles(end_weights)

    def fill_product(self, const double[::1] to_rows, const double[::1] to_columns):
        """Fills the matrix and `nearest`, each row's smallest r². A pair adds a_ij to_rows_j to entry i
        of the result and a_ij to_columns_i to entry j, before a_ij is rounded."""
        return self.run(loops().fill_product, doubles(to_rows), doubles(to_columns))

    def fill_squares(self):
        """Fills the matrix, and returns Σ_j a_ij²."""
        return self.run(loops().fill_squares, NULL)

    def float32_fill_product(self, const double[::1] x):
        """Fills the matrix from the float32 table, and returns Σ_j a_ij x_j."""
        return self.fill_in_float32(loops().float32_fill_product, doubles(x), NULL, DOUBLES)

    def float32_fill_squares(self, PairMatrix companion):
        """Fills the matrix from the float32 table, and returns Σ_j a_ij².

        A companion, which is on the same list, is filled from that table's second function.
        """
        if companion is None:
            return self.fill_in_float32(loops().float32_fill_squares, NULL, NULL, FLOATS)
        return self.fill_in_float32(loops().float32_fill_both, NULL, &companion.matrix, FLOATS)

    def nearest_at(self, const double[:, :, ::1] xyz):
        """What `nearest` would be with the sites elsewhere."""
        cdef const double *placed = self.matrix.list.xyz
        self.matrix.list.xyz = doubles(xyz)
        try:
            return self.run(loops().find_nearest, NULL)[:len(self.nearest)]
        finally:
            self.matrix.list.xyz = placed

    def dense(self):
        """The matrix as [row, site]. It must be stored in float64."""
        result = np.zeros((len(self.nearest), self.matrix.list.n_sites))
        cdef double[:, ::1] out = result
        cdef const double[:, ::1] values = self.values
        cdef int64_t i, s, lane
        for i in range(out.shape[0]):
            for s in range(self.matrix.starts[i], self.matrix.stops[i]):
                for lane in range(CLUSTER):
                    out[i, self.matrix.columns[s] * CLUSTER + lane] = values[s, lane]
        return result

    def segments_touching(self, const uint8_t[::1] is_chosen):
        """The rows and the numbers of the filled segments that have a chosen site, at either end."""
        cdef int64_t i, s, count = 0
        cdef const uint64_t *by_cluster = <uint64_t *> address(is_chosen)  # eight flags in a word
        cdef int64_t[:, ::1] found = np.empty((2, len(self.columns) + 1), np.int64)
        for i in range(len(self.nearest)):
            for s in range(self.matrix.starts[i], self.matrix.stops[i]):
                found[0, count], found[1, count] = i, s
                count += is_chosen[i] or by_cluster[self.matrix.columns[s]] != 0
        return np.asarray(found)[:, :count]

    def product(self, const double[::1] x):
        """Σ_j a_ij x_j"""
        return self.run(loops().product, doubles(x))

    def differences(self, const double[::1] x):
        """Σ_j a_ij (x_i − x_j)"""
        return self.run(loops().differences, doubles(x))

    def laplacian(self, const double[::1] x):
        """Σ_j a_ij² (x_i − x_j)"""
        return self.run(loops().laplacian, doubles(x))

    def float32_product(self, const double[::1] x, double size):
        """`product` in float32, where |x| ≤ size."""
        return self.run_in_float32(loops().float32_product, x, size, FLOATS)

    def float32_laplacian(self, const double[::1] x, double size):
        """`laplacian` in float32, where |x| ≤ size and Σ_j a_ij² ≤ 2. It sums to exactly 0."""
        return self.run_in_float32(loops().float32_laplacian, x, size, INTEGERS)

    def forces(self, const double[:, ::1] rows, const double[:, ::1] columns):
        """−∇ Σ_pairs a_ij Σ_n rows[n, i] columns[n, j], one row per site."""
        return self.differentiate(loops().forces, rows, columns, 3)

    def forces_and_virials(self, const double[:, ::1] rows, const double[:, ::1] columns):
        """`forces`, and the virial [site, 3, 3], of which each end of a pair has half."""
        by_site = self.differentiate(loops().forces_and_virials, rows, columns, 9)
        return by_site[:, :3].copy(), by_site[:, 3:].take(VOIGT, axis=1)

    cdef differentiate(self, Pass pairs, const double[:, ::1] rows, const double[:, ::1] columns, int width):
        cdef Coefficients coefficients = Coefficients(doubles(rows), doubles(columns), rows.shape[0])
        blocks = self.team.run(pairs, Part(0, 0, NULL, NULL, &coefficients, NULL), DOUBLES, 1, width)
        return np.ascontiguousarray(blocks.reshape(-1, width, CLUSTER).transpose(0, 2, 1)).reshape(-1, width)

    def normalise(self, const double[::1] s, ledger):
        """a_ij ← a_ij / √(s_i + s_j), where the sum is positive. Returns Σ_j a_ij p_ij, or 0 without p."""
        rounded = to_float32(s, 1)
        cdef Part work = Part(0, 0, doubles(s), <float *> address(rounded), NULL, NULL)
        if ledger is None:
            return self.team.run(loops().normalise, work)
        cdef Ledger entries = Ledger(address(ledger), NULL)
        work.arguments = &entries
        return self.team.run(loops().normalise_transfers, work)

    def record(self, const double[::1] u, ledger):
        """p_ij += a_ij (u_j − u_i), and p_ij = 0 where a_ij = 0. The ledger must be the same each time."""
        cdef Ledger entries = Ledger(address(ledger), &self.masks[1, 0])
        self.run(loops().record, doubles(u), &entries)

    def factorise(self, const double[::1] diagonal):
        """The rows of G, with GᵀG ≈ (g + diagonal)⁻¹. No stencil has a site whose diagonal is 0."""
        shape = len(self.nearest), STENCIL
        stencils, factors = np.empty(shape, np.int32), np.empty(shape, np.float32)
        cdef Factor factor = Factor(<int32_t *> address(stencils), <float *> address(factors))
        self.run(loops().factorise, doubles(diagonal), &factor)
        return stencils, factors

    def precondition(self, const double[::1] x, stencils, factors):
        """GᵀG x"""
        cdef Factor factor = Factor(<int32_t *> address(stencils), <float *> address(factors))
        return self.run(loops().precondition, doubles(x), &factor)


cdef to_float32(const double[::1] x, double factor):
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
