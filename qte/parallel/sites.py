"""A rank's atoms with a shell of ghosts around them, and the exchange between the two."""

from dataclasses import dataclass

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE, cluster_order
from qte._kernels.packing import pad
from qte._kernels.sites import arrange_in_clusters, shift_by_images
from qte._types import Floats, Indices, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror, reflect
from qte.parallel.communicator import Communicator, Rows
from qte.parallel.crowding import refuse_crowding
from qte.parallel.exchange import Exchange
from qte.parallel.ghosts import plan_ghosts
from qte.parallel.grid import Grid

MAX_ROW = 100_000  # sites in one atom's row of a list; solids have about 500


@dataclass(frozen=True)
class Context:
    """What all layouts of a run share."""

    comm: Communicator
    mirror: Mirror | None
    skin: float
    threads: int
    least_cutoff: float = 0.0  # Å; a layout serves this even if its own terms need less


@dataclass(frozen=True)
class OwnedAtoms:
    """The atoms of this rank's box at a rebuild, in cluster order."""

    grid: Grid
    lattice: Lattice
    positions: Floats
    images: Ints  # that take them into the box
    tags: Ints
    kinds: Ints  # places among the layout's elements
    weights: Floats  # ½ on the mirror plane, else 1
    extra_skins: Floats | None  # how far each may move before it uses the skin


class Sites:
    """Numbers the sites: owned atoms, then ghosts, each in cluster order and padded to whole clusters.

    A site sits at its atom's unwrapped position, reflected if it is a mirror image, plus image @ cell.
    The ghosts reach `depth` beyond the box: on all sides, or only as a half shell. All ranks make the sites
    together, and call `spread`, the folds and `coordinates` together.
    """

    def __init__(self, context: Context, owned: OwnedAtoms, depth: float, is_half_shell: bool) -> None:
        self.context, self.comm, self.n_owned = context, context.comm, len(owned.tags)
        with self.comm.agree():
            refuse_crowding(owned.positions, owned.tags, owned.lattice)
            atoms, ranks, images = plan_ghosts(
                owned.grid, context.mirror, owned.positions, depth, is_half_shell
            )
        self._exchange, first_ghost = Exchange(self.comm, ranks), _whole_clusters(self.n_owned)
        originals = owned.positions.take(atoms, axis=0)
        sort_into_clusters(context, self._exchange, originals, images, owned.lattice, first_ghost)
        self.n_ghosts = len(self._exchange.targets)
        self.n_sites = first_ghost + _whole_clusters(self.n_ghosts)
        self.site_images = self._exchange.forward(images, pad(owned.images, self.n_sites))
        self._exchange.sources[:] = atoms[self._exchange.sources]

        self.mirrored = self.site_images[:, 3].nonzero()[0]
        self.site_tags = self.spread(owned.tags)
        self.site_kinds: Indices = self.spread(owned.kinds).astype(np.int32)
        self.site_weights = self.spread(owned.weights)
        self.site_extra_skins = (
            np.zeros(self.n_sites) if owned.extra_skins is None else self.spread(owned.extra_skins)
        )

    def spread(self, values: Rows) -> Rows:
        """Per-atom values on all sites: each ghost gets its atom's, the padding zero."""
        return self._exchange.forward(values, pad(values, self.n_sites))

    def fold(self, sites: Floats) -> Floats:
        """Per-atom sums of what an atom and all its ghosts have collected, in the memory of `sites`."""
        return self._exchange.add_backward(sites, sites[: self.n_owned])

    def fold_vectors(self, sites: Floats) -> Floats:
        """Per-atom sums of [site, axis] or [site, axis, axis], with those of mirror images reflected back."""
        if mirror := self.context.mirror:
            sites[self.mirrored, mirror.axis] *= -1
            if sites.ndim == 3:
                sites[self.mirrored, :, mirror.axis] *= -1
        return self.fold(sites)

    def fold_minimum(self, sites: Ints) -> Ints:
        """The least value that each atom or any of its ghosts has."""
        return self._exchange.min_backward(sites, sites[: self.n_owned].copy())

    def coordinates(self, positions: Floats, lattice: Lattice) -> Floats:
        """The sites as the pair kernels take them, [cluster, axis, lane]."""
        return arrange_in_clusters(
            self._spread_and_reflect(positions), self.site_images, lattice.vectors, self.site_weights
        )

    def site_positions(self, positions: Floats, lattice: Lattice) -> Floats:
        """The sites as [site, axis]."""
        return shift_by_images(self._spread_and_reflect(positions), self.site_images, lattice.vectors)

    def _spread_and_reflect(self, positions: Floats) -> Floats:
        sites = self.spread(positions)
        reflect(self.context.mirror, sites, self.mirrored)
        return sites


def sort_into_clusters(
    context: Context, exchange: Exchange, positions: Floats, images: Ints, lattice: Lattice, first_site: int
) -> None:
    """Make the exchange deliver these images of atoms in cluster order."""
    if context.comm.size == 1 and not len(positions):
        return
    if mirror := context.mirror:
        positions = positions.copy()
        reflect(mirror, positions, np.flatnonzero(images[:, 3]))
    order = cluster_order(exchange.forward(shift_by_images(positions, images, lattice.vectors)))
    exchange.targets[order] = np.arange(first_site, first_site + len(order))


def too_many_neighbours(reach: float) -> InputError:
    return InputError(
        f"an atom has over {MAX_ROW:,} neighbours within {reach:g} Å: are the positions and the cell "
        "in Å, not nm? If so, choose a shorter cutoff"
    )


def _whole_clusters(n: int) -> int:
    return -(-n // CLUSTER_SIZE) * CLUSTER_SIZE
