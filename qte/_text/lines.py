"""Text as numbered lines, and errors that name them."""

import re
from typing import IO

from qte.errors import InputError, warn

LONGEST_LINE = 10_000_000  # characters

_CHUNK = 1 << 16
# What copying from a paper or a web page leaves, and the marks of files that were joined or made on DOS.
_PLAIN = {"\u2212": "-", "\u00a0": " ", "\ufeff": "", "\x1a": ""}


class LineError(InputError):
    """An error in a numbered line. The reader's caller adds the file's name."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(cause)
        self.number = number

    def with_place(self, place: str) -> InputError:
        return InputError(f"{place}, line {self.number}: {self}")


def excerpt(text: str) -> str:
    """The start of a line in quotes, for a message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 60 else text[:60] + "…")


class Lines:
    """Lines without their ends, read as they are needed."""

    def __init__(self, file: IO[str]) -> None:
        """`file` must leave line ends as they are."""
        self.number = 0  # of the last line taken
        self.follows_blank = False  # whether that was blank
        self._file = file
        self._waiting: list[str] = []
        self._place = 0
        self._begun = self._returns = ""
        self._lacks_end = False

    def take(self, count: int) -> list[str]:
        """Return the next `count` lines, or fewer at the end of the file."""
        taken: list[str] = []
        while len(taken) < count and self._fill():
            more = self._waiting[self._place : self._place + count - len(taken)]
            self._place += len(more)
            self.number += len(more)
            self.follows_blank = not more[-1].strip()
            taken += more
        return taken

    def rest(self) -> list[str]:
        return self.take(2**62)

    def next(self) -> str:
        """The next line that is not blank, or "" at the end."""
        return self.take(1)[0] if self.peek() else ""

    def peek(self) -> str:
        """Return the next line that is not blank, stripped, and leave it to `next`."""
        while self._fill():
            if line := self._waiting[self._place].strip():
                return line
            self.take(1)
        return ""

    def warn_of_abrupt_end(self) -> None:
        """Warn if the line just taken was the last, and had no line end."""
        if self._lacks_end and self._place == len(self._waiting):
            warn("the last line has no end: its last number may be cut short")

    def _fill(self) -> bool:
        """Read on until a line is waiting. Return False at the end of the file."""
        while self._place == len(self._waiting):
            chunk = self._file.read(_CHUNK)
            text = self._returns + chunk
            if not text and not self._begun:
                return False
            self._returns = "\r" * (2 if text.endswith("\r\r") else text.endswith("\r")) if chunk else ""
            self._lacks_end = not text
            text = normalise_text(
                text.removesuffix(self._returns) if text else "\n"
            )  # an LF may follow the CRs
            *self._waiting, self._begun = (self._begun + text).split("\n")
            self._place = 0
            if len(self._begun) > LONGEST_LINE:
                raise LineError(self.number + 1, f"it is longer than {LONGEST_LINE:,} characters")
        return True


def normalise_text(text: str) -> str:
    """Make LF the only line end, and use ASCII's minus and blank."""
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    for odd, usual in _PLAIN.items():
        text = text.replace(odd, usual)
    return text
