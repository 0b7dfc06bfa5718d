"""A pair potential with charges, summed straight from its table: no matrix is stored."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from qte._kernels.lists cimport as_pair_list
from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER, PairEnergies, PairList, Part, loops
from qte._kernels.tables cimport SiteTable
from qte._kernels.team cimport DOUBLES, Team


cdef class PairSum:
    """E = Σ_pairs clip(w_i + w_j, 0, 1) (u(r_ij) + q_i q_j g(r_ij)), on a half list.

    The table has the two functions u and g, or u alone.
    """

    cdef PairList pairs
    cdef Team team
    cdef SiteTable table
    cdef int64_t n_rows
    cdef bint is_charged
    cdef tuple buffers  # keeps alive what `pairs` points into

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int32_t[::1] kinds,
                 const double[::1] end_weights, table, int threads):
        self.buffers, self.n_rows = (offsets, candidates, kinds, end_weights), offsets.shape[0] - 1
        self.table, self.is_charged = SiteTable(table, kinds), table.lines.shape[3] > 4
        self.pairs = as_pair_list(offsets, candidates, kinds, end_weights)
        self.team = Team()
        self.team.divide(&self.pairs, &self.pairs, self.n_rows, threads)

    def evaluate(self, xyz, q, bint virials):
        """The sums over u and over g, the virial [3, 3], and what each site gets, [site, component].

        The components are the force, with `virials` the site's virial (xx, yy, zz, yz, xz, xy), and last its
        energy. Each end of a pair gets half of those two. `q` has a charge for each site, if there is a g.
        """
        cdef int n_components = 10 if virials else 4
        by_row = np.empty((2, self.n_rows))
        cdef double *rows = <double *> address(by_row)
        cdef PairEnergies sums = PairEnergies(self.table.view, rows, rows + self.n_rows)
        cdef Part work = Part(0, 0, NULL, NULL, &sums, NULL)
        if self.is_charged:
            work.x = <double *> address(q)
        self.pairs.xyz = <double *> address(xyz)
        blocks = self.team.run(
            loops().pair_sum_with_virials if virials else loops().pair_sum, work, DOUBLES, 1, n_components
        )
        by_site, virial = np.empty((self.pairs.n_sites, n_components)), np.empty((3, 3))
        self.gather(<double *> address(blocks), sums, n_components, <double *> address(by_site))
        sum_moments(self.pairs.xyz, <double *> address(blocks), self.pairs.n_sites, n_components, virial)
        plain, electrostatic = by_row.sum(axis=1).tolist()
        return plain, electrostatic, virial, by_site

    cdef void gather(self, const double *blocks, PairEnergies sums, int n_components,
                     double *out) noexcept nogil:
        """Reorders [cluster, component, lane] as [site, component], and halves each end's energy."""
        cdef int64_t site, n, last = n_components - 1
        cdef const double *own
        for site in range(self.pairs.n_sites):
            own = blocks + site // CLUSTER * n_components * CLUSTER + site % CLUSTER
            for n in range(last):
                out[n] = own[n * CLUSTER]
            out[last] = own[last * CLUSTER] / 2
            if site < self.n_rows:
                out[last] += (sums.plain[site] + sums.electrostatic[site]) / 2
            out += n_components


cdef void sum_moments(const double *xyz, const double *blocks, int64_t n_sites, int n_components,
                      double[:, ::1] virial) noexcept nogil:
    """virial[a, b] = Σ_sites x_a force_b"""
    cdef double[3][3][CLUSTER] lanes
    cdef int64_t a, b, lane
    for a in range(3):
        for b in range(3):
            for lane in range(CLUSTER):
                lanes[a][b][lane] = 0
    for _ in range(n_sites // CLUSTER):
        for a in range(3):
            for b in range(3):
                for lane in range(CLUSTER):
                    lanes[a][b][lane] += xyz[a * CLUSTER + lane] * blocks[b * CLUSTER + lane]
        xyz, blocks = xyz + 3 * CLUSTER, blocks + n_components * CLUSTER
    for a in range(3):
        for b in range(3):
            virial[a, b] = 0
            for lane in range(CLUSTER):
                virial[a, b] += lanes[a][b][lane]
