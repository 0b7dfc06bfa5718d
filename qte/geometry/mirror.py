"""The mirror boundary: the slab behaves as if doubled about a plane."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qte._checks import axis_index, finite, not_negative, settle
from qte._types import Bools, Floats, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice


@dataclass(frozen=True)
class Mirror:
    """A plane at `position` (Å) along the Cartesian `axis`, with the atoms on its positive side.

    Atoms within `h_lo` (Å) of the plane count as lying on it and have no image.
    """

    position: float = 0.0
    axis: int = 2
    h_lo: float = 0.1

    def __post_init__(self) -> None:
        settle(
            self,
            position=finite("the mirror's position", self.position),
            axis=axis_index("the mirror's axis", self.axis),
            h_lo=not_negative("the mirror's h_lo", self.h_lo),
        )


def heights(mirror: Mirror | None, positions: Floats) -> Floats:
    """Distances from the plane in Å; infinite without a mirror."""
    if mirror is None:
        return np.full(len(positions), np.inf)
    return positions[:, mirror.axis] - mirror.position


def on_plane(mirror: Mirror | None, positions: Floats) -> Bools:
    # Snapped atoms may be off the plane by a rounding error, even where h_lo is 0.
    return heights(mirror, positions) <= (mirror.h_lo + 1e-9 if mirror else 0)


def reflect(mirror: Mirror | None, positions: Floats, rows: Ints) -> None:
    """Reflect these rows of `positions` in place, if there is a mirror."""
    if mirror is not None:
        positions[rows, mirror.axis] = 2 * mirror.position - positions[rows, mirror.axis]


def mirror_images(mirror: Mirror, positions: Floats, reach: float) -> tuple[Ints, Floats]:
    """The atoms that are off the plane but within reach of it, and the positions of their images."""
    near = np.flatnonzero((heights(mirror, positions) < reach) & ~on_plane(mirror, positions))
    images = positions[near]
    reflect(mirror, images, np.arange(len(near)))
    return near, images


@lru_cache(maxsize=8)
def _require_symmetric(mirror: Mirror, lattice: Lattice) -> None:
    if lattice.pbc[mirror.axis]:
        raise InputError(f"the mirror's axis {mirror.axis} is periodic; it must be open")
    tilts = np.append(lattice.vectors[:, mirror.axis], np.delete(lattice.cell[mirror.axis], mirror.axis))
    if lattice.pbc.any() and np.abs(tilts).max() > 1e-9:
        raise InputError(
            f"the cell {lattice.cell.tolist()} is not symmetric about the mirror plane: vector {mirror.axis} "
            "must be normal to the plane and the periodic vectors parallel to it"
        )


def snap_to_plane(mirror: Mirror, positions: Floats, tags: Ints, lattice: Lattice) -> Floats:
    """Check that the system can be mirrored, and put the atoms of the plane exactly on it."""
    _require_symmetric(mirror, lattice)
    height = heights(mirror, positions)
    behind = np.flatnonzero(height < -mirror.h_lo - 1e-9)
    if len(behind):
        raise InputError(
            f"atom {{}} lies {-height[behind[0]]:.4g} Å behind the mirror plane", tags=tags[behind[:1]]
        )
    result = positions.copy()
    result[on_plane(mirror, positions), mirror.axis] = mirror.position
    return result
