"""Atoms that are too close to be meant: a site listed twice, or lengths that are not in Å."""

import numpy as np
from ase import Atoms
from ase.data import covalent_radii
from scipy.spatial import KDTree

from qte._run.checks import FARTHEST
from qte._types import Floats, Ints
from qte.errors import InputError, warn
from qte.io.frame import Frame

OVERLAPPING = 0.1  # Å
SUSPICIOUS = 0.5  # Å; shorter than any bond, but a fast collision comes this close

COLLISION_RATIO = 0.7  # of the sum of two covalent radii; the triple bond of N₂ is at 0.77

_BLOCK = 2048  # atoms asked at once; a heap of atoms on one spot takes quadratic time, and ends the search


def check_distances(frame: Frame) -> None:
    """Raise if two atoms overlap or most are crowded, and warn if a few are."""
    atoms = frame.atoms
    if not _is_measurable(atoms):
        return
    points, owners = add_images(atoms.positions, atoms.cell.complete().array, atoms.pbc)
    tree, crowded, example = KDTree(points, balanced_tree=False, compact_nodes=False), 0, ""
    for start in range(0, len(atoms), _BLOCK):
        block = points[start : min(start + _BLOCK, len(atoms))]
        distances, neighbours = tree.query(block, 2, distance_upper_bound=SUSPICIOUS)
        nearest = np.argmin(distances[:, 1])
        crowded += int(np.isfinite(distances[:, 1]).sum())
        if np.isfinite(distance := distances[nearest, 1]):
            pair = np.sort(owners[neighbours[nearest]])
            first, second = (f"{frame.ids[atom]} ({atoms.symbols[int(atom)]})" for atom in pair)
            example = (
                f"atom {first} is {distance:.3g} Å from {'its own image' if first == second else second}"
            )
            if distance < OVERLAPPING:
                raise InputError(
                    f"{example}; remove one of them, or check the cell and that lengths are in Å"
                )
    if crowded > len(atoms) / 2 and (len(atoms) > 2 or atoms.pbc.any()):
        raise InputError(f"{example}, and most are as crowded; lengths must be in Å, not nm or fractions")
    if crowded:
        warn(f"{example}; check that this is meant", kind="close atoms")


def has_collision(atoms: Atoms) -> bool:
    """Whether some atom is far closer to another than a bond would hold them."""
    if len(atoms) < 2 or not _is_measurable(atoms):
        return False
    radii = covalent_radii[atoms.numbers]
    points, owners = add_images(atoms.positions, atoms.cell.complete().array, atoms.pbc, 2 * radii.max())
    distances, neighbours = KDTree(points).query(points[: len(atoms)], 2)
    return bool(np.any(distances[:, 1] < COLLISION_RATIO * (radii + radii[owners[neighbours[:, 1]]])))


def _is_measurable(atoms: Atoms) -> bool:
    """Whether the positions and the cell are finite and regular. If not, the solver names the fault."""
    is_finite = np.all(np.abs(atoms.positions) < FARTHEST) and np.all(np.abs(atoms.cell.array) < FARTHEST)
    return bool(is_finite and abs(np.linalg.det(atoms.cell.complete().array)) > 1e-100)


def add_images(
    positions: Floats, cell: Floats, pbc: np.ndarray, margin: float = SUSPICIOUS
) -> tuple[Floats, Ints]:
    """Return the wrapped positions and then their images within `margin` of the cell, and each one's atom."""
    inverse = np.linalg.inv(cell)
    scaled, owners = positions @ inverse, np.arange(len(positions))
    scaled[:, pbc] %= 1
    for axis in np.flatnonzero(pbc):
        reach, step = margin * np.linalg.norm(inverse[:, axis]), np.eye(3)[axis]
        low, high = scaled[:, axis] < reach, scaled[:, axis] > 1 - reach
        scaled = np.concatenate([scaled, scaled[low] + step, scaled[high] - step])
        owners = np.concatenate([owners, owners[low], owners[high]])
    return scaled @ cell, owners
