"""The benchmark's systems, and the force fields for them that the LAMMPS wheel ships."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import lammps
import numpy as np
from ase import Atoms, spacegroup
from ase.build import bulk, make_supercell, molecule
from ase.io import read
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

SHARE = Path(lammps.__file__).parent / "share/lammps"
POTENTIALS = SHARE / "potentials"
VACUUM = 20.0  # Å on either side of a slab


@dataclass(frozen=True)
class Material:
    unit: Callable[[], Atoms]
    force_field: Path
    timestep: float = 1.0  # fs

    @property
    def is_comb3(self) -> bool:
        return "comb3" in self.force_field.name


def petn() -> Atoms:
    data, numbers = SHARE / "bench/POTENTIALS/data.reax", {1: 6, 2: 1, 3: 8, 4: 7}
    unit = read(data, format="lammps-data", atom_style="charge", Z_of_type=numbers, parallel=False)
    assert isinstance(unit, Atoms)
    return Atoms(unit.numbers, unit.positions, cell=unit.cell, pbc=True)


def water() -> Atoms:
    """125 molecules at 1 g/cm³, on a grid and turned at random."""
    spacing, one = 3.104, molecule("H2O")
    sites = spacing * (np.indices((5, 5, 5)).reshape(3, -1).T + 0.5)
    turns = Rotation.from_quat(np.random.default_rng(0).normal(size=(len(sites), 4))).as_matrix()
    positions = sites[:, None] + one.positions @ turns
    return Atoms(np.tile(one.numbers, len(sites)), positions.reshape(-1, 3), cell=[5 * spacing] * 3, pbc=True)


def zinc_oxide() -> Atoms:
    """Wurtzite, with the non-polar (10-10) surface facing z."""
    crystal = bulk("ZnO", "wurtzite", a=3.29, c=5.3, u=0.38, orthorhombic=True)
    # The cut runs between the widely spaced layers, where it breaks one bond an atom.
    scaled = (crystal.get_scaled_positions()[:, [0, 2, 1]] - (0, 0, 1 / 6)) % 1
    cell = crystal.cell.lengths()[[0, 2, 1]]
    return Atoms(crystal.numbers, scaled_positions=scaled, cell=cell, pbc=(True, True, False))


def cubic(formula: str, structure: str, a: float) -> Atoms:
    """The cell of a (001) slab."""
    unit = bulk(formula, structure, a=a, cubic=True)
    unit.pbc = True, True, False
    return unit


def rutile() -> Atoms:
    basis, cell = [(0, 0, 0), (0.305, 0.305, 0)], [4.59, 4.59, 2.96]
    unit = spacegroup.crystal(["Ti", "O"], basis, spacegroup=136, cell=cell)
    return Atoms(unit.numbers, unit.positions, cell=cell, pbc=(True, True, False))


def carbon_nitride() -> Atoms:
    """β-C₃N₄, in a rectangular cell. Of the nitrides it has a force field in the wheel."""
    basis = [(0.178, 0.772, 0.25), (0.330, 0.033, 0.25), (1 / 3, 2 / 3, 0.25)]
    hexagonal = spacegroup.crystal(
        ["C", "N", "N"], basis, spacegroup=176, cellpar=[6.4, 6.4, 2.4, 90, 90, 120]
    )
    unit = make_supercell(hexagonal, [[1, 0, 0], [1, 2, 0], [0, 0, 1]])
    return Atoms(unit.numbers, unit.positions, cell=unit.cell.lengths(), pbc=(True, True, False))


MATERIALS = {
    "ZnO": Material(zinc_oxide, POTENTIALS / "ffield.reax.ZnOH"),
    "FeO": Material(partial(cubic, "FeO", "rocksalt", 4.33), POTENTIALS / "ffield.reax.Fe_O_C_H"),
    "β-C₃N₄": Material(carbon_nitride, POTENTIALS / "ffield.reax.rdx"),
    "Au": Material(partial(cubic, "Au", "fcc", 4.08), POTENTIALS / "ffield.reax.AuO"),
    "water": Material(water, POTENTIALS / "ffield.reax.ZnOH", 0.25),
    "PETN": Material(petn, SHARE / "bench/POTENTIALS/ffield.reax", 0.25),
    "TiN": Material(partial(cubic, "TiN", "rocksalt", 4.24), POTENTIALS / "ffield.comb3"),
    "TiO₂": Material(rutile, POTENTIALS / "ffield.comb3"),
    "Cu": Material(partial(cubic, "Cu", "fcc", 3.615), POTENTIALS / "ffield.comb3"),
}


def repeats_for(unit: Atoms, count: int) -> list[int]:
    """The repeats that come nearest to a cube of `count` atoms."""
    edge = (count / len(unit) * unit.cell.volume) ** (1 / 3)
    return [max(1, round(edge / length)) for length in unit.cell.lengths()]


def block(unit: Atoms, count: int) -> Atoms:
    atoms = unit.repeat(repeats_for(unit, count))
    if not atoms.pbc[2]:
        atoms.center(vacuum=VACUUM, axis=2)
    return atoms


def with_plume(slab: Atoms, part: float) -> Atoms:
    """The slab under a gas of its own elements, which is this part of the whole. The gas thins out over 60 Å,
    so its atoms have links of every strength; none starts within 2 Å of another."""
    random, count = np.random.default_rng(0), round(part / (1 - part) * len(slab))
    places = random.random((4 * count, 3)) ** (1, 1, 1.5) * (*(slab.cell.lengths()[:2] - 2), 60)
    places[:, 2] += slab.positions[:, 2].max() + 2
    too_close = KDTree(places).query_pairs(2.0, output_type="ndarray")[:, 1]
    places = np.delete(places, too_close, axis=0)[:count]
    atoms = slab + Atoms(random.choice(slab.numbers, len(places)), places)
    atoms.center(vacuum=VACUUM, axis=2)
    return atoms


def doubled(slab: Atoms) -> Atoms:
    """The slab with its mirror image in its lowest layer."""
    bottom = slab.positions[:, 2].min()
    images = slab[slab.positions[:, 2] > bottom + 0.1]
    images.positions[:, 2] = 2 * bottom - images.positions[:, 2]
    atoms = slab + images
    atoms.center(vacuum=VACUUM, axis=2)
    return atoms
