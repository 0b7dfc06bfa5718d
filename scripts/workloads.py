"""Slabs for the demo and the benchmarks."""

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


def vibrating(slab: Atoms, steps: int) -> Iterator[Atoms]:
    """Frames 0.5 fs apart. Each coordinate swings by 0.08 Å with a period of 50 to 150 fs; z = 0 stays."""
    rng = np.random.default_rng(0)
    frequency = 2 * np.pi / rng.uniform(50, 150, slab.positions.shape)
    phase = rng.uniform(0, 2 * np.pi, slab.positions.shape)
    amplitude = np.full(slab.positions.shape, 0.08)
    amplitude[slab.positions[:, 2] == 0, 2] = 0
    for step in range(steps):
        frame = slab.copy()
        frame.positions += amplitude * np.sin(frequency * 0.5 * step + phase)
        yield frame


def doubled(slab: Atoms) -> Atoms:
    """The slab, followed by the mirror images in z = 0 of its atoms off that plane."""
    images = slab[slab.positions[:, 2] != 0]
    images.positions[:, 2] *= -1
    return slab + images
