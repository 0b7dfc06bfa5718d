"""The processor grid: which rank owns a place, and which ranks need it as a ghost."""

import math
from dataclasses import dataclass

import numpy as np

from qte._types import Bools, Floats, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.parallel.communicator import Communicator

LAYER_GAP = 3.0  # Å; a narrower gap is no vacuum
MAX_GHOSTS, GHOSTS_PER_ATOM = 500_000, 150  # a rank may make the first, plus the second for each atom


@dataclass(frozen=True)
class Grid:
    """Boxes between planes of constant fractional coordinate. Along open axes the outer boxes are endless."""

    cuts: tuple[Floats, ...]
    pbc: Bools

    @classmethod
    def balanced(cls, comm: Communicator, fractional: Floats, lattice: Lattice) -> "Grid":
        """The grid of least surface, cut so that the layers along each axis hold equally many atoms."""
        shapes = _factorisations(comm.size)
        if len(shapes) == 1:
            return cls((np.empty(0),) * 3, lattice.pbc)
        coordinates = np.sort(fractional.T, axis=1)
        lengths = np.array(
            [_occupied_length(comm, row) for row in coordinates / lattice.fractional_reach(1.0)[:, None]]
        )
        # Boundary area per volume, up to a constant. An open axis with n boxes has n − 1 boundaries.
        surfaces = ((shapes - ~lattice.pbc) / (lengths + 1.0)).sum(axis=1)
        shape = shapes[np.argmin(surfaces)]
        cuts = (_quantiles(comm, row, np.arange(1, n) / n) for row, n in zip(coordinates, shape, strict=True))
        return cls(tuple(cuts), lattice.pbc)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(cuts) + 1 for cuts in self.cuts)

    def boxes(self, fractional: Floats) -> Ints:
        """Box indices, which count on through the periodic images of the grid."""
        cells = np.floor(fractional) * self.pbc
        inside = [
            np.searchsorted(cuts, row, "right")
            for cuts, row in zip(self.cuts, (fractional - cells).T, strict=True)
        ]
        return cells.astype(np.int64) * self.shape + np.column_stack(inside)

    def ranks(self, boxes: Ints) -> Ints:
        return np.ravel_multi_index(tuple(boxes.T), self.shape, mode="wrap")

    def boxes_within(self, fractional: Floats, reach: Floats) -> tuple[Ints, Ints]:
        """All (point, box) with the point within `reach` of the box along every axis."""
        first = self.boxes(fractional - reach)
        spans = self.boxes(fractional + reach) - first + 1
        counts = spans.prod(axis=1)
        if counts.sum() > MAX_GHOSTS + GHOSTS_PER_ATOM * len(fractional):
            raise InputError(
                f"the cell is so small for the cutoff that {len(fractional):,} atoms have {counts.sum():,} "
                "images as neighbours: are the positions and the cell in Å, not nm?"
            )
        points = np.repeat(np.arange(len(fractional)), counts)
        serial = np.arange(len(points)) - np.repeat(np.cumsum(counts) - counts, counts)
        boxes = first[points]
        for axis in range(3):
            serial, step = np.divmod(serial, spans[points, axis])
            boxes[:, axis] += step
        return points, boxes


def _factorisations(n: int) -> Ints:
    divisors = [d for d in range(n, 0, -1) if n % d == 0]
    return np.array([(a, b, n // (a * b)) for a in divisors for b in divisors if n % (a * b) == 0])


def _occupied_length(comm: Communicator, ordered: Floats) -> float:
    """The atoms' extent in 16 slices. The widest three may hold vacuum or stray atoms, and are cut down."""
    slices = np.sort(np.diff(_quantiles(comm, ordered, np.linspace(0, 1, 17))))
    return float(np.minimum(slices, max(slices[12], LAYER_GAP)).sum())


def _quantiles(comm: Communicator, ordered: Floats, shares: Floats) -> Floats:
    """Quantiles of the values on all ranks, by a search that only exchanges counts."""
    total = comm.sum(len(ordered))
    if not total or not len(shares):
        return np.zeros(len(shares))
    top, negated_bottom = comm.max([ordered.max(initial=-np.inf), -ordered.min(initial=np.inf)])
    wanted = np.minimum(np.rint(shares * total), total - 1)[:, None]
    low, width = np.full(len(shares), -negated_bottom), float(top + negated_bottom)
    for _ in range(math.ceil(math.log(1 + width / 1e-6, 128))):
        width /= 128
        below = comm.sum(np.searchsorted(ordered, low[:, None] + width * np.arange(1, 128)))
        low = low + width * (below <= wanted).sum(axis=1)
    return low
