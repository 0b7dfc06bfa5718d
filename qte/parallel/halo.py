"""Ghosts on all sides and full lists, for terms in which an atom needs all its neighbours at once."""

from typing import NamedTuple

import numpy as np

from qte._kernels.neighbours import find_partners
from qte._types import Bools, Floats, Indices, Ints
from qte.parallel.sites import MAX_ROW, Context, OwnedAtoms, Sites, too_many_neighbours


class FullList(NamedTuple):
    """Site i has the sites partners[offsets[i] : offsets[i + 1]], so a pair may stand in two rows."""

    offsets: Ints
    partners: Indices


class Halo(Sites):
    """Sites on all sides, mirror images included. A term sums weight × energy over the owned atoms."""

    def __init__(self, context: Context, owned: OwnedAtoms, depth: float) -> None:
        super().__init__(context, owned, depth, is_half_shell=False)
        self._listed_at = self.coordinates(owned.positions, owned.lattice)

    def neighbours(self, cutoffs: Floats, centres: Bools | None = None) -> FullList:
        """A list with every pair within cutoffs[kind of the centre, kind] for as long as the layout holds.

        A cutoff of 0 lists no pairs. `centres` says which sites get a row; by default the owned atoms do.
        All ranks call this together.
        """
        context = self.context
        is_centre = np.arange(self.n_sites) < self.n_owned if centres is None else centres
        reaches = np.where(cutoffs > 0, cutoffs + context.skin, -np.inf)
        with self.comm.agree():
            found = find_partners(
                self._listed_at,
                self.n_owned,
                self.n_ghosts,
                reaches,
                self.site_kinds,
                is_centre & (cutoffs.max(axis=1) > 0)[self.site_kinds] & (self.site_weights > 0),
                self.site_extra_skins,
                MAX_ROW,
                context.threads,
            )
            if found is None:
                raise too_many_neighbours(reaches.max())
        return FullList(*found)
