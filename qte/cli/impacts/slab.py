"""A user's structure as the slab that LAMMPS needs: periodic in x and y, and in one piece along z."""

import math
from argparse import Namespace
from dataclasses import dataclass

import numpy as np
from ase import Atoms
from ase.data import covalent_radii

from qte._types import Floats
from qte.cli.inputs import hints_of
from qte.errors import InputError, warn
from qte.io.read import read_frames

_LEAST_WIDTH = 12.0  # Å, so that no atom reaches its own image
_LEAST_THICKNESS = 7.0  # Å, for a fixed, a thermostatted and a free layer
_FIXED_DEPTH, _LEAST_BATH_DEPTH = 2.0, 3.0  # Å
_CONTACT = 4.0  # Å


@dataclass(frozen=True)
class Slab:
    atoms: Atoms  # sorted by height, from z = 0; the first cell vector lies along x

    @property
    def thickness(self) -> float:
        return float(self.atoms.positions[-1, 2])

    @property
    def widths(self) -> Floats:
        """The distances in Å between the cell's opposite sides, [2]."""
        return _widths(self.atoms.cell.array)

    @property
    def fixed_top(self) -> float:
        """The height in Å of the fixed layer, counted from above a few atoms that may stick out."""
        return float(np.quantile(self.atoms.positions[:, 2], 0.02, method="lower")) + _FIXED_DEPTH

    @property
    def bath_top(self) -> float:
        return self.fixed_top + max(_LEAST_BATH_DEPTH, self.thickness / 5)

    def count_below(self, height: float) -> int:
        return int(np.searchsorted(self.atoms.positions[:, 2], height))


def contact_distance(atoms: Atoms) -> float:
    """The distance in Å beyond which two atoms are surely not bonded."""
    return max(_CONTACT, 2.6 * float(covalent_radii[atoms.numbers].max()))


def read_slab(arguments: Namespace) -> Slab:
    """The last frame of the input, without its charges, velocities and constraints."""
    path = arguments.input
    (frame,) = read_frames(path, hints_of(arguments, {}), slice(-1, None))
    if not len(frame.atoms):
        raise InputError(f"{path} has no atoms")
    if not frame.atoms.pbc[:2].all():
        raise InputError(f"{path} must be periodic along its first two cell vectors: see --cell and --pbc")
    atoms = _rotate(frame.atoms)
    if atoms.pbc[2]:
        _join_along_z(atoms, path)
    atoms.pbc[2] = False
    atoms.positions[:, 2] -= atoms.positions[:, 2].min()
    atoms.cell[2] = 0, 0, atoms.positions[:, 2].max() + 1
    # The least tilt that gives the same lattice, as LAMMPS needs it.
    atoms.cell[1] -= np.round(atoms.cell[1, 0] / atoms.cell[0, 0]) * atoms.cell[0]
    _check_one_piece(atoms, path)

    repeats = [math.ceil(_LEAST_WIDTH / width) for width in _widths(atoms.cell.array)]
    if repeats != [1, 1]:
        warn(f"{path} is under {_LEAST_WIDTH:g} Å wide, so it is repeated {repeats[0]} by {repeats[1]} times")
        atoms = atoms.repeat([*repeats, 1])
        atoms.cell[1] -= np.round(atoms.cell[1, 0] / atoms.cell[0, 0]) * atoms.cell[0]
    atoms.wrap()
    slab = Slab(atoms[np.argsort(atoms.positions[:, 2], kind="stable")])
    if slab.thickness < _LEAST_THICKNESS:
        raise InputError(
            f"{path} is {slab.thickness:.1f} Å thick, but a fixed, a thermostatted and a free layer need "
            f"{_LEAST_THICKNESS:g} Å"
        )
    return slab


def _widths(cell: Floats) -> Floats:
    return np.array(abs(np.linalg.det(cell[:2, :2])) / np.linalg.norm(cell[1::-1], axis=1))


def _rotate(atoms: Atoms) -> Atoms:
    """A copy whose first two cell vectors lie in the xy plane, with the file's upper face up."""
    a, b, c = atoms.cell.array
    normal = np.cross(a, b) / np.linalg.norm(np.cross(a, b))
    if (normal[2] if abs(normal[2]) > 1e-6 else normal @ c) < 0:
        normal, b = -normal, -b
    along = a / np.linalg.norm(a)
    rotation = np.column_stack([along, np.cross(normal, along), normal])
    cell = np.array([a, b, c if normal @ c >= 0 else -c]) @ rotation
    return Atoms(atoms.numbers, atoms.positions @ rotation, cell=np.tril(cell), pbc=atoms.pbc)


def _widest_gap(heights: Floats, period: float) -> tuple[float, float]:
    """The width and the middle of the widest empty range. Of equal ones, that across the cell's face."""
    ordered = np.sort((heights + 1e-6) % period) - 1e-6
    gaps = np.diff(ordered, prepend=ordered[-1] - period)
    widest = np.argmax(gaps > gaps.max() - 0.1)
    return float(gaps[widest]), float(ordered[widest] - gaps[widest] / 2)


def _join_along_z(atoms: Atoms, path: str) -> None:
    """Move the atoms by the third cell vector, so that the vacuum lies above them all."""
    heights, period = atoms.positions[:, 2], atoms.cell[2, 2]
    width, middle = _widest_gap(heights, period)
    atoms.positions -= np.outer(np.floor((heights - middle) / period), atoms.cell[2])
    if width < contact_distance(atoms):
        warn(f"{path} has no vacuum along z, so it is cut open at a height of {middle % period:.2f} Å")


def _check_one_piece(atoms: Atoms, path: str) -> None:
    contact, heights = contact_distance(atoms), np.sort(atoms.positions[:, 2])
    across = atoms.get_scaled_positions()[:, :2] * _widths(atoms.cell.array)
    for axis, width in enumerate(_widths(atoms.cell.array)):
        if _widest_gap(across[:, axis], width)[0] > contact + 1:
            raise InputError(
                f"{path} has vacuum along its {('first', 'second')[axis]} cell vector, "
                "but the surface must lie in the plane of the first two"
            )
    if (gap := np.diff(heights).max(initial=0)) > contact:
        raise InputError(
            f"{path} is in two parts, {gap:.1f} Å apart along z. If it wraps around its cell, give --pbc xyz"
        )
