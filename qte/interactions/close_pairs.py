"""The pairs whose Coulomb term is levelled off, and what that adds to an energy that lacks it."""

from functools import cached_property

import numpy as np

from qte._types import Floats
from qte.interactions.levelling import Levelling
from qte.interactions.pair_operator import PairOperator
from qte.parallel.layout import Layout
from qte.terms.tally import Tally


class ClosePairs:
    """The levelled pairs of a layout. Their short list is made only once two atoms have come that close."""

    def __init__(self, layout: Layout, levelling: Levelling) -> None:
        self._layout, self._levelling = layout, levelling
        self._squared_bends = levelling.bends**2
        self._farthest = self._squared_bends.max(axis=1)[layout.site_kinds[: layout.n_owned]]

    def find(self, hardness: PairOperator) -> int:
        """A number for `describe`, of a pair of kinds that is levelled on this rank; 0 if there is none.

        H must be filled. Nothing is communicated.
        """
        suspects = np.flatnonzero(hardness.nearest < self._farthest)
        if not len(suspects):
            return 0
        i, j, squared = hardness.partners_of(suspects)
        first, second = np.sort(self._layout.site_kinds[[i, j]], axis=0)
        numbers = 1 + first * len(self._squared_bends) + second
        return int(numbers[squared < self._squared_bends[first, second]].max(initial=0))

    def describe(self, found: int) -> str:
        return self._levelling.describe_pair(*divmod(found - 1, len(self._levelling.elements)))

    def tally(self, xyz: Floats, q: Floats, virial_by_atom: bool) -> Tally:
        """½ Σ q_i q_j ΔH_ij, as a part of the Coulomb term. All ranks must call this."""
        return self._operator.tally(xyz, q, virial_by_atom)

    @cached_property
    def _operator(self) -> "_Change":
        return _Change(self._layout, self._levelling.table)


class _Change(PairOperator):
    def tally(self, xyz: Floats, q: Floats, virial_by_atom: bool) -> Tally:
        self.place(xyz)
        sites = self.layout.spread(q)
        energies = self.layout.weights * q * self._per_atom(self.matrix.fill_product(sites, sites)) / 2
        return Tally.of_energies("coulomb", energies) + self._pair_forces([sites], [sites], virial_by_atom)
