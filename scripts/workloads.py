"""Structures for the scripts."""

from collections.abc import Iterator

import numpy as np
from ase import Atoms
from ase.build import bulk

TITANIUM_NITRIDE_CELL = 4.24  # Å
TIME_STEP = 0.5  # fs


def aluminium_nitride(width: int, height: int) -> Atoms:
    """A wurtzite AlN slab of `width` × `width` × `height` cells, with a hollow site on the z axis."""
    slab = bulk("AlN", "wurtzite", a=3.11, c=4.98, u=0.382)
    hollow = slab.cell.cartesian_positions([2 / 3, 1 / 3, 0])
    slab = slab.repeat((width, width, height))
    slab.translate(-hollow)
    slab.pbc = True, True, False
    return slab


def vibrating(atoms: Atoms, steps: int) -> Iterator[Atoms]:
    """Frames a TIME_STEP apart. Each coordinate swings by 0.08 Å with a period of 50 to 150 fs.

    An atom's motion follows from its tag, so it is the same however the atoms are shared among ranks.
    """
    tags = atoms.arrays.get("id", np.arange(len(atoms)) + 1)
    noise = 1e4 * np.sin(np.outer(tags, np.sqrt([2, 3, 5, 7, 11, 13]))) % 1
    frequency, phase = 2 * np.pi / (50 + 100 * noise[:, :3]), 2 * np.pi * noise[:, 3:]
    for step in range(steps):
        frame = atoms.copy()
        frame.positions += 0.08 * np.sin(frequency * TIME_STEP * step + phase)
        yield frame
