"""Small systems of all eight elements of the COMB3 file that LAMMPS's wheel ships."""

from functools import cache

import numpy as np
from ase import Atoms
from ase.build import bulk, molecule
from ase.spacegroup import crystal
from engines import SHARE, comb3, start

import qte

FFIELD = SHARE / "potentials/ffield.comb3"
ELEMENTS = ["O", "Cu", "N", "C", "H", "Ti", "Zn", "Zr"]


def rattled(atoms, size=0.05):
    atoms.rattle(size, seed=1)
    return atoms


def opened(atoms, axis=(0, 1, 2)):
    atoms.center(vacuum=6, axis=axis)
    atoms.pbc[np.atleast_1d(axis)] = False
    return atoms


def tin(repeat=1):
    return bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat(repeat)


def rutile():
    basis = [(0, 0, 0), (0.305, 0.305, 0)]
    return crystal(["Ti", "O"], basis, spacegroup=136, cellpar=[4.59, 4.59, 2.96, 90, 90, 90])


def mixture(elements, n, spacing, seed=0):
    """A cluster that is grown atom by atom, each about `spacing` from its nearest."""
    random, positions = np.random.default_rng(seed), np.zeros((1, 3))
    while len(positions) < n:
        trial = random.uniform(-0.6, 0.6, 3) * spacing * n ** (1 / 3)
        if 0.85 * spacing < np.linalg.norm(positions - trial, axis=1).min() < 1.3 * spacing:
            positions = np.vstack([positions, trial])
    return opened(Atoms(np.resize(elements, n), positions))


SYSTEMS = {
    "TiN slab": lambda: opened(rattled(tin((3, 3, 1))), 2),
    "rutile wire": lambda: opened(rattled(rutile().repeat((2, 1, 4))), (0, 1)),
    "ZnO slab": lambda: opened(
        rattled(bulk("ZnO", "wurtzite", 3.25, c=5.2, orthorhombic=True) * (4, 2, 1)), 2
    ),
    "Cu wire": lambda: opened(rattled(bulk("Cu", cubic=True).repeat((4, 2, 1))), (1, 2)),
    "ZrO2 cluster": lambda: opened(rattled(bulk("ZrO2", "fluorite", a=5.1, cubic=True).repeat((2, 1, 1)))),
    "ethanol": lambda: opened(rattled(molecule("CH3CH2OH"))),
    "benzene": lambda: opened(rattled(molecule("C6H6"))),
    "acetamide": lambda: opened(rattled(molecule("CH3CONH2"))),
    "Ti-rich cluster": lambda: mixture(["Ti", "Ti", "Ti", "N", "O"], 20, 2.6),
    "dense carbon": lambda: mixture(["C"], 30, 1.5),
    "dense CHO": lambda: mixture(["C", "H", "C", "O"], 32, 1.4),
    "all eight": lambda: mixture(ELEMENTS, 32, 2.0),
    "all eight again": lambda: mixture(ELEMENTS, 40, 1.9, seed=1),
}


def some_charges(atoms, size=0.4):
    return np.random.default_rng(2).uniform(-size, size, len(atoms))


def in_lammps(atoms, charges, commands=""):
    """LAMMPS after `run 0` under its own comb3."""
    atoms, types = atoms.copy(), sorted(set(atoms.symbols))
    atoms.set_initial_charges(charges)
    return start(atoms, f"{comb3(types)}\n{commands}\nrun 0", types=types, units="metal")


@cache
def force_field():
    return qte.COMB3(FFIELD)


def charged(atoms, size=0.4):
    atoms.set_initial_charges(some_charges(atoms, size))
    return atoms
