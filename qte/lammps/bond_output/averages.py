"""Bond orders, charges and positions, averaged over the samples of one record of `fix reaxff/species`."""

from dataclasses import dataclass

import numpy as np

from qte._types import Floats, Ints
from qte.errors import InputError
from qte.lammps.bond_output.directory import fetch, places_of
from qte.lammps.bond_output.host import Bonds, OutputHost

WEAKEST_BOND = 0.1  # a lower order counts as 0 in a sample, as in LAMMPS

# The columns that travel with each atom. A new atom has zeros. The last one is bond_output.h's.
SAMPLED_ID, SAMPLES, CHARGE, POSITION, IS_DOOMED = 0, 1, 2, slice(3, 6), 6

_ID_BITS = 31


@dataclass(frozen=True)
class PairOrders:
    """A number for each pair of atoms. The pairs are sorted and distinct, and the first ID is the lower."""

    codes: Ints  # both IDs in one number
    orders: Floats

    @classmethod
    def of(cls, first: Ints, second: Ints, orders: Floats, combine: np.ufunc = np.add) -> "PairOrders":
        """The distinct pairs among these IDs. `combine` makes one of a pair's several orders."""
        codes = np.minimum(first, second) << _ID_BITS | np.maximum(first, second)
        order = np.argsort(codes, kind="stable")  # which is quick for runs that are sorted already
        starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
        return cls(codes[order[starts]], combine.reduceat(orders[order], starts))

    @property
    def ids(self) -> tuple[Ints, Ints]:
        return self.codes >> _ID_BITS, self.codes & (2**_ID_BITS - 1)

    def __add__(self, other: "PairOrders") -> "PairOrders":
        joined = PairOrders(np.append(self.codes, other.codes), np.append(self.orders, other.orders))
        return PairOrders.of(*joined.ids, joined.orders)


NO_PAIRS = PairOrders(np.zeros(0, np.int64), np.zeros(0))


def sample_bonds(host: OutputHost) -> PairOrders:
    """The latest bond orders, each on the rank of its lower ID. Of several images the strongest counts."""
    if host.comm.highest(host.ids.max(initial=0)) >= 2**_ID_BITS:
        raise InputError(f"fix reaxff/species takes atom IDs below 2^{_ID_BITS}: use reset_atoms id")
    bonds = host.bonds(WEAKEST_BOND)
    own = host.ids[bonds.atoms]
    once = own < bonds.partners
    return PairOrders.of(own[once], bonds.partners[once], bonds.orders[once], np.maximum)


class Averages:
    """The running means. Sums of orders stay on the rank that sampled them. The methods are collective."""

    def __init__(self, host: OutputHost) -> None:
        self._host = host
        self._sums = NO_PAIRS

    def clear(self) -> None:
        self._sums = NO_PAIRS
        self._host.columns[:, :IS_DOOMED] = 0

    def add(self, sample: PairOrders) -> None:
        """Add these bond orders, and the atoms' present charges and positions."""
        host, columns = self._host, self._host.columns
        self._follow_renumbering()
        self._sums += sample
        is_first = columns[:, SAMPLES] == 0
        columns[is_first, POSITION] = host.rows("x")[is_first]
        columns[:, SAMPLED_ID] = host.ids
        columns[:, SAMPLES] += 1
        columns[:, CHARGE] += (host.charges - columns[:, CHARGE]) / columns[:, SAMPLES]
        columns[:, POSITION] += host.shortest(host.rows("x") - columns[:, POSITION]) / columns[:, [SAMPLES]]

    def bonds(self) -> Bonds:
        """The mean orders from this rank's atoms to higher IDs, over the samples that had both atoms."""
        comm, ids = self._host.comm, self._host.ids
        sums = self._sums
        if comm.size > 1:  # an atom may have left a part of its sums on another rank
            has_left = places_of(sums.ids[0], ids) < 0
            strays = PairOrders(comm.allgather(sums.codes[has_left]), comm.allgather(sums.orders[has_left]))
            sums = PairOrders(sums.codes[~has_left], sums.orders[~has_left]) + strays
        first, second = sums.ids
        atoms = places_of(first, ids)
        atoms, partners, orders = atoms[atoms >= 0], second[atoms >= 0], sums.orders[atoms >= 0]
        samples = self._host.columns[:, SAMPLES].astype(np.int64)
        common = np.minimum(samples[atoms], fetch(comm, partners, ids, samples))
        exists = common > 0
        return Bonds(atoms[exists], partners[exists], orders[exists] / common[exists])

    def _follow_renumbering(self) -> None:
        """Give the sums today's IDs. That drops the atoms that are gone, whose IDs new ones may have."""
        comm, ids = self._host.comm, self._host.ids
        sampled = self._host.columns[:, SAMPLED_ID].astype(np.int64)
        n_sums, n_changes = comm.max([len(self._sums.codes), int((sampled != ids).sum())])
        if n_sums and n_changes:
            first, second = (fetch(comm, old, sampled, ids) for old in self._sums.ids)
            exists = (first > 0) & (second > 0)
            self._sums = PairOrders.of(first[exists], second[exists], self._sums.orders[exists])
