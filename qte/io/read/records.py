"""What many formats state besides their atoms, checked: the count, the cell and the bonds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase.cell import Cell
from numpy.typing import ArrayLike, NDArray

from qte._text.fields import fields_of
from qte._text.lines import LineError, excerpt
from qte.io.frame import Bonds
from qte.io.read.columns import Rows

MOST_ATOMS = 1_000_000_000  # in a frame


def make_bonds(ids: NDArray[Any], first: ArrayLike, second: ArrayLike, types: ArrayLike, rows: Rows) -> Bonds:
    """Make the bonds from the ids of their first and second atoms."""
    ends, order = np.column_stack([first, second]), np.argsort(ids)
    is_known = np.isin(ends, ids).all(axis=1)
    if not is_known.all():
        raise rows.error(np.argmin(is_known), "the bond names an atom that the molecule lacks")
    return Bonds(order[np.searchsorted(ids, ends, sorter=order)], np.array(types, str))


def make_cell(parameters: Sequence[float], line: int) -> Cell:
    """Make a cell from three lengths in Å and three angles in degrees."""
    lengths, angles = np.reshape(parameters, (2, 3))
    if not (np.all((lengths > 0) & (lengths < np.inf)) and 2 * angles.max() < angles.sum() < 360):
        raise LineError(line, f"no cell has the lengths and angles {' '.join(f'{x:g}' for x in parameters)}")
    return Cell.new(parameters)


def parse_count(text: str, line: int) -> int:
    """Parse a number of atoms, and check it before anything of its size is made."""
    word = " ".join(fields_of(text))
    if not (word.isascii() and word.isdecimal()):
        raise LineError(line, f"expected the number of atoms, found {excerpt(text)}")
    if len(word) > 20 or int(word) > MOST_ATOMS:
        raise LineError(line, f"{excerpt(word)} atoms are more than the limit of {MOST_ATOMS:,} in a frame")
    return int(word)
