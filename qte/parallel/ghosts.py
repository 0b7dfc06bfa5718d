"""Which ranks need which ghosts: copies of neighbours' atoms, periodic images and mirror images."""

import numpy as np

from qte._kernels.boxes import Shell
from qte._types import Floats, Ints
from qte.geometry.mirror import Mirror, mirror_images
from qte.parallel.grid import Grid


def plan_ghosts(
    grid: Grid, mirror: Mirror | None, positions: Floats, reach: float, is_half_shell: bool
) -> tuple[Ints, Ints, Ints]:
    """Returns, per ghost, the atom it copies, the rank that needs it and its image (a, b, c, mirrored)."""
    # Of two boxes only the lexicographically lower one lists their pairs, so half the shell suffices there.
    atoms, ranks, images = grid.within(positions, reach, Shell.HALF if is_half_shell else Shell.FULL)
    if mirror is None:
        return atoms, ranks, images

    near, reflected = mirror_images(mirror, positions, reach)
    sources, mirror_ranks, shifts = grid.within(reflected, reach, Shell.WITH_OWN_BOX)
    shifts[:, 3] = 1
    return np.append(atoms, near[sources]), np.append(ranks, mirror_ranks), np.vstack([images, shifts])
