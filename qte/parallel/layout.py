"""What stays fixed between two list rebuilds: a rank's atoms, its ghosts and the exchange between them."""

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE
from qte._kernels.neighbours import find_neighbours
from qte._types import Floats, Indices, Ints
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import heights, on_plane
from qte.parallel.balance import choose_grid
from qte.parallel.batch import Batch
from qte.parallel.exchange import Exchange
from qte.parallel.halo import Halo
from qte.parallel.sites import MAX_ROW, Context, OwnedAtoms, Sites, sort_into_clusters, too_many_neighbours

__all__ = ["Context", "Layout"]


class Layout(Sites):
    """The owned atoms with the half shell of ghosts that pair sums need. Terms ask it for lists and halos.

    `weights` is ½ for atoms on the mirror plane, else 1. With the pairs' weights (see `end_weights`), every
    sum is half that of the doubled slab. An atom's extra skin is how far it may move before it uses the skin.
    All ranks make a layout together.
    """

    def __init__(
        self,
        context: Context,
        batch: Batch,
        elements: Ints,
        cutoff: float,
        extra_skins: Floats | None,
        last_shape: tuple[int, ...] | None = None,
    ) -> None:
        comm, lattice = context.comm, batch.lattice
        self.lattice, self.elements = lattice, elements
        self._margin = context.skin + (
            0 if extra_skins is None else 2 * comm.highest(extra_skins.max(initial=0))
        )
        self.reach = cutoff + self._margin
        self._lists: dict[float, tuple[Ints, Indices]] = {}
        lattice.fractional_reach(self.reach)  # refuses a tiny cell

        self.grid = choose_grid(context, batch, cutoff + context.skin, last_shape)
        self.owners, images = self.grid.homes(batch.positions)  # of the batch's atoms
        self.batch_exchange = Exchange(comm, self.owners)  # from the batch to the owned atoms
        sort_into_clusters(context, self.batch_exchange, batch.positions, images, lattice, 0)
        self.positions = self.batch_exchange.forward(batch.positions)
        self.tags, self.numbers = (
            self.batch_exchange.forward(batch.tags),
            self.batch_exchange.forward(batch.numbers),
        )
        self.extra_skins = (
            np.zeros(len(self.tags)) if extra_skins is None else self.batch_exchange.forward(extra_skins)
        )
        self.weights = np.where(on_plane(context.mirror, self.positions), 0.5, 1.0)
        self._owned = OwnedAtoms(
            self.grid,
            lattice,
            self.positions,
            self.batch_exchange.forward(images),
            self.tags,
            elements.searchsorted(self.numbers),
            self.weights,
            None if extra_skins is None else self.extra_skins,
        )
        super().__init__(context, self._owned, self.reach, is_half_shell=True)

    def full_halo(self, cutoff: float) -> Halo:
        """All sites within a cutoff, which is no longer than this layout's, of any owned atom. Collective."""
        return Halo(self.context, self._owned, cutoff + self._margin)

    def neighbours(self, cutoff: float) -> tuple[Ints, Indices]:
        """A half list that has every pair within the cutoff for as long as this layout `holds`."""
        if cutoff not in self._lists:
            self._lists[cutoff] = self._search(cutoff)
        return self._lists[cutoff]

    def release(self) -> None:
        """Give back the memory of the lists. If they are needed again, they come out the same."""
        self._lists.clear()

    def _search(self, cutoff: float) -> tuple[Ints, Indices]:
        reach, xyz = cutoff + self.context.skin, self.coordinates(self.positions, self.lattice)
        found = find_neighbours(
            xyz, self.n_owned, self.n_ghosts, reach, self.site_extra_skins, MAX_ROW, self.context.threads
        )
        if found is None:
            raise too_many_neighbours(reach)
        return self._drop_weightless(*found) if self.context.mirror else found

    def end_weights(self, half: float = 0.5) -> Floats:
        """A number for each site. A pair's weight is the sum of those of its two ends, clipped to 0 .. 1:

                          off the plane   on it   mirror image
        off the plane     1               1       half
        on the plane      1               half    0

        An atom on the plane sees the others' images as it sees the others, so one pair stands for both.
        """
        on_the_plane = half / 2  # two of them make `half`
        mirrored = -on_the_plane  # cancels it
        off_the_plane = half - mirrored  # makes `half` with that, and 1 or more with the others
        end_weights = np.where(self.site_weights == 1, off_the_plane, on_the_plane)
        end_weights[self.mirrored] = mirrored
        return end_weights

    def _drop_weightless(self, offsets: Ints, candidates: Indices) -> tuple[Ints, Indices]:
        """The list, less the segments of weight 0."""
        all_mirrored = self.site_images[:, 3].reshape(-1, CLUSTER_SIZE).min(axis=1) > 0
        kept = ~(np.repeat(self.weights < 1, np.diff(offsets)) & all_mirrored[candidates])
        return offsets - np.searchsorted(np.flatnonzero(~kept), offsets), candidates[kept]

    def holds(self, positions: Floats, lattice: Lattice) -> bool:
        """Whether the skin covers these positions on all ranks; one atom may use nearly all. Collective."""
        mirror, comm = self.context.mirror, self.comm
        drifts = np.zeros((comm.size, 2))
        drifts[comm.rank] = lattice.drifts(
            positions, self.positions, self.extra_skins, self.lattice, self.reach
        )
        if mirror:
            near = heights(mirror, positions) < self.reach / 2  # these also close in on their own images
            own, _ = lattice.drifts(
                positions[near], self.positions[near], self.extra_skins[near], self.lattice, self.reach
            )
            drifts[comm.rank] = np.maximum(drifts[comm.rank], own)
            if not np.array_equal(on_plane(mirror, positions), self.weights < 1):
                drifts[comm.rank] = np.inf
        return bool(np.sort(comm.max(drifts), axis=None)[-2:].sum() <= self.context.skin)
