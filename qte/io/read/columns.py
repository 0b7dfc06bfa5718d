"""Rows of text as typed columns, or an error that names the line."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase.cell import Cell
from numpy.typing import NDArray

from qte._text.fields import fields_of, truth_of, value_of
from qte._text.lines import LineError, quoted

Columns = dict[str, NDArray[Any]]

MOST_ATOMS = 1_000_000_000  # in a frame


@dataclass(frozen=True)
class Rows:
    texts: list[str]
    lines: list[int]  # the number of each in its file

    @classmethod
    def from_line(cls, first: int, texts: list[str]) -> "Rows":
        return cls(texts, list(range(first, first + len(texts))))

    def add(self, text: str, line: int) -> None:
        self.texts.append(text)
        self.lines.append(line)

    def __len__(self) -> int:
        return len(self.texts)

    def error(self, row: Any, cause: str) -> LineError:
        return LineError(self.lines[row], cause)

    def columns(self, kinds: Mapping[str, type], *, surplus: bool = False) -> Columns:
        """One array for each name, of float, int, bool or str. With `surplus`, more fields may follow."""
        storage = {float: np.float64, int: np.int64, bool: object, str: object}
        dtype = np.dtype([(f"f{place}", storage[kind]) for place, kind in enumerate(kinds.values())])
        table = self._clean(dtype, surplus)
        if table is None:
            table = np.array([self._mended(row, kinds, surplus) for row in range(len(self))], dtype)
        columns = {}
        for place, (name, kind) in enumerate(kinds.items()):
            column: NDArray[Any] = table[f"f{place}"].astype(str if kind is bool else kind)
            columns[name] = self._truths(column, name) if kind is bool else column
        return columns

    def _clean(self, dtype: np.dtype[Any], surplus: bool) -> NDArray[Any] | None:
        """The quick way, for rows that need no mending."""
        used = range(len(dtype.names or ())) if surplus else None
        try:
            with warnings.catch_warnings(action="error"):  # older NumPy only warns as it cuts 1.5 to 1
                table = np.loadtxt(self.texts, dtype, comments=None, usecols=used, ndmin=1)
        except (ValueError, OverflowError, Warning):
            return None
        return table if len(table) == len(self) else None

    def _mended(self, row: int, kinds: Mapping[str, type], surplus: bool) -> tuple[Any, ...]:
        # A label may hold a #, so a comment can begin only in the last field.
        fields = self.texts[row].split(None, len(kinds) - 1)
        fields[-1:] = fields_of("".join(fields[-1:]))
        if len(fields) < len(kinds) or (len(fields) > len(kinds) and not surplus):
            found = quoted(self.texts[row]) if self.texts[row].strip() else "an empty line"
            raise self.error(row, f"expected {len(kinds)} fields ({' '.join(kinds)}), found {found}")
        return tuple(
            value_of(text, kind, name, self.lines[row])
            for text, (name, kind) in zip(fields, kinds.items(), strict=False)
        )

    def _truths(self, words: NDArray[np.str_], name: str) -> NDArray[np.bool_]:
        distinct, firsts, which = np.unique(words, return_index=True, return_inverse=True)
        truths = [truth_of(word, name, self.lines[row]) for word, row in zip(distinct, firsts, strict=True)]
        return np.array(truths, bool)[which]


def cell_of(parameters: Sequence[float], line: int) -> Cell:
    """From three lengths and three angles."""
    lengths, angles = np.reshape(parameters, (2, 3))
    if not (np.all((lengths > 0) & (lengths < np.inf)) and 2 * angles.max() < angles.sum() < 360):
        raise LineError(line, f"no cell has the lengths and angles {' '.join(f'{x:g}' for x in parameters)}")
    return Cell.new(parameters)


def atom_count(text: str, line: int) -> int:
    """A number of atoms that is checked before anything of its size is made."""
    word = " ".join(fields_of(text))
    if not (word.isascii() and word.isdecimal()):
        raise LineError(line, f"expected the number of atoms, found {quoted(text)}")
    if len(word) > 20 or int(word) > MOST_ATOMS:
        raise LineError(line, f"{quoted(word)} atoms are more than the limit of {MOST_ATOMS:,} in a frame")
    return int(word)
