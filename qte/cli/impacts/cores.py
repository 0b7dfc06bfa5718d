"""The cores: where the force field is softer than ZBL in a collision, a table adds the difference.

V = V_ff + w max(ZBL − V_ff, 0), with V_ff the force field's neutral dimer. The weight w rises from 0 to 1
inside the distance at which that dimer has climbed out of its well, so no bond changes.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from ase.data import atomic_numbers, covalent_radii
from ase.neighborlist import neighbor_list
from scipy.interpolate import CubicSpline

from qte._types import Floats
from qte.cli.impacts.engine import open_lammps
from qte.cli.impacts.flags import NOBLE_GASES
from qte.cli.impacts.force_field import ForceFieldFile
from qte.cli.impacts.slab import Slab
from qte.errors import InputError
from qte.lammps.setup import PER_EV

_RADII = np.linspace(0.8, 0.5, 31)  # that a core may have, over the sum of the covalent radii
_WALL = 1.0  # eV above the separate atoms
_FULL_WEIGHT = 0.75  # of the core's radius
_CLOSEST, _CLOSEST_DIMER = 1e-3, 0.05  # Å; in between, V_ff is nothing beside ZBL
_N_DIMERS, _N_ROWS = 40, 600
_APART = 20.0  # Å, which is beyond any cutoff
_SCREENING = (0.18175, 3.1998), (0.50986, 0.94229), (0.28022, 0.4029), (0.02817, 0.20162)

Pair = tuple[str, str]


@dataclass(frozen=True)
class Core:
    """What is added to a pair, in eV, at distances in Å that end at the core's radius."""

    distances: Floats
    energies: Floats

    @property
    def radius(self) -> float:
        return float(self.distances[-1])


def find_cores(force_field: ForceFieldFile, elements: list[str]) -> dict[Pair, Core]:
    """The core of each pair without a noble gas. The force field's files must be in the working directory."""
    bonding = [element for element in elements if element not in NOBLE_GASES]
    return {pair: _core_of(force_field, pair) for pair in combinations_with_replacement(bonding, 2)}


def _core_of(force_field: ForceFieldFile, pair: Pair) -> Core:
    radii = _RADII * sum(covalent_radii[atomic_numbers[element]] for element in pair)
    is_wall = _dimer_energies(force_field, pair, radii) >= _WALL
    radius = round(float(radii[np.argmax(is_wall) if is_wall.any() else -1]), 3)
    samples = np.linspace(_CLOSEST_DIMER, radius, _N_DIMERS)
    dimer = CubicSpline(samples, _dimer_energies(force_field, pair, samples))

    r = np.geomspace(_CLOSEST, radius, _N_ROWS)
    repulsion = _zbl(pair, r)
    rounding = 0.05 * repulsion  # of the maximum's corner
    lacking = rounding * np.logaddexp((repulsion - dimer(r)) / rounding, 0)
    t = np.clip((1 - r / radius) / (1 - _FULL_WEIGHT), 0, 1)
    return Core(r, t**3 * (10 - 15 * t + 6 * t**2) * lacking)


def _zbl(pair: Pair, r: Floats) -> Floats:
    """Ziegler, Biersack and Littmark's universal repulsion, in eV."""
    first, second = (atomic_numbers[element] for element in pair)
    x = r * (first**0.23 + second**0.23) / 0.4685
    return np.array(14.399645 * first * second / r * sum(c * np.exp(-d * x) for c, d in _SCREENING))


def _dimer_energies(force_field: ForceFieldFile, pair: Pair, distances: Floats) -> Floats:
    """The energy in eV of two neutral atoms at each distance, less that of the separate atoms."""
    options = force_field.options + (" checkqeq no" if force_field.style == "reaxff" else "")
    with open_lammps() as lmp:
        lmp.commands_string(f"""
            units {force_field.units}
            atom_style charge
            atom_modify map yes
            boundary f f f
            region box block -1 {_APART + 1} -1 1 -1 1
            create_box 2 box
            mass * 1
            create_atoms 1 single 0 0 0
            create_atoms 2 single {_APART} 0 0
            pair_style {force_field.style} {options}
            pair_coeff * * {force_field.pair_coeff(pair)}
        """)
        energies = []
        for distance in _APART, *distances:
            lmp.commands_list([f"set atom 2 x {distance}", "run 0 post no"])
            energies.append(lmp.get_thermo("pe"))
    return np.array(np.subtract(energies[1:], energies[0])) / PER_EV[force_field.units]


def check_outside_cores(slab: Slab, cores: dict[Pair, Core]) -> None:
    reaches = {pair: core.radius for pair, core in cores.items()}
    firsts, seconds, distances = neighbor_list("ijd", slab.atoms, reaches)
    if len(distances):
        closest = np.argmin(distances)
        names = " and ".join(slab.atoms.symbols[[firsts[closest], seconds[closest]]])
        raise InputError(
            f"the slab has {names} {distances[closest]:.2f} Å apart, which is a collision and no bond: "
            "check its cell, its elements and its unit of length"
        )
