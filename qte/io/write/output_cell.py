"""A cell as LAMMPS and CIF need it: right-handed, with three vectors, and around all atoms on open axes."""

from typing import NamedTuple

import numpy as np
from ase.cell import Cell

from qte._types import Floats
from qte.io.frame import Frame

MARGIN = 10.0  # Å of vacuum on each side, where an open axis needs a new length


class OutputCell(NamedTuple):
    """The three vectors and the origin of the cell in a file that is written, in Å."""

    cell: Floats
    origin: Floats
    rotation: Floats  # positions @ rotation lie in this box

    @property
    def is_general(self) -> bool:
        """Whether the cell lacks LAMMPS's usual orientation, with a along x and b in the xy plane."""
        return not _is_restricted(self.cell)

    @property
    def tilts(self) -> Floats:
        """The tilts xy, xz and yz."""
        return self.cell[[1, 2, 2], [0, 0, 1]]

    def to_fractional(self, positions: Floats) -> Floats:
        return (positions @ self.rotation - self.origin) @ np.linalg.inv(self.cell)


def output_cell(frame: Frame) -> OutputCell:
    atoms = frame.atoms
    cell, origin = atoms.cell.complete().array.copy(), atoms.get_celldisp().ravel().astype(float)
    scaled = (atoms.positions - origin) @ np.linalg.inv(cell)
    for axis in np.flatnonzero(~atoms.pbc) if len(atoms) else ():
        low, high = scaled[:, axis].min(), scaled[:, axis].max()
        if low < 0 or high >= 1 or not atoms.cell[axis].any():
            margin = MARGIN / np.linalg.norm(cell[axis])
            origin += (low - margin) * cell[axis]
            cell[axis] *= high - low + 2 * margin
    if np.linalg.det(cell) < 0:
        origin, cell[2] = origin + cell[2], -cell[2]
    if frame.in_lammps_box or _is_restricted(cell):
        return OutputCell(cell, origin, np.eye(3))
    restricted, turn = Cell(cell).standard_form()
    return OutputCell(np.tril(restricted.array), origin @ turn.T, turn.T)


def _is_restricted(cell: Floats) -> bool:
    return not np.triu(cell, 1).any() and bool(np.all(np.diag(cell) > 0))
