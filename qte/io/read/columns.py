"""Rows of text as typed columns, or an error that names the line."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._text.fields import fields_of, parse_field, parse_flag, split_joined_numbers
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Rows:
    """Lines of a file, each with its number."""

    texts: list[str]
    lines: list[int]  # the number of each in its file

    @classmethod
    def from_line(cls, first: int, texts: list[str]) -> "Rows":
        return cls(texts, list(range(first, first + len(texts))))

    @classmethod
    def take(cls, lines: Lines, count: int, what: str) -> "Rows":
        """Take the next `count` lines. `what` names them if the file ends first."""
        first, texts = lines.number + 1, lines.take(count)
        if len(texts) < count:
            raise LineError(lines.number, f"the file ends after {len(texts)} of {count} {what}")
        return cls.from_line(first, texts)

    def __getitem__(self, rows: slice) -> "Rows":
        return Rows(self.texts[rows], self.lines[rows])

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
        table = self._load_quickly(dtype, surplus)
        if table is None:
            table = np.array([self._parse_row(row, kinds, surplus) for row in range(len(self))], dtype)
        columns = {}
        for place, (name, kind) in enumerate(kinds.items()):
            column: NDArray[Any] = table[f"f{place}"].astype(str if kind is bool else kind)
            columns[name] = self._parse_flags(column, name) if kind is bool else column
        return columns

    def _load_quickly(self, dtype: np.dtype[Any], surplus: bool) -> NDArray[Any] | None:
        """Parse all rows with NumPy, or return None if some need `_parse_row`."""
        used = range(len(dtype.names or ())) if surplus else None
        try:
            with warnings.catch_warnings(action="error"):  # older NumPy only warns as it cuts 1.5 to 1
                table = np.loadtxt(self.texts, dtype, comments=None, usecols=used, ndmin=1)
        except (ValueError, OverflowError, Warning):
            return None
        return table if len(table) == len(self) else None

    def _parse_row(self, row: int, kinds: Mapping[str, type], surplus: bool) -> tuple[Any, ...]:
        # A label may hold a #, so a comment can begin only in the last field.
        fields = split_joined_numbers(self.texts[row]).split(None, len(kinds) - 1)
        fields[-1:] = fields_of("".join(fields[-1:]))
        if len(fields) < len(kinds) or (len(fields) > len(kinds) and not surplus):
            found = excerpt(self.texts[row]) if self.texts[row].strip() else "an empty line"
            raise self.error(row, f"expected {len(kinds)} fields ({' '.join(kinds)}), found {found}")
        return tuple(
            parse_field(text, kind, name, self.lines[row])
            for text, (name, kind) in zip(fields, kinds.items(), strict=False)
        )

    def _parse_flags(self, words: NDArray[np.str_], name: str) -> NDArray[np.bool_]:
        distinct, firsts, which = np.unique(words, return_index=True, return_inverse=True)
        truths = [parse_flag(word, name, self.lines[row]) for word, row in zip(distinct, firsts, strict=True)]
        return np.array(truths, bool)[which]


class FixedColumns:
    """Fields by their columns, which count from 1."""

    def __init__(self, rows: Rows, width: int) -> None:
        self._rows, self._records = rows, np.array(rows.texts, f"U{width}")
        self._characters = self._records.view("U1").reshape(-1, width)

    def require(self, width: int, what: str) -> None:
        damaged = (np.char.str_len(self._records) < width) | (
            np.char.find(self._records, "\t", 0, width) >= 0
        )
        if damaged.any():
            raise self._rows.error(np.argmax(damaged), f"expected {what}, and no tabs")

    def raw(self, first: int, last: int) -> NDArray[np.str_]:
        return self._characters[:, first - 1 : last].copy().view(f"U{last - first + 1}")[:, 0]

    def words(self, first: int, last: int, default: str = "") -> NDArray[np.str_]:
        texts = np.char.strip(self.raw(first, last))
        return np.where(texts == "", default, texts)

    def numbers(self, name: str, first: int, last: int, default: str = "") -> Floats:
        rows = Rows(self.words(first, last, default).tolist(), self._rows.lines)
        name = f"{name} in the columns {first} to {last}"
        return rows.columns({name: float})[name]
