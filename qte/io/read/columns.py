"""Rows of text as typed columns, or an error that names the line."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase.cell import Cell
from numpy.typing import NDArray

from qte.io.read.text import LineError, quoted

Columns = dict[str, NDArray[Any]]

_REAL = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([de][+-]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)
_WHOLE = re.compile(r"[+-]?\d{1,18}(\.0*)?", re.ASCII)
_TRUTHS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}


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


def fields_of(text: str) -> list[str]:
    """The words before a comment."""
    return re.split("[#!]", text, maxsplit=1)[0].split()


def is_number(text: str) -> bool:
    return bool(_REAL.fullmatch(text))


def value_of(text: str, kind: type, name: str, line: int) -> Any:
    """One field. A real number may have Fortran's exponent D."""
    if kind is float:
        if not is_number(text):
            remedy = "; use a decimal point, and blanks between fields" if "," in text else ""
            raise LineError(line, f"{name} must be a number, not {quoted(text)}{remedy}")
        return float(text.lower().replace("d", "e"))
    if kind is int:
        if not _WHOLE.fullmatch(text):
            raise LineError(line, f"{name} must be a whole number, not {quoted(text)}")
        return int(text.partition(".")[0])
    return text


def truth_of(text: str, name: str, line: int) -> bool:
    word = text.lower().strip(".")
    if word not in _TRUTHS:
        raise LineError(line, f"{name} must be T or F, not {quoted(text)}")
    return _TRUTHS[word]
