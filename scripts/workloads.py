"""Structures for the demo and the benchmarks."""

from collections.abc import Iterator

import numpy as np
from ase import Atoms
from ase.build import bulk

TITANIUM_NITRIDE_CELL = 4.24  # Å


def titanium_nitride(width: int, layers: int) -> Atoms:
    """TiN(001) with an even `width` of atoms along each side, its lowest layer at z = 0."""
    spacing = TITANIUM_NITRIDE_CELL / 2
    sites = np.indices((width, width, layers)).reshape(3, -1).T
    symbols = np.array(["Ti", "N"])[sites.sum(axis=1) % 2]
    return Atoms(
        symbols, spacing * sites, cell=[spacing * width, spacing * width, 0], pbc=(True, True, False)
    )


def aluminium_nitride(width: int, height: int) -> Atoms:
    """A wurtzite AlN slab of `width` × `width` × `height` cells, with a hollow site on the z axis."""
    slab = bulk("AlN", "wurtzite", a=3.11, c=4.98, u=0.382)
    hollow = slab.cell.cartesian_positions([2 / 3, 1 / 3, 0])
    slab = slab.repeat((width, width, height))
    slab.translate(-hollow)
    slab.pbc = True, True, False
    return slab


def hexane() -> Atoms:
    """A molecule of 20 atoms: a zigzag chain, two hydrogen atoms on each carbon, and one at either end."""
    side = (-1) ** np.arange(6)
    carbons = np.column_stack([1.27 * np.arange(6), 0.43 * side, np.ones(6)])
    pairs = [carbons + np.outer(side, (0, 0.64, 0)) + (0, 0, z) for z in (-0.88, 0.88)]
    ends = carbons[[0, -1]] + [(-0.9, -0.61, 0), (0.9, 0.61, 0)]
    return Atoms("C6H14", np.concatenate([carbons, *pairs, ends]))


def vibrating(atoms: Atoms, steps: int) -> Iterator[Atoms]:
    """Frames 0.5 fs apart. Each coordinate swings by 0.08 Å with a period of 50 to 150 fs; z = 0 stays.

    An atom's motion follows from its tag, so it is the same however the atoms are shared among ranks.
    """
    tags = atoms.arrays.get("id", np.arange(len(atoms)) + 1)
    noise = 1e4 * np.sin(np.outer(tags, np.sqrt([2, 3, 5, 7, 11, 13]))) % 1
    frequency, phase = 2 * np.pi / (50 + 100 * noise[:, :3]), 2 * np.pi * noise[:, 3:]
    amplitude = np.full(atoms.positions.shape, 0.08)
    amplitude[atoms.positions[:, 2] == 0, 2] = 0
    for step in range(steps):
        frame = atoms.copy()
        frame.positions += amplitude * np.sin(frequency * 0.5 * step + phase)
        yield frame


def doubled(slab: Atoms) -> Atoms:
    """The slab, followed by the mirror images in z = 0 of its atoms off that plane."""
    images = slab[slab.positions[:, 2] != 0]
    images.positions[:, 2] *= -1
    return slab + images
