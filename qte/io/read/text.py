"""Text files as people save them, as numbered lines."""

import bz2
import gzip
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from qte.errors import InputError
from qte.parameters.text import encoding_of

LONGEST_LINE = 10_000_000  # characters
MOST_ATOMS = 1_000_000_000  # in a frame

_CHUNK = 1 << 16
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# What copying from a paper or a web page leaves, and the marks of files that were joined or made on DOS.
_PLAIN = {"\u2212": "-", "\u00a0": " ", "\ufeff": "", "\x1a": ""}


class LineError(InputError):
    """The reader's caller adds the file's name."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(cause)
        self.number = number


def quoted(text: str) -> str:
    """Enough of a line to recognise it."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 60 else text[:60] + "…")


def atom_count(text: str, line: int) -> int:
    """A number of atoms that is checked before anything of its size is made."""
    word = re.split("[#!]", text)[0].strip()
    if not (word.isascii() and word.isdecimal()):
        raise LineError(line, f"expected the number of atoms, found {quoted(text)}")
    if len(word) > 20 or int(word) > MOST_ATOMS:
        raise LineError(line, f"{quoted(word)} atoms are more than the limit of {MOST_ATOMS:,} in a frame")
    return int(word)


@contextmanager
def open_binary(path: str) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
    """The decompressed contents, whatever the name says, and a function that gives the share read."""
    with open(path, "rb") as raw:
        start, size = raw.peek(5), max(os.fstat(raw.fileno()).st_size, 1)
        openers = [opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)]
        with openers[0](raw) if openers else raw as file:
            yield file, lambda: min(raw.tell() / size, 1.0)


class _Text(io.TextIOWrapper):
    """Some of ASE's readers wait for a line for ever if the file ends before it."""

    _misses = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._misses = 0 if line else self._misses + 1
        if self._misses > 1000:
            raise InputError("the file ends too soon, or has another format than its name says")
        return line


def decoded(file: IO[bytes], newline: str | None = None) -> io.TextIOWrapper:
    """Legacy code pages differ from UTF-8 only in titles and comments, so those alone can suffer."""
    start = file.read(64)
    file.seek(0)
    encoding = encoding_of(start)
    for zeros, letters, unmarked in (1, 0, "utf-16-le"), (0, 1, "utf-16-be"):
        if len(start) > 1 and not any(start[zeros::2]) and all(start[letters::2]):
            encoding = unmarked
    return _Text(file, encoding, errors="replace", newline=newline)


class Lines:
    """Lines without their ends, read as they are needed."""

    def __init__(self, file: IO[str]) -> None:
        """`file` must leave line ends as they are."""
        self.number = 0  # of the last line taken
        self._file = file
        self._waiting: list[str] = []
        self._place = 0
        self._begun = self._returns = ""
        self._lacks_end = False

    def take(self, count: int) -> list[str]:
        """Fewer than `count` only at the end of the file."""
        taken: list[str] = []
        while len(taken) < count and self._fill():
            more = self._waiting[self._place : self._place + count - len(taken)]
            self._place += len(more)
            self.number += len(more)
            taken += more
        return taken

    def rest(self) -> list[str]:
        return self.take(2**62)

    def next(self) -> str:
        """The next line that is not blank, or "" at the end."""
        return self.take(1)[0] if self.peek() else ""

    def peek(self) -> str:
        """What `next` will return. Blank lines are passed."""
        while self._fill():
            if line := self._waiting[self._place].strip():
                return line
            self.take(1)
        return ""

    @property
    def ended_abruptly(self) -> bool:
        """Whether the line just taken was the last, and had no line end."""
        return self._lacks_end and self._place == len(self._waiting)

    def _fill(self) -> bool:
        while self._place == len(self._waiting):
            chunk = self._file.read(_CHUNK)
            text = self._returns + chunk
            if not text and not self._begun:
                return False
            self._returns = "\r" * (2 if text.endswith("\r\r") else text.endswith("\r")) if chunk else ""
            self._lacks_end = not text
            text = _plain(text.removesuffix(self._returns) if text else "\n")  # an LF may follow the CRs
            *self._waiting, self._begun = (self._begun + text).split("\n")
            self._place = 0
            if len(self._begun) > LONGEST_LINE:
                raise LineError(self.number + 1, f"it is longer than {LONGEST_LINE:,} characters")
        return True


def _plain(text: str) -> str:
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text
