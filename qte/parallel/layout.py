"""What stays fixed between two list rebuilds: a rank's atoms, its ghosts and the exchange between them."""

from dataclasses import dataclass

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE, cluster_order
from qte._kernels.neighbours import find_neighbours
from qte._kernels.packing import padded
from qte._kernels.sites import clustered, shifted
from qte._types import Floats, Indices, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror, heights, on_plane, reflect
from qte.parallel.batch import Batch
from qte.parallel.communicator import Communicator, Rows
from qte.parallel.exchange import Exchange
from qte.parallel.ghosts import plan_ghosts
from qte.parallel.grid import Grid

MAX_ROW = 100_000  # sites in one atom's half of the list; solids have about 500


@dataclass(frozen=True)
class Context:
    """What all layouts of a run share."""

    comm: Communicator
    mirror: Mirror | None
    skin: float
    threads: int


class Layout:
    """Numbers the sites: owned atoms, then ghosts, each in cluster order and padded to whole clusters.

    A site sits at its atom's unwrapped position, reflected if it is a mirror image, plus image @ cell.
    `weights` is ½ for atoms on the mirror plane, else 1. With the pairs' weights (see `shares`), every
    sum is half that of the doubled slab. An atom's leeway is how far it may move before it uses the skin.
    """

    def __init__(
        self, context: Context, batch: Batch, elements: Ints, cutoff: float, leeways: Floats | None
    ) -> None:
        comm, lattice = context.comm, batch.lattice
        self.context, self.comm, self.lattice, self.elements = context, comm, lattice, elements
        self.reach = (
            cutoff + context.skin + (0 if leeways is None else 2 * comm.highest(leeways.max(initial=0)))
        )
        self._lists: dict[float, tuple[Ints, Indices]] = {}
        lattice.fractional_reach(self.reach)  # refuses a tiny cell

        self.grid = Grid.balanced(comm, batch.positions, lattice)
        self.owners, images = self.grid.homes(batch.positions)  # of the batch's atoms
        self.route = Exchange(comm, self.owners)  # from the batch to the owned atoms
        self._sort(self.route, batch.positions, images, 0)
        self.positions = self.route.forward(batch.positions)
        self.tags, self.numbers = self.route.forward(batch.tags), self.route.forward(batch.numbers)
        self.n_owned = len(self.tags)
        self.leeways = np.zeros(self.n_owned) if leeways is None else self.route.forward(leeways)
        self.weights = np.ones(self.n_owned)
        if context.mirror:
            self.weights[on_plane(context.mirror, self.positions)] = 0.5
        self._add_ghosts(self.route.forward(images), leeways is not None)

    def _add_ghosts(self, owned_images: Ints, has_leeways: bool) -> None:
        with self.comm.agree():
            atoms, ranks, images = plan_ghosts(self.grid, self.context.mirror, self.positions, self.reach)
        self._halo = Exchange(self.comm, ranks)
        self._sort(self._halo, self.positions.take(atoms, axis=0), images, _whole_clusters(self.n_owned))
        self.n_ghosts = len(self._halo.targets)
        self.n_sites = _whole_clusters(self.n_owned) + _whole_clusters(self.n_ghosts)
        self.site_images = self._halo.forward(images, padded(owned_images, self.n_sites))
        self._halo.sources[:] = atoms[self._halo.sources]

        self.mirrored = self.site_images[:, 3].nonzero()[0]
        self.site_tags = self.spread(self.tags)
        self.site_kinds = self.spread(self.elements.searchsorted(self.numbers)).astype(np.int32)
        self.site_weights = self.spread(self.weights)
        self._site_leeways = self.spread(self.leeways) if has_leeways else np.zeros(self.n_sites)

    def _sort(self, exchange: Exchange, positions: Floats, images: Ints, first_site: int) -> None:
        """Make the exchange deliver these images of atoms in cluster order."""
        if self.comm.size == 1 and not len(positions):
            return
        if mirror := self.context.mirror:
            positions = positions.copy()
            reflect(mirror, positions, np.flatnonzero(images[:, 3]))
        order = cluster_order(exchange.forward(shifted(positions, images, self.lattice.vectors)))
        exchange.targets[order] = np.arange(first_site, first_site + len(order))

    def spread(self, values: Rows) -> Rows:
        """Per-atom values on all sites: each ghost gets its atom's, the padding zero."""
        return self._halo.forward(values, padded(values, self.n_sites))

    def fold(self, sites: Floats) -> Floats:
        """Per-atom sums of what an atom and all its ghosts have collected, in the memory of `sites`."""
        return self._halo.add_backward(sites, sites[: self.n_owned])

    def least(self, sites: Ints) -> Ints:
        """Per atom, the least value that it or any of its ghosts has."""
        return self._halo.min_backward(sites, sites[: self.n_owned].copy())

    def coordinates(self, positions: Floats, lattice: Lattice) -> Floats:
        """The sites as the kernels take them, [cluster, axis, lane]."""
        sites = self.spread(positions)
        reflect(self.context.mirror, sites, self.mirrored)
        return clustered(sites, self.site_images, lattice.vectors, self.site_weights)

    def neighbours(self, cutoff: float) -> tuple[Ints, Indices]:
        """A half list that has every pair within the cutoff for as long as this layout `holds`."""
        if cutoff not in self._lists:
            self._lists[cutoff] = self._searched(cutoff)
        return self._lists[cutoff]

    def release(self) -> None:
        """Give back the memory of the lists. If they are needed again, they come out the same."""
        self._lists.clear()

    def _searched(self, cutoff: float) -> tuple[Ints, Indices]:
        reach, xyz = cutoff + self.context.skin, self.coordinates(self.positions, self.lattice)
        found = find_neighbours(
            xyz, self.n_owned, self.n_ghosts, reach, self._site_leeways, MAX_ROW, self.context.threads
        )
        if found is None:
            raise InputError(
                f"an atom has over {MAX_ROW:,} neighbours within {reach:g} Å: are the positions and the cell "
                "in Å, not nm? If so, choose a shorter cutoff"
            )
        return self._without_twins(*found) if self.context.mirror else found

    def shares(self, half: float = 0.5) -> Floats:
        """Per site. A pair's weight is the sum of its two, clipped to 0 .. 1:

                          off the plane   on it   mirror image
        off the plane     1               1       half
        on the plane      1               half    0

        An atom on the plane sees the others' images as it sees the others, so one pair stands for both.
        """
        on_the_plane = half / 2  # two of them make `half`
        mirrored = -on_the_plane  # cancels it
        off_the_plane = half - mirrored  # makes `half` with that, and 1 or more with the others
        shares = np.where(self.site_weights == 1, off_the_plane, on_the_plane)
        shares[self.mirrored] = mirrored
        return shares

    def _without_twins(self, offsets: Ints, candidates: Indices) -> tuple[Ints, Indices]:
        """The list, less the segments of weight 0."""
        all_mirrored = self.site_images[:, 3].reshape(-1, CLUSTER_SIZE).min(axis=1) > 0
        kept = ~(np.repeat(self.weights < 1, np.diff(offsets)) & all_mirrored[candidates])
        return offsets - np.searchsorted(np.flatnonzero(~kept), offsets), candidates[kept]

    def holds(self, positions: Floats, lattice: Lattice) -> bool:
        """Whether the skin still covers these positions, on all ranks. One fast atom may use nearly all."""
        mirror, comm = self.context.mirror, self.comm
        drifts = np.zeros((comm.size, 2))
        drifts[comm.rank] = lattice.drifts(positions, self.positions, self.leeways, self.lattice, self.reach)
        if mirror:
            near = heights(mirror, positions) < self.reach / 2  # these also close in on their own images
            own, _ = lattice.drifts(
                positions[near], self.positions[near], self.leeways[near], self.lattice, self.reach
            )
            drifts[comm.rank] = np.maximum(drifts[comm.rank], own)
            if not np.array_equal(on_plane(mirror, positions), self.weights < 1):
                drifts[comm.rank] = np.inf
        return bool(np.sort(comm.max(drifts), axis=None)[-2:].sum() <= self.context.skin)


def _whole_clusters(n: int) -> int:
    return -(-n // CLUSTER_SIZE) * CLUSTER_SIZE
