"""The processor grid: which rank owns a place, and which ranks need it as a ghost."""

import numpy as np

from qte._kernels.boxes import GridBoxes, Shell
from qte._kernels.vectors import transform
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice

MAX_GHOSTS, GHOSTS_PER_ATOM = 500_000, 150  # a rank may make the first, plus the second for each atom


class Grid:
    """Boxes between planes of constant fractional coordinate. Along open axes the outer boxes are endless.

    The cuts are staggered: each layer along the first axis has its own cuts along the second, and each of
    those columns its own along the third. cuts[axis] is [layer or column, plane].
    """

    def __init__(self, cuts: tuple[Floats, ...], lattice: Lattice) -> None:
        self.shape = tuple(planes.shape[1] + 1 for planes in cuts)
        self._boxes, self._lattice = GridBoxes(cuts, lattice.pbc), lattice

    def homes(self, positions: Floats) -> tuple[Ints, Ints]:
        """The rank that owns each point, and the point's image (a, b, c, 0) that lies in that rank's box."""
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
