"""Seeded structures and trajectories. Positions are unwrapped until `scrambled` hides that."""

from itertools import product

import numpy as np
from ase import Atoms
from reference import pairs_within

PBC_MIXES = list(product([False, True], repeat=3))


def tagged(atoms):
    """With tags that are neither small nor consecutive."""
    atoms.set_array("id", 1001 + 7 * np.arange(len(atoms)))
    return atoms


def labelled(atoms):
    """In three fragments, which follow the tags and so are neither compact nor numbered from 0."""
    atoms = atoms.copy()
    atoms.set_array("fragment", 5 * (atoms.arrays["id"] % 3) + 2)
    return atoms


def with_arrays(atoms, **arrays):
    atoms = atoms.copy()
    for name, values in arrays.items():
        atoms.set_array(name, np.array(values))
    return atoms


def neutral(atoms):
    return with_arrays(atoms, initial_charges=np.zeros(len(atoms)))


def water():
    return Atoms("OH2", [(0, 0, 0), (0.757, 0, 0.586), (-0.757, 0, 0.586)])


def dimer(formula, distance, charges=None):
    return Atoms(formula, [(0, 0, 0), (0, 0, distance)], charges=charges)


def rocksalt(sites, formula=("Ti", "N"), spacing=2.12, pbc=True):
    """A block of simple cubic `sites`, occupied in turn. Periodic counts must be even."""
    grid = np.indices(sites).reshape(3, -1).T
    symbols = np.array(formula)[grid.sum(axis=1) % 2]
    return tagged(Atoms(symbols, spacing * grid, cell=spacing * np.array(sites), pbc=pbc))


def slab(sites, formula=("Ti", "N"), spacing=2.12, height=40.0):
    """Rocksalt (001) under vacuum, its lowest layer at z = 0."""
    atoms = rocksalt(sites, formula, spacing, pbc=(True, True, False))
    atoms.cell[2, 2] = height
    return atoms


def polar_slab(width=2, layers=5):
    """Rocksalt TiN(111): pure layers of Ti and N in turn, the lowest at z = 0."""
    cell = np.array([(3.0, 0, 0), (1.5, 1.5 * 3**0.5, 0), (0, 0, 40)])
    positions = [k * ((cell[0] + cell[1]) / 3 + (0, 0, 1.225)) for k in range(layers)]
    column = Atoms([("Ti", "N")[k % 2] for k in range(layers)], positions, cell=cell, pbc=(True, True, False))
    return tagged(column.repeat((width, width, 1)))


def rattled(atoms, amplitude=0.08, seed=0):
    """Atoms at z = 0 stay there, so that a mirror can lie in that layer."""
    moved = atoms.copy()
    steps = np.random.default_rng(seed).normal(0, amplitude, (len(atoms), 3))
    steps[atoms.positions[:, 2] == 0, 2] = 0
    moved.positions += steps
    return moved


def strained(atoms, strain):
    result = atoms.copy()
    result.cell = atoms.cell.array @ (np.eye(3) + strain)
    result.positions = atoms.positions @ (np.eye(3) + strain)
    return result


def random_structure(seed, count, edge, pbc, elements=("C", "N", "O", "Al")):
    """Up to `count` charged atoms, 1.6 Å or more apart, in a triclinic cell of any orientation and hand."""
    rng = np.random.default_rng(seed)
    shape = np.diag(rng.uniform(0.85, 1.3, 3)) + np.tril(rng.uniform(-0.45, 0.45, (3, 3)), -1)
    orientation = np.linalg.qr(rng.normal(size=(3, 3)))[0] * rng.choice([-1, 1])
    atoms = Atoms(cell=edge * shape @ orientation, pbc=pbc)
    for _ in range(20 * count):
        new = Atoms([rng.choice(elements)], [rng.random(3) @ atoms.cell.array], charges=[rng.normal(0, 0.1)])
        if len(atoms) < count and not len(pairs_within(atoms + new, 1.6).r):
            atoms += new
    return tagged(atoms)


def wandering(atoms, frames=3, amplitude=0.06, drift=(0.0, 0.0, 0.0)):
    """A random walk of every atom, on top of a common drift."""
    walk = [atoms]
    for seed in range(1, frames):
        walk.append(rattled(walk[-1], amplitude, seed))
        walk[-1].translate(drift)
    return walk


def sputtering(surface, frames=8, drift=(0.9, -0.7, 0.0)):
    """The surface slides through its cell. An O ion arrives, a top atom flies off, and another vanishes."""
    top = np.argsort(surface.positions[:, 2], kind="stable")[-2:]
    ion = Atoms("O", [surface.positions[top[0]] + (1.0, 1.1, 2.0)], charges=[-0.3])
    trajectory = []
    for k, atoms in enumerate(wandering(tagged(surface + ion), frames, drift=drift)):
        progress = k / (frames - 1)
        atoms = atoms.copy()
        atoms.positions[-1, 2] += 6 * (1 - progress)
        atoms.positions[top[1], 2] += 22 * progress**3
        present = np.ones(len(atoms), bool)
        present[-1], present[top[0]] = k > 0, progress < 0.6
        trajectory.append(atoms[present])
    return trajectory


def scrambled(atoms, seed, cells_away=0):
    """The same system in another order: wrapped, then each atom put up to `cells_away` cells outside."""
    rng = np.random.default_rng(seed)
    result = atoms[rng.permutation(len(atoms))]
    result.wrap()
    shifts = rng.integers(-cells_away, cells_away + 1, (len(atoms), 3)) * atoms.pbc
    result.positions += shifts @ atoms.cell.array
    return result


def by_tag(atoms, values):
    return values[np.argsort(atoms.arrays["id"])]


def doubled(atoms, position=0.0, axis=2):
    """The atoms, followed by the mirror images of those off the plane."""
    images = atoms[abs(atoms.positions[:, axis] - position) > 1e-9]
    images.positions[:, axis] = 2 * position - images.positions[:, axis]
    images.arrays["id"] += 10**6
    return atoms + images


def head_on(frames=24):
    """Two fast atoms fly at each other and past, through the cell's edge, above a slab at rest."""
    surface = rattled(slab((6, 4, 4)))
    for frame in range(frames):
        places = [(-2 + 0.35 * frame, 1, 17 - 0.3 * frame), (6 - 0.35 * frame, 3, 10 + 0.1 * frame)]
        yield tagged(surface + Atoms("NTi", places))
