"""Staggered cuts that give every box of a grid the same work. The ranks exchange only sums."""

import math

import numpy as np

from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice
from qte.parallel.communicator import Communicator

RESOLUTION = 0.01  # Å, of a cut
TRIALS = 16  # into which a round of the search divides each cut's range
# The lower of two boxes lists all their pairs, which adds to its work this part of that within reach of the
# cut. In a uniform solid it is 3/16 of the pairs' work; less goes with thin layers, and with the atoms' own.
CROSSING = 0.16


def place_cuts(
    comm: Communicator, fractional: Floats, work: Floats, lattice: Lattice, shape: Ints, reach: float
) -> tuple[Floats, ...]:
    """The cuts of a `Grid` for points at `fractional` [axis, point], wrapped into the cell. Collective.

    With a reach of 0 the boxes' own points have equal work. Otherwise their half lists do.
    """
    bounds = comm.max([-fractional.min(axis=1, initial=np.inf), fractional.max(axis=1, initial=-np.inf)])
    starts = np.where(lattice.pbc, 0, -bounds[0])
    spans = np.where(lattice.pbc, 1, np.maximum(bounds.sum(axis=0), RESOLUTION))
    lengths = spans / lattice.fractional_reach(1.0)  # Å
    cuts, regions, n_regions = [], np.zeros(len(work), np.int64), 1
    for axis, n_boxes in enumerate(shape.tolist()):
        planes = np.empty((n_regions, 0))
        if n_boxes > 1:
            keys = 2 * regions + (fractional[axis] - starts[axis]) / spans[axis]
            profile = _WorkAlongAxis(comm, keys, work, n_regions, lattice.pbc[axis], reach / lengths[axis])
            planes = _search(profile, n_boxes, RESOLUTION / lengths[axis])
            regions += np.searchsorted((2 * np.arange(n_regions)[:, None] + planes).ravel(), keys, "right")
        cuts.append(starts[axis] + spans[axis] * planes)
        n_regions *= n_boxes
    return tuple(cuts)


class _WorkAlongAxis:
    """How the work of several regions lies along an axis u, from 0 to 1. A point's key is 2 · region + u."""

    def __init__(
        self, comm: Communicator, keys: Floats, work: Floats, n_regions: int, is_periodic: bool, reach: float
    ) -> None:
        order = np.argsort(keys)
        self._keys, self._running = keys[order], np.append(0.0, np.cumsum(work[order]))
        self._comm, self._is_periodic, self._reach = comm, is_periodic, reach
        self.n_regions = n_regions

    def listed_below(self, u: Floats) -> Floats:
        """The work that falls to the lower side of planes at u [region, cut, trial]. Collective."""
        before, below, after = self._comm.sum([self._below(u + side * self._reach) for side in (-1, 0, 1)])
        return below + CROSSING * np.minimum(below - before, after - below)

    def _below(self, u: Floats) -> Floats:
        first = 2.0 * np.arange(self.n_regions)[:, None, None]
        cells = np.floor(u) * self._is_periodic
        start, stop, end = (
            self._running[self._keys.searchsorted(first + place)]
            for place in (-0.5, np.clip(u - cells, 0, 1.5), 1.5)
        )
        return stop - start + cells * (end - start)


def _search(profile: _WorkAlongAxis, n_boxes: int, resolution: float) -> Floats:
    """The planes [region, cut] that divide each region's work most evenly."""
    low, width = np.zeros((profile.n_regions, n_boxes - 1, 1)), 1.0
    listed = profile.listed_below(low + np.linspace(0, 1, TRIALS + 1))
    wanted = listed[..., :1] + (listed[..., -1:] - listed[..., :1]) * np.arange(1, n_boxes)[:, None] / n_boxes
    for _ in range(math.ceil(math.log(1 / resolution, TRIALS)) - 1):
        width /= TRIALS
        low += width * (listed[..., 1:-1] <= wanted).sum(axis=-1, keepdims=True)
        listed = profile.listed_below(low + width * np.linspace(0, 1, TRIALS + 1))
    # A plane of a crystal cannot be split, and goes to the side that it upsets less.
    nearest = np.abs(listed - wanted).argmin(axis=-1)
    return np.sort(low[..., 0] + width / TRIALS * nearest, axis=1)
