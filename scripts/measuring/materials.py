"""The benchmark's systems, and the force fields for them that the LAMMPS wheel ships."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import lammps
import numpy as np
from ase import Atoms, spacegroup
from ase.build import bulk, make_supercell, molecule
from ase.io import read
from scipy.spatial.transform import Rotation

SHARE = Path(lammps.__file__).parent / "share/lammps"
ACKS2_WATER = SHARE / "potentials/acks2_ff.water"
VACUUM = 20.0  # Å on either side of a slab


@dataclass(frozen=True)
class Material:
    unit: Callable[[], Atoms]
    force_field: Path
    timestep: float  # fs
    temperature: float  # K, of the starting velocities
    models: tuple[str, ...]  # those for which there are parameters
    melting_steps: int = 0  # of thermostatted dynamics of the unit, before it is repeated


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


def gold() -> Atoms:
    unit = bulk("Au", "fcc", a=4.08, cubic=True)
    unit.pbc = True, True, False
    return unit


def carbon_nitride() -> Atoms:
    """β-C₃N₄, in a rectangular cell. Of the nitrides it has a force field in the wheel."""
    basis = [(0.178, 0.772, 0.25), (0.330, 0.033, 0.25), (1 / 3, 2 / 3, 0.25)]
    hexagonal = spacegroup.crystal(
        ["C", "N", "N"], basis, spacegroup=176, cellpar=[6.4, 6.4, 2.4, 90, 90, 120]
    )
    unit = make_supercell(hexagonal, [[1, 0, 0], [1, 2, 0], [0, 0, 1]])
    return Atoms(unit.numbers, unit.positions, cell=unit.cell.lengths(), pbc=(True, True, False))


MATERIALS = {
    "petn": Material(petn, SHARE / "bench/POTENTIALS/ffield.reax", 0.25, 300, ("qeq", "qtpie")),
    "water": Material(
        water, SHARE / "potentials/ffield.reax.ZnOH", 0.25, 300, ("qeq", "qtpie", "acks2"), 3000
    ),
    # A lattice at rest turns half of its kinetic energy into potential energy.
    "zno": Material(zinc_oxide, SHARE / "potentials/ffield.reax.ZnOH", 1.0, 600, ("qeq",)),
}
SLABS = {
    "ZnO": MATERIALS["zno"],
    "C₃N₄": Material(carbon_nitride, SHARE / "potentials/ffield.reax.rdx", 1.0, 600, ("qeq",)),
    "Au": Material(gold, SHARE / "potentials/ffield.reax.AuO", 1.0, 600, ("qeq",)),
}


def force_field(material: Material, model: str) -> Path:
    return ACKS2_WATER if model == "acks2" else material.force_field


def repeats_for(unit: Atoms, count: int) -> list[int]:
    """The repeats that come nearest to a cube of `count` atoms."""
    edge = (count / len(unit) * unit.cell.volume) ** (1 / 3)
    return [max(1, round(edge / length)) for length in unit.cell.lengths()]


def block(unit: Atoms, count: int) -> Atoms:
    atoms = unit.repeat(repeats_for(unit, count))
    if not atoms.pbc[2]:
        atoms.center(vacuum=VACUUM, axis=2)
    return atoms
