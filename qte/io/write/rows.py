"""Per-atom columns as rows of text."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte.io.frame import Frame
from qte.parameters.elements import SYMBOLS

_BLOCK = 10_000  # rows formatted at once


def format_rows(columns: Sequence[NDArray[Any]], template: str | None = None) -> Iterator[str]:
    """Yield blocks of rows: by default with blanks between fields, and numbers exact to the last bit."""
    flat = [column for array in columns for column in (array.T if array.ndim > 1 else [array])]
    template = template or " ".join(["%s"] * len(flat)) + "\n"
    for start in range(0, len(flat[0]), _BLOCK):
        cells = np.column_stack([column[start : start + _BLOCK].astype(object) for column in flat])
        yield (template * len(cells)) % tuple(cells.flat)


def symbols(atoms: Atoms) -> NDArray[np.str_]:
    return np.array(SYMBOLS)[atoms.numbers]


def words(atoms: Atoms, *names: str, default: NDArray[np.str_]) -> NDArray[np.str_]:
    """The first of these columns that the atoms have, as words that cannot be taken for a comment."""
    column = next((atoms.arrays[name] for name in names if name in atoms.arrays), default)
    distinct, which = np.unique((column if column.ndim == 1 else default).astype(str), return_inverse=True)
    found = np.array([re.sub(r"\s+|^[#!]", "_", word.strip()) for word in distinct.tolist()], str)[which]
    return np.where(found == "", default, found)


def labels(frame: Frame) -> NDArray[np.str_]:
    """Each atom's label in the input, or else its element and id."""
    return words(frame.atoms, "label", default=np.char.add(symbols(frame.atoms), frame.ids.astype(str)))


def input_columns(atoms: Atoms) -> dict[str, NDArray[Any]]:
    """The input's further columns, flat and under plain names, without an earlier run's results."""
    carried = {}
    for name, array in atoms.arrays.items():
        if name in ("numbers", "positions", "id") or name.startswith("qte_"):
            continue
        if array.dtype.kind in "OSU":
            array = array.astype(str)
        if array.dtype.kind in "biufU":
            flat = array if array.ndim < 3 else array.reshape(len(array), np.prod(array.shape[1:]))
            carried["input_charge" if name == "charge" else re.sub(r"[^\w.\[\]-]", "_", name)] = flat
    return carried
