"""COMB3's bonds: each owned atom has a row of directed bonds, and the threaded passes over those rows."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from qte._kernels.comb3.carbon cimport (
    add_pi, differentiate_conjugations, differentiate_pi, sum_conjugations,
)
from qte._kernels.comb3.charges cimport couple_charges, differentiate_by_charges
from qte._kernels.comb3.forces cimport VIRIAL, ForcePass, sum_forces
from qte._kernels.comb3.orders cimport find_bonds
from qte._kernels.comb3.structs cimport Bond, BondType, Factors, Library, Link, Rows, Spline, Window
from qte._kernels.lists cimport as_pair_list
from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER, PairList, Part, Pass
from qte._kernels.team cimport DOUBLES, Team


cdef class BondParameters:
    """The parameters of some kinds of atom, as the passes take them.

    `types` has a dictionary for each pair of kinds, with the members of `BondType`. `classes` count from 0.
    `bending` is l as [i, j, k, power]. `library` is a `Library` of comb3/library.py, or None.
    """

    cdef Rows rows  # with only the parameters set
    cdef Library library
    cdef tuple buffers  # keeps alive what those two point into

    def __init__(self, list types, classes, exponents, bending, library):
        cdef Py_ssize_t n
        symmetric = np.ascontiguousarray(bending + bending.swapaxes(1, 2)) / 2
        packed, bends = np.empty((len(types), sizeof(BondType)), np.uint8), symmetric.any(axis=(2, 3))
        for n in range(len(types)):
            (<BondType *> address(packed))[n] = types[n]
        self.buffers = packed, classes, exponents, symmetric, bends, library
        self.rows.n_kinds, self.rows.types = len(classes), <BondType *> address(packed)
        self.rows.classes, self.rows.exponents = <int32_t *> address(classes), <double *> address(exponents)
        self.rows.bending, self.rows.bends = <double *> address(symmetric), <uint8_t *> address(bends)
        if library is None:
            return
        cdef const Window *windows = <Window *> address(library.windows)
        self.library.cc_window, self.library.conjugation_window = windows[0], windows[1]
        self.library.ch_window = windows[2]
        self.library.angles.cc = <double *> address(library.cc_angle)
        self.library.angles.n_steps, self.library.angles.ch = len(library.cc_angle) - 1, library.ch_angle
        self.library.overflow = <double *> address(library.overflow)
        self.library.coordination = as_spline(library.coordination, 0)
        self.library.radical = as_spline(library.radical, 1)
        self.library.torsion = as_spline(library.torsion, 1)
        self.rows.library = &self.library


cdef Spline as_spline(cubes, double lowest_z) except *:
    cdef Spline spline
    spline.cubes, spline.sizes, spline.lowest_z = <double *> address(cubes), cubes.shape[1:4], lowest_z
    return spline


cdef class BondRows:
    """The bonds on a full list. Arrays in and out are by site, unless they say otherwise.

    `factors` is [site, 6]: u, u′, u″, v, v′, v″. The module of each pass explains its result.
    """

    cdef Rows rows
    cdef Team team
    cdef readonly object counts, strengths  # [row, class] and [row]
    cdef object positions, site_counts, conjugations
    cdef tuple buffers  # these and the above keep alive what `rows` points into

    def __init__(self, BondParameters parameters, offsets, partners, kinds, weights, int64_t n_owned,
                 int threads):
        cdef int64_t n_rows = len(kinds) if offsets[n_owned] < len(partners) else n_owned
        ranges, clusters = np.zeros((2, len(kinds)), np.int64), partners // <int> CLUSTER
        # Only the pages that the bonds reach take memory.
        bonds = np.empty((len(partners), sizeof(Bond)), np.uint8)
        links = np.empty((len(partners), sizeof(Link)), np.uint8)
        self.counts, self.strengths = np.zeros((n_rows, 3)), np.zeros(n_owned)
        self.buffers = parameters, offsets, partners, kinds, weights, ranges, bonds, links
        self.rows = parameters.rows
        self.rows.n_owned = n_owned
        self.rows.kinds, self.rows.weights = <int32_t *> address(kinds), <double *> address(weights)
        self.rows.offsets, self.rows.candidates = <int64_t *> address(offsets), <int32_t *> address(partners)
        self.rows.starts, self.rows.stops = <int64_t *> address(ranges), <int64_t *> address(ranges[1])
        self.rows.bonds, self.rows.links = <Bond *> address(bonds), <Link *> address(links)
        self.rows.counts = <double *> address(self.counts)
        self.rows.strengths = <double *> address(self.strengths)
        cdef PairList reached = as_pair_list(offsets, clusters, kinds, None)  # the sites that a row writes to
        self.team = Team()
        self.team.divide(&self.rows, &reached, n_rows, threads)

    cdef object run(self, Pass rows, int components, x=None, const void *arguments=NULL):
        cdef Part work = Part(0, 0, NULL, NULL, arguments, NULL)
        if x is not None:
            work.x = <double *> address(x)
        return self.team.run(rows, work, DOUBLES, 1, components)

    def find(self, positions):
        """Finds the bonds of sites at [site, axis], their orders without π, `counts` and `strengths`."""
        self.positions = positions
        self.rows.positions = <double *> address(positions)
        self.run(find_bonds, 0)

    def sum_conjugations(self, site_counts):
        self.site_counts = site_counts
        self.rows.site_counts = <double *> address(site_counts)
        return self.run(sum_conjugations, 1)

    def add_pi(self, conjugations):
        self.conjugations = conjugations
        self.rows.conjugations = <double *> address(conjugations)
        self.run(add_pi, 0)

    def differentiate_by_charges(self, factors):
        return self.run(differentiate_by_charges, 2, None, address(factors)).reshape(-1, 2)

    def couple_charges(self, factors, x):
        return self.run(couple_charges, 1, x, address(factors))

    def differentiate_pi(self, factors):
        return self.run(differentiate_pi, 2, None, address(factors)).reshape(-1, 2)

    def differentiate_conjugations(self, by_conjugations):
        return self.run(differentiate_conjugations, 1, by_conjugations)

    def sum_forces(self, factors, by_counts, bint virials):
        """[site, component]: the force; repulsion, attraction and bending; and any virial's [a, b]."""
        cdef int n_components = VIRIAL + (9 if virials else 0)
        cdef ForcePass work = ForcePass(
            <Factors *> address(factors), <double *> address(by_counts), n_components
        )
        return self.run(sum_forces, n_components, None, &work).reshape(-1, n_components)
