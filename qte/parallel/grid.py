"""The processor grid: which rank owns a place, and which ranks need it as a ghost."""

import math

import numpy as np

from qte._kernels.boxes import Boxes, Shell
from qte._kernels.vectors import transform
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.parallel.communicator import Communicator

LAYER_GAP = 3.0  # Å; a narrower gap is no vacuum
MAX_GHOSTS, GHOSTS_PER_ATOM = 500_000, 150  # a rank may make the first, plus the second for each atom


class Grid:
    """Boxes between planes of constant fractional coordinate. Along open axes the outer boxes are endless."""

    def __init__(self, cuts: tuple[Floats, ...], lattice: Lattice) -> None:
        self.shape = tuple(len(planes) + 1 for planes in cuts)
        self._boxes, self._lattice = Boxes(cuts, lattice.pbc), lattice

    @classmethod
    def balanced(cls, comm: Communicator, positions: Floats, lattice: Lattice) -> "Grid":
        """The grid of least surface, cut so that the layers along each axis hold equally many atoms."""
        if comm.size == 1:
            return cls((np.empty(0),) * 3, lattice)
        shapes, fractional = _factorisations(comm.size), transform(positions, lattice.to_fractional)
        fractional -= np.floor(fractional) * lattice.pbc
        coordinates = np.sort(fractional.T, axis=1)
        lengths = np.array(
            [_occupied_length(comm, row) for row in coordinates / lattice.fractional_reach(1.0)[:, None]]
        )
        # Boundary area per volume, up to a constant. An open axis with n boxes has n − 1 boundaries.
        surfaces = ((shapes - ~lattice.pbc) / (lengths + 1.0)).sum(axis=1)
        shape = shapes[np.argmin(surfaces)]
        cuts = (_quantiles(comm, row, np.arange(1, n) / n) for row, n in zip(coordinates, shape, strict=True))
        return cls(tuple(cuts), lattice)

    def homes(self, positions: Floats) -> tuple[Ints, Ints]:
        """For each point, the rank that owns it, and the image (a, b, c, 0) that lies in that rank's box."""
        fractional = transform(positions, self._lattice.to_fractional)
        _, ranks, images = self._boxes.near(fractional, np.zeros(3), len(positions), Shell.WITH_OWN_BOX)
        return ranks, images

    def within(self, positions: Floats, distance: float, shell: Shell) -> tuple[Ints, Ints, Ints]:
        """(point, rank, image) for all images within a distance of a rank's box, along every axis."""
        fractional = transform(positions, self._lattice.to_fractional)
        reach = self._lattice.fractional_reach(distance)
        count = self._boxes.count(fractional, reach)
        if count > MAX_GHOSTS + GHOSTS_PER_ATOM * len(fractional):
            raise InputError(
                f"the cell is so small for the cutoff that {len(fractional):,} atoms have {count:,} "
                "images as neighbours: are the positions and the cell in Å, not nm?"
            )
        return self._boxes.near(fractional, reach, count, shell)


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
