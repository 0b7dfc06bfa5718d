"""Which ranks need which ghosts: copies of neighbours' atoms, periodic images and mirror images."""

import numpy as np

from qte._kernels.vectors import transform
from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror, heights, on_plane, reflect
from qte.parallel.grid import Grid


def plan_ghosts(
    grid: Grid, lattice: Lattice, mirror: Mirror | None, positions: Floats, reach: float
) -> tuple[Ints, Ints, Ints]:
    """Returns, per ghost, the atom it copies, the rank that needs it and its image (a, b, c, mirrored)."""
    fractional_reach = lattice.fractional_reach(reach)
    fractional = transform(positions, lattice.to_fractional)

    # Of two boxes only the lexicographically lower one lists their pairs, so half the shell suffices.
    atoms, boxes = grid.boxes_within(fractional, fractional_reach)
    lower = (np.sign(grid.boxes(fractional)[atoms] - boxes) * [4, 2, 1]).sum(axis=1) > 0
    atoms, boxes = atoms[lower], boxes[lower]

    near = np.flatnonzero((heights(mirror, positions) < reach) & ~on_plane(mirror, positions))
    reflected = positions[near]
    reflect(mirror, reflected, np.arange(len(near)))
    images, image_boxes = grid.boxes_within(transform(reflected, lattice.to_fractional), fractional_reach)

    mirrored = np.repeat([0, 1], [len(atoms), len(images)])
    atoms, boxes = np.concatenate([atoms, near[images]]), np.concatenate([boxes, image_boxes])
    return atoms, grid.ranks(boxes), np.column_stack([-(boxes // grid.shape), mirrored])
