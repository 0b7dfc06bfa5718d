"""The fragments that left, from the dump of an impact."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ase import Atoms, units

import qte
from qte._types import Ints
from qte.cli.impacts.flags import NOBLE_GASES

_BOND_SCALE = 1.5  # of the sum of the covalent radii; hot molecules are stretched


@dataclass(frozen=True)
class Fragment:
    formula: str
    energy: float  # eV, of its centre of mass
    polar: float  # degrees from the normal
    azimuth: float  # degrees from x towards y, from 0 to 360
    charge: float  # e
    has_projectile: bool


@dataclass(frozen=True)
class Departures:
    fragments: list[Fragment]
    transmitted: int  # atoms that left through the bottom
    projectile_left: bool  # on either side


def read_departures(dump: Path, slab: Atoms, femtoseconds: float) -> Departures:
    """What has left. `slab` gives the cell and the bottom, z = 0; `femtoseconds` LAMMPS's unit of time."""
    fragments, transmitted, projectile_left = [], 0, False
    for block in re.findall(r"ITEM: ATOMS.*\n((?:\d.*\n)+)", dump.read_text(encoding="utf-8")):
        table = np.array([line.split() for line in block.splitlines()])
        positions, velocities, rest = np.hsplit(table[:, 2:].astype(float), [3, 6])
        charges, is_projectile = rest.T
        atoms = Atoms(table[:, 1], positions, cell=slab.cell, pbc=slab.pbc)
        atoms.set_velocities(velocities / femtoseconds / units.fs)
        labels = _label_fragments(atoms)
        for label in dict.fromkeys(labels):
            members = labels == label
            part, has_projectile = atoms[members], bool(is_projectile[members].any())
            if part.positions[:, 2].max() < 0:
                transmitted += len(part)
            elif part.get_momenta()[:, 2].sum() > 0:
                fragments.append(_fragment(part, float(charges[members].sum()), has_projectile))
            else:  # it was falling back when the time was up
                continue
            projectile_left |= has_projectile
    return Departures(fragments, transmitted, projectile_left)


def _label_fragments(atoms: Atoms) -> Ints:
    """A label for each atom, [atoms]. An atom of a noble gas is alone, however near another it flies."""
    labels = -1 - np.arange(len(atoms))
    can_bond = ~np.isin(atoms.get_chemical_symbols(), NOBLE_GASES)
    labels[can_bond] = qte.fragments(atoms[can_bond], np.zeros(can_bond.sum()), _BOND_SCALE).labels
    return labels


def _fragment(atoms: Atoms, charge: float, has_projectile: bool) -> Fragment:
    px, py, pz = atoms.get_momenta().sum(axis=0).tolist()
    return Fragment(
        atoms.get_chemical_formula("metal"),
        (px**2 + py**2 + pz**2) / (2 * float(atoms.get_masses().sum())),
        math.degrees(math.atan2(math.hypot(px, py), pz)),
        math.degrees(math.atan2(py, px)) % 360,
        charge,
        has_projectile,
    )
