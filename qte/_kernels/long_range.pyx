"""The sums of an exact Coulomb interaction: over plane waves, and directly over all pairs.

A wave's phase factor at an atom is first[h] · second[k] · third[l], from tables of [atom, 2 · index] with
cosine and sine side by side. Waves come in rows of one (h, k), with l = 0, 1, … Values per wave are
[real or imaginary part of first · second, 2 · wave + cosine or sine of third]. Each sum runs in one order,
whatever the number of threads.
"""

import numpy as np

from cython cimport final
from cython.parallel cimport prange, threadid
from libc.math cimport M_PI, erf, exp, sqrt
from libc.stdint cimport int64_t

cdef enum:
    GROUP = 4  # atoms that share each pass over a row
    BLOCK = 32  # groups that stay in the cache
    ROWS = 32  # that a thread takes at a time


@final
cdef class Phases:
    """The phase factors of some atoms. `rows` holds indices into the first two tables."""

    cdef const double[:, ::1] first, second, third
    cdef const int64_t[:, ::1] rows
    cdef const int64_t[::1] offsets
    cdef int threads

    def __init__(self, first, second, third, rows, offsets, int threads):
        self.first, self.second, self.third = first, second, third
        self.rows, self.offsets, self.threads = rows, offsets, threads

    def moments(self, const double[::1] q):
        """Σ_j q_j · each wave's four real factors at j."""
        if q.shape[0] != self.first.shape[0]:
            raise ValueError("one charge is needed for each atom")
        cdef int64_t n = q.shape[0], n_rows = self.rows.shape[0], chunk, block, row, group
        cdef int64_t n_groups = (n + GROUP - 1) // GROUP
        result = np.zeros((2, 2 * self.offsets[n_rows]))
        cdef double[:, ::1] out = result
        for chunk in prange((n_rows + ROWS - 1) // ROWS, nogil=True, schedule="dynamic",
                            num_threads=self.threads):
            for block in range((n_groups + BLOCK - 1) // BLOCK):
                for row in range(chunk * ROWS, min(n_rows, (chunk + 1) * ROWS)):
                    for group in range(block * BLOCK, min(n_groups, (block + 1) * BLOCK)):
                        self.deposit(row, group * GROUP, n, &q[0], &out[0, 0], &out[1, 0])
        return result

    def series(self, const double[:, ::1] coefficients, int64_t n):
        """Σ coefficients · factors at each of the first n atoms: the transpose of `moments`."""
        cdef int64_t n_rows = self.rows.shape[0], width = self.third.shape[1], group, row, atom, m
        if n > self.first.shape[0] or coefficients.shape[1] != 2 * self.offsets[n_rows]:
            raise ValueError("the coefficients do not fit these phases")
        result = np.zeros(n)
        cdef double[::1] out = result
        cdef double[:, ::1] scratch = np.empty((self.threads, GROUP * width + 16))  # no shared cache lines
        cdef double *sums
        for group in prange((n + GROUP - 1) // GROUP, nogil=True, schedule="static",
                            num_threads=self.threads):
            sums = &scratch[threadid(), 0]
            for m in range(GROUP * width):
                sums[m] = 0
            for row in range(n_rows):
                self.collect(row, group * GROUP, n, &coefficients[0, 0], &coefficients[1, 0], sums)
            for atom in range(group * GROUP, min(n, (group + 1) * GROUP)):
                for m in range(width):
                    out[atom] += sums[atom % GROUP * width + m] * self.third[atom, m]
        return result

    cdef inline void factors(self, int64_t row, int64_t atom, int64_t n, double *re,
                             double *im) noexcept nogil:
        """first · second for the group from `atom` on. The last atom stands in for any beyond it."""
        cdef const double *a
        cdef const double *b
        cdef int64_t j
        for j in range(GROUP):
            a = &self.first[min(atom + j, n - 1), 2 * self.rows[row, 0]]
            b = &self.second[min(atom + j, n - 1), 2 * self.rows[row, 1]]
            re[j] = a[0] * b[0] - a[1] * b[1]
            im[j] = a[0] * b[1] + a[1] * b[0]

    cdef inline void deposit(self, int64_t row, int64_t atom, int64_t n, const double *q, double *real,
                             double *imaginary) noexcept nogil:
        cdef double[GROUP] re, im
        cdef const double *v[GROUP]
        cdef int64_t start = 2 * self.offsets[row], j, m
        cdef double charge, v0, v1, v2, v3
        self.factors(row, atom, n, re, im)
        for j in range(GROUP):
            charge = q[atom + j] if atom + j < n else 0
            re[j] *= charge
            im[j] *= charge
            v[j] = &self.third[min(atom + j, n - 1), 0]
        for m in range(2 * self.offsets[row + 1] - start):
            v0, v1, v2, v3 = v[0][m], v[1][m], v[2][m], v[3][m]
            real[start + m] += (re[0] * v0 + re[1] * v1) + (re[2] * v2 + re[3] * v3)
            imaginary[start + m] += (im[0] * v0 + im[1] * v1) + (im[2] * v2 + im[3] * v3)

    cdef inline void collect(self, int64_t row, int64_t atom, int64_t n, const double *real,
                             const double *imaginary, double *sums) noexcept nogil:
        cdef double[GROUP] re, im
        cdef int64_t start = 2 * self.offsets[row], width = self.third.shape[1], j, m
        self.factors(row, atom, n, re, im)
        for j in range(GROUP):
            for m in range(2 * self.offsets[row + 1] - start):
                sums[j * width + m] += re[j] * real[start + m] + im[j] * imaginary[start + m]


def direct_potentials(const double[:, ::1] targets, const double[:, ::1] sources, double alpha, double cutoff,
                      int threads):
    """Σ_j q_j erf(αr)/r at each target, from rows of (x, y, z, q). Beyond the cutoff, erf is 1."""
    result = np.zeros(targets.shape[0])
    cdef double[::1] out = result
    cdef int64_t i, j
    cdef double r
    for i in prange(targets.shape[0], nogil=True, schedule="static", num_threads=threads):
        for j in range(sources.shape[0]):
            r = distance(&targets[i, 0], &sources[j, 0])
            out[i] += sources[j, 3] * (1 if r > cutoff else erf(alpha * r)) / r
    return result


def direct_fields(const double[:, ::1] targets, const double[:, ::1] sources, double alpha, double cutoff,
                  int threads):
    """−∇ of `direct_potentials`."""
    result = np.zeros((targets.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef int64_t i, j, axis
    cdef double r, push
    for i in prange(targets.shape[0], nogil=True, schedule="static", num_threads=threads):
        for j in range(sources.shape[0]):
            r = distance(&targets[i, 0], &sources[j, 0])
            push = sources[j, 3] * (1 if r > cutoff else enclosed(alpha * r)) / (r * r * r)
            for axis in range(3):
                out[i, axis] += push * (targets[i, axis] - sources[j, axis])
    return result


cdef inline double distance(const double *a, const double *b) noexcept nogil:
    """Never quite 0, so that an atom meets its own Gaussian without a special case."""
    cdef double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2]
    return sqrt(x * x + y * y + z * z + 1e-60)


cdef inline double enclosed(double x) noexcept nogil:
    """The fraction of a Gaussian's charge within x/α of its centre."""
    return erf(x) - 2 / sqrt(M_PI) * x * exp(-x * x)
