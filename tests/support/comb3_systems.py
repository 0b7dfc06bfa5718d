"""Small systems of all eight elements of the COMB3 file that LAMMPS's wheel ships."""

from functools import cache

import numpy as np
from ase import Atoms
from ase.build import bulk, molecule
from ase.spacegroup import crystal
from engines import SHARE, comb3, start
from reaxff_cases import scattered
from structures import tagged

import qte
from qte.force_fields.comb3.file import COLUMNS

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


SKEWED = np.array([[1, 0, 0], [0.2, 1.1, 0], [-0.15, 0.2, 0.9]])
# Cells far within the cutoff.
CELLS = {
    "hcp Ti": lambda: rattled(bulk("Ti")),
    "one Cu": lambda: bulk("Cu"),
    "diamond": lambda: rattled(bulk("C")),
    "rutile": lambda: rattled(rutile()),
    "Ti-rich": lambda: scattered(["Ti", "Ti", "N", "Ti", "Ti", "O"], 12, 6.2 * SKEWED, 1, closest=1.9),
    "carbon": lambda: scattered("CCCH", 20, 5 * SKEWED, 2, closest=1.15),
    "all eight": lambda: scattered(ELEMENTS, 16, 6 * SKEWED, 3, closest=1.6),
}


def half_slab(name, has_layer_on_plane):
    """One of `CELLS`, opened above a mirror at z = 0 that bonds cross."""
    atoms = tagged(CELLS[name]())
    atoms.pbc, atoms.cell[2] = (True, True, False), (0, 0, 30)
    heights = atoms.positions[:, 2]
    heights += 0.7 - heights.min()
    if has_layer_on_plane:
        heights[np.argsort(heights)[:3]] = 0
    return charged(atoms)


def charged(atoms):
    atoms.set_initial_charges(np.random.default_rng(2).uniform(-0.4, 0.4, len(atoms)))
    return atoms


@cache
def force_field():
    return qte.COMB3(FFIELD)


def records(elements):
    """The lines of the file for some elements, such as "Ti N"."""
    lines = FFIELD.read_text().splitlines(keepends=True)
    return "".join(line for line in lines if line.split() and set(line.split()[:3]) <= set(elements.split()))


def edited(folder, elements, only=None, **values):
    """A file of some elements with these values, in all records or `only` in those that begin so."""
    rows, start = [line.split() for line in records(elements).splitlines()], (only or "").split()
    for row in rows:
        for name, value in values.items() if row[: len(start)] == start else ():
            row[3 + COLUMNS[name]] = str(value)
    (folder / "ffield").write_text("\n".join(map(" ".join, rows)))
    return folder / "ffield"


def in_lammps(atoms, commands=""):
    """LAMMPS after `run 0` under its own comb3."""
    types = sorted(set(atoms.symbols))
    return start(atoms, f"{comb3(types)}\n{commands}\nrun 0", types=types, units="metal")
