"""The buffers and the threads of ReaxFF's bonded terms. See reaxff.h for how the passes work together."""

import numpy as np

cimport cython
from cython.parallel cimport prange
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memset

from qte._kernels.memory cimport address, aligned_empty, aligned_zeros
from qte._kernels.reaxff.entries cimport Entries
from qte._kernels.reaxff.structures cimport (
    ACCEPTOR_NUMBERS, BOND_INDICES, BOND_NUMBERS, N_TERMS, PADDING, Bonding, BondPass, Centre, Network, Queue,
    ReaxffLoops, Rows, SiteList, SiteSum, Sums, acceptors_in, bonds_in,
)
from qte._kernels.simd cimport loops

# Below this many candidates for a bond, a thread costs more to wake than it saves.
cdef int64_t CANDIDATES_PER_THREAD = 2000


@cython.final
cdef class BondNetwork:
    """Its methods are the passes of one evaluation, in their order. Between them the caller spreads the
    owned atoms' values to their ghosts, or folds the ghosts' sums back.

    Each thread has a fixed part of the rows and its own sums, so a run repeats to the last bit.
    """

    cdef Network network
    cdef const ReaxffLoops *loops
    cdef int n_parts
    cdef int64_t n_owned, n_sites
    cdef Rows *rows  # each thread's of the owned atoms, then each one's of the ghosts
    # These keep alive what the structures point into.
    cdef tuple buffers
    cdef object positions, bonding, site_sums, by_raw_total, virials, moments

    def __init__(self, Entries entries, candidates, acceptors, kinds, identities, weights, int64_t n_owned,
                 int threads):
        """`candidates` and `acceptors` are full lists, and the arrays have a value for each site."""
        offsets = candidates.offsets
        self.n_owned, self.n_sites = n_owned, len(kinds)
        self.n_parts = max(1, min(threads, offsets[n_owned] // CANDIDATES_PER_THREAD))
        # Only the pages that bonds reach take memory. An odd number of cache lines keeps the arrays from
        # competing for the same places in the cache.
        room = (offsets[self.n_sites] + 4 * PADDING * self.n_parts) // 16 * 16 + 24
        if room > INT32_MAX:
            raise MemoryError("one rank has too many bonds to number them: use more ranks")
        indices = aligned_empty((BOND_INDICES, room), np.int32)
        numbers = aligned_empty((BOND_NUMBERS, room), np.float64)
        ranges, centres = np.zeros((3, self.n_sites), np.int32), np.empty((n_owned, sizeof(Centre)), np.uint8)

        cdef Network *network = &self.network
        network.parameters = entries.parameters
        network.candidates, network.acceptors = as_struct(candidates), as_struct(acceptors)
        network.bonds = bonds_in(<int32_t *> address(indices), <double *> address(numbers), room)
        network.starts, network.stops = <int32_t *> address(ranges[0]), <int32_t *> address(ranges[1])
        network.strong_stops, network.centres = <int32_t *> address(ranges[2]), <Centre *> address(centres)
        network.kinds, network.identities = <int32_t *> address(kinds), <double *> address(identities)
        network.weights = <double *> address(weights)
        self.buffers = (entries, candidates, acceptors, kinds, identities, weights)
        self.buffers += (indices, numbers, ranges, centres, self.divide(offsets, acceptors.offsets))

    cdef tuple divide(self, offsets, acceptor_offsets):
        """Gives each thread its rows and its scratch space, and returns the memory of those."""
        cdef int part, n_parts = self.n_parts
        room = np.diff(acceptor_offsets).max(initial=0) // PADDING * PADDING + 2 * PADDING
        n_queues = max(self.network.parameters.n_angles, self.network.parameters.n_torsions)
        rows = np.zeros((2 * n_parts, sizeof(Rows)), np.uint8)
        queues = aligned_zeros((n_parts, n_queues + 1, sizeof(Queue)), np.uint8)
        sites = aligned_empty((n_parts, room), np.int32)
        numbers = aligned_empty((n_parts, ACCEPTOR_NUMBERS, room), np.float64)
        self.rows = <Rows *> address(rows)
        # The owned atoms' work follows their candidates for bonds and for hydrogen bonds.
        bounds = even_parts(offsets + acceptor_offsets // 4, 0, self.n_owned, n_parts)
        bounds += even_parts(offsets, self.n_owned, self.n_sites, n_parts)[1:]
        for part in range(2 * n_parts):
            self.rows[part].first, self.rows[part].last = bounds[part], bounds[part + 1]
            self.rows[part].first_bond = (offsets[bounds[part]] // PADDING + 2 * part) * PADDING
        for part in range(n_parts):
            self.rows[part].queues = <Queue *> address(queues[part])
            self.rows[part].acceptors = acceptors_in(
                <int32_t *> address(sites[part]), <double *> address(numbers[part]), room
            )
        return rows, queues, sites, numbers

    def find_bonds(self, positions):
        """Takes the sites as [site, axis], and returns each owned atom's sum of raw bond orders, T."""
        raw_totals = np.empty(self.n_sites)
        self.loops, self.positions = <const ReaxffLoops *> loops().reaxff, positions
        self.network.positions, self.network.raw_totals = address(positions), <double *> address(raw_totals)
        self.run(self.loops.find_bonds, True)
        return raw_totals[:self.n_owned]

    def correct_orders(self, raw_totals):
        """Takes T by site, which must live until the last pass. Returns [owned atom, `Bonding`]."""
        bonding = np.empty((self.n_sites, sizeof(Bonding) // sizeof(double)))
        self.network.raw_totals = <double *> address(raw_totals)
        self.network.bonding = <Bonding *> address(bonding)
        self.run(self.loops.correct_orders, True)
        return bonding[:self.n_owned]

    def add_terms(self, bonding, bint virial_by_atom):
        """Takes `Bonding` by site. Returns ∂E/∂S by site."""
        cdef int part
        cdef Sums *sums
        shape = self.n_parts, self.n_sites
        self.bonding, self.network.bonding = bonding, <Bonding *> address(bonding)
        self.site_sums, by_total, self.by_raw_total = np.zeros((*shape, 4)), np.zeros(shape), np.zeros(shape)
        self.virials = np.zeros((*shape, 3, 3)) if virial_by_atom else None
        self.moments = np.zeros((*shape, 3)) if virial_by_atom else None
        for part in range(self.n_parts):
            sums = &self.rows[part].sums
            memset(sums, 0, sizeof(Sums))
            sums.sites = <SiteSum *> address(self.site_sums[part])
            sums.by_total = <double *> address(by_total[part])
            sums.by_raw_total = <double *> address(self.by_raw_total[part])
            if virial_by_atom:
                sums.virials, sums.moments = address(self.virials[part]), address(self.moments[part])
        self.run(self.loops.add_terms, False)
        return add_parts(by_total)

    def differentiate_corrections(self, by_total):
        """Takes ∂E/∂S by owned atom. Returns ∂E/∂T by site, and for the virial by atom the moments."""
        self.network.by_total = <double *> address(by_total)
        self.run(self.loops.differentiate_corrections, False)
        return add_parts(self.by_raw_total), add_parts(self.moments)

    def add_forces(self, by_raw_total, moments):
        """Takes those two by owned atom. Returns the terms, the virial, [site, (fx, fy, fz, energy)], and
        the virials by site if they were wanted."""
        self.network.by_raw_total = <double *> address(by_raw_total)
        self.network.moments = NULL if moments is None else address(moments)
        self.run(self.loops.add_forces, False)
        terms, virial = np.zeros(N_TERMS), np.zeros((3, 3))
        for part in range(self.n_parts):
            terms += self.rows[part].sums.terms
            virial += self.rows[part].sums.virial
        return terms, virial, add_parts(self.site_sums), add_parts(self.virials)

    def list_bonds(self, double least_order):
        """The owned atoms' bonds of a higher order in the last evaluation, as (centres, sites, orders)."""
        cdef int64_t i, b, count = 0, room = self.rows[self.n_parts - 1].last_bond
        cdef int64_t[:, ::1] ends = np.empty((2, room), np.int64)
        cdef double[::1] orders = np.empty(room)
        for i in range(self.n_owned):
            for b in range(self.network.starts[i], self.network.stops[i]):
                ends[0, count], ends[1, count] = i, self.network.bonds.partner[b]
                orders[count] = self.network.bonds.order[b]
                count += orders[count] > least_order
        return *np.asarray(ends)[:, :count], np.asarray(orders)[:count]

    cdef void run(self, BondPass rows, bint with_ghosts) noexcept:
        cdef int part
        for part in prange(self.n_parts, nogil=True, num_threads=self.n_parts, schedule="static"):
            rows(&self.network, self.rows + part)
            if with_ghosts:
                rows(&self.network, self.rows + self.n_parts + part)


cdef SiteList as_struct(full_list) except *:
    return SiteList(<int64_t *> address(full_list.offsets), <int32_t *> address(full_list.partners))


cdef list even_parts(offsets, int64_t first, int64_t last, int n_parts):
    """The bounds of parts of the rows first .. last with about equally many entries."""
    inner = np.linspace(offsets[first], offsets[last], n_parts + 1)[1:n_parts]
    return [first, *(first + offsets[first:last].searchsorted(inner)).tolist(), last]


cdef add_parts(parts):
    """The sum over the first axis, in its order, and in the memory of the first part."""
    if parts is None:
        return None
    cdef double *sums = <double *> address(parts)
    cdef int64_t block, part, n, n_parts = len(parts), size = parts[0].size
    if n_parts > 1:
        for block in prange(n_parts, nogil=True, num_threads=n_parts, schedule="static"):
            for part in range(1, n_parts):
                for n in range(size * block // n_parts, size * (block + 1) // n_parts):
                    sums[n] += sums[part * size + n]
    return parts[0]
