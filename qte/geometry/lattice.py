"""The periodic part of a cell, and how atoms and images follow it when it changes."""

import math

import numpy as np

from qte._kernels.vectors import nearest_images, transform, two_farthest
from qte._types import Bools, Floats
from qte.errors import InputError

MAX_IMAGES = 1e6  # of one atom within the cutoff
MAX_SHIFT = 1e4  # cells along one axis; ledger keys count them in 16 bits


class Lattice:
    """A cell and its periodic axes, which never change.

    A cell that is the same as in the last call keeps its object, which spares the algebra below.
    """

    def __init__(self, cell: Floats, pbc: Bools) -> None:
        self.cell, self.pbc = cell, pbc
        self.volume = float(abs(np.linalg.det(cell)))
        self.vectors = cell * pbc[:, None]  # zero along open axes
        _, lengths, directions = np.linalg.svd(self.vectors)
        periodic = int(pbc.sum())
        if periodic and lengths[periodic - 1] <= max(1e-12 * lengths[0], 1e-6):
            raise InputError(
                f"the cell is singular: its periodic vectors {cell[pbc].tolist()} are zero or dependent, "
                "or not in Å"
            )
        # Unit vectors across the periodic ones stand in for the cell's open vectors, which may be zero.
        basis = self.vectors.copy()
        basis[~pbc] = directions[periodic:]
        self.to_fractional: Floats = np.linalg.inv(basis).astype(np.float64)
        self._inverse_heights = np.linalg.norm(self.to_fractional, axis=0)
        self.onto_open = directions[periodic:].T @ directions[periodic:]

    def fractional_reach(self, distance: float) -> Floats:
        """How far a sphere reaches along each fractional coordinate."""
        reach = distance * self._inverse_heights
        cells = reach[self.pbc].tolist()
        if math.prod(2 * count + 1 for count in cells) > MAX_IMAGES or max(cells, default=0) > MAX_SHIFT:
            raise InputError(
                f"the cell is nearly singular: at {distance / max(cells):.3g} Å thick, it puts too many "
                f"images of an atom among the neighbours within {distance:g} Å. Is it in Å, not nm?"
            )
        return reach

    def deformation_from(self, old: "Lattice") -> Floats:
        """F with old vectors @ F = these vectors, the identity along open directions."""
        if not np.array_equal(old.pbc, self.pbc):
            return np.eye(3)
        return np.eye(3) + old.to_fractional @ (self.vectors - old.vectors)

    def flip_from(self, old: "Lattice") -> Floats | None:
        """The integer M ≠ 1 with these vectors ≈ M @ old vectors, as when LAMMPS flips a tilted box."""
        if old is self:
            return None
        flip = np.rint(self.vectors @ old.to_fractional) * np.outer(self.pbc, old.pbc) + np.diag(~self.pbc)
        if round(abs(np.linalg.det(flip))) != 1:
            return None
        # A rotated cell may round to an integer matrix too, but it keeps its lengths and angles.
        metric, old_metric = self.vectors @ self.vectors.T, old.vectors @ old.vectors.T
        flipped, kept = (np.linalg.norm(metric - m) for m in (flip @ old_metric @ flip.T, old_metric))
        return flip if flipped + 1e-9 * np.trace(metric) < kept / 2 else None

    def unwrap(self, positions: Floats, old_positions: Floats, old: "Lattice") -> Floats:
        """The image of each atom that lies nearest to where the cell's deformation took its old position."""
        if old is not self:
            old_positions = transform(old_positions, self.deformation_from(old))
        return nearest_images(positions, old_positions, self.to_fractional, self.vectors)

    def drifts(
        self, positions: Floats, old_positions: Floats, extra_skins: Floats, old: "Lattice", distance: float
    ) -> tuple[float, float]:
        """The two largest drifts of these atoms beyond their extra skins, in Å.

        Two atoms that are or were `distance` apart have closed in or parted by no more than the sum of their
        drifts and extra skins.
        """
        if old is self:
            return two_farthest(positions, old_positions, extra_skins)
        if not np.array_equal(old.pbc, self.pbc):
            return np.inf, np.inf
        deformation = self.deformation_from(old)
        by_strain = np.abs(np.linalg.svd(deformation, compute_uv=False) - 1).max() * distance / 2
        first, second = two_farthest(positions, transform(old_positions, deformation), extra_skins)
        return first + by_strain, second + by_strain
