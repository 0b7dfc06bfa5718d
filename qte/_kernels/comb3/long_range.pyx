"""COMB3's sums to 11 Å, straight from their table. long_range.h has the equations."""

from libc.stdint cimport uint8_t

from qte._kernels.comb3.structs cimport N_POTENTIALS, N_SUMS, InnerCubic, LongRange, comb3_loops
from qte._kernels.lists cimport as_pair_list
from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER, PairList, Part, Pass
from qte._kernels.tables cimport SiteTable
from qte._kernels.team cimport DOUBLES, Team


cdef class LongRangeSums:
    """The passes over a half list. Their results are [cluster, component, lane].

    `cubics` is [kind, kind, 4] with the members of `InnerCubic`, or None without van der Waals.
    """

    cdef PairList pairs
    cdef LongRange terms
    cdef Team team
    cdef tuple buffers, geometry  # keep alive what `pairs` and `terms` point into

    def __init__(self, offsets, candidates, kinds, end_weights, table, cubics, int threads):
        cdef SiteTable by_site = SiteTable(table, kinds)
        self.buffers = offsets, candidates, kinds, end_weights, by_site, cubics
        self.pairs = as_pair_list(offsets, candidates, kinds, end_weights)
        self.terms.table = by_site.view
        if cubics is not None:
            self.terms.cubics, self.terms.cubics_end = <InnerCubic *> address(cubics), cubics[..., 1].max()
        self.team = Team()
        self.team.divide(&self.pairs, &self.pairs, len(offsets) - 1, threads)

    def sum_potentials(self, xyz, core_shifts):
        """Goes to a geometry with each site's δZ, and returns c and h."""
        has_shifts = core_shifts.reshape(-1, CLUSTER).any(axis=1)
        self.geometry = xyz, core_shifts, has_shifts
        self.pairs.xyz = <double *> address(xyz)
        self.terms.core_shifts = <double *> address(core_shifts)
        self.terms.has_shifts = <uint8_t *> address(has_shifts)
        cdef Part work = Part(0, 0, NULL, NULL, &self.terms, NULL)
        sums = self.team.run(comb3_loops().potentials, work, DOUBLES, 1, N_POTENTIALS)
        return sums.reshape(-1, N_POTENTIALS, CLUSTER)

    def sum_forces(self, q, bint virials):
        """The force; any virial (xx, yy, zz, yz, xz, xy); the pairs' Coulomb and van der Waals; ∂U/∂Z."""
        cdef int n_components = N_SUMS + (6 if virials else 0)
        cdef Part work = Part(0, 0, <double *> address(q), NULL, &self.terms, NULL)
        cdef Pass rows = comb3_loops().forces_and_virials if virials else comb3_loops().forces
        return self.team.run(rows, work, DOUBLES, 1, n_components).reshape(-1, n_components, CLUSTER)
