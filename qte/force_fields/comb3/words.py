"""COMB3's files as streams of words, in which a record may run over any number of lines."""

import re
from contextlib import suppress

import numpy as np

from qte._text.fields import is_number, parse_real
from qte._text.lines import excerpt
from qte._types import Floats
from qte.errors import InputError
from qte.parameters.lines import Line, read_text, split_lines


class Words:
    """The words of a file that are no comment, taken in turn. Errors name the file and the line."""

    def __init__(self, path: str) -> None:
        self.path, self._lines = path, split_lines(path, read_text(path))
        self._words = [word for line in self._lines for word in line.fields]
        self._line_ends = np.cumsum([len(line.fields) for line in self._lines])
        self.place = 0  # of the next word

    @property
    def are_left(self) -> bool:
        return self.place < len(self._words)

    def line_at(self, place: int) -> Line:
        """The line of the word at a place, or the last line."""
        return self._lines[self._line_ends[:-1].searchsorted(place, side="right")]

    def take(self, count: int, what: str) -> list[str]:
        words = self._words[self.place : self.place + count]
        if len(words) < count:
            raise self._lines[-1].error(f"the file ends within {what}")
        self.place += count
        return words

    def take_numbers(self, count: int, what: str) -> Floats:
        start, words = self.place, self.take(count, what)
        numbers = _numbers(words)
        self.require(np.isfinite(numbers), start + np.arange(count), f"a number in {what}")
        return numbers

    def take_counts(self, count: int, what: str) -> list[int]:
        start, numbers = self.place, self.take_numbers(count, what)
        is_count = (numbers % 1 == 0) & (numbers >= 1) & (numbers <= len(self._words))
        self.require(is_count, start + np.arange(count), what)
        return numbers.astype(int).tolist()

    def require(self, is_right: np.ndarray, places: np.ndarray, expected: str) -> None:
        """Refuse the first of the words at these places that is not right."""
        if not is_right.all():
            raise self.unexpected(int(places[~is_right][0]), expected)

    def unexpected(self, place: int, expected: str) -> InputError:
        return self.line_at(place).error(f"expected {expected}, found {excerpt(self._words[place])}")


def _numbers(words: list[str]) -> Floats:
    """The words as numbers, or NaN. The library has 150,000, so the usual spelling takes a short cut."""
    if re.fullmatch("[-+.0-9Ee]*", "".join(words)):
        with suppress(ValueError):
            return np.array(words, dtype=np.float64)
    return np.array([parse_real(word) if is_number(word) else np.nan for word in words])
