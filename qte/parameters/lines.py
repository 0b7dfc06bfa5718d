"""A parameter file as lines of fields that know where they came from."""

import io
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qte._text.fields import fields_of, is_number, parse_real, split_joined_numbers
from qte._text.files import READING_ERRORS, open_binary, open_text
from qte._text.lines import LineError, normalise_text
from qte.errors import InputError

MAX_BYTES = 2**24

_OVERFLOW = re.compile(r"\*+")  # what Fortran prints for a value that does not fit its column
# Before a number that fills ReaxFF's column of nine, and so touches the last number or an element's name.
_FULL_COLUMN = re.compile(r"(?:(?<=\.\d{4})|(?<=[A-Za-z]))(?=[-\d]\d{3}\.\d{4})", re.ASCII)
# The fence of a block that was copied from a manual, and the colour codes of a terminal.
_PASTED = re.compile(r"^```\w*[ \t]*$|\x1b\[[\d;]*[mK]", re.MULTILINE)
_WORD = re.compile(r"[^0-9.,+*-]")


@dataclass(frozen=True)
class Line:
    """The fields of one line, without its comment."""

    path: str
    number: int
    fields: list[str]

    @property
    def width(self) -> int:
        """How many fields follow the first, up to a remark in words. A faulty number (8,5) is no word."""
        words = (n for n, f in enumerate(self.fields[1:]) if _WORD.match(f) and not is_number(f))
        return next(words, len(self.fields) - 1)

    def error(self, cause: str) -> InputError:
        return LineError(self.number, cause).with_place(self.path)

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Add the file and the line to an error from a check."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def has_numbers(self, count: int, start: int = 0) -> bool:
        fields = self.fields[start : start + count]
        return len(fields) == count and all(is_number(f) or _OVERFLOW.fullmatch(f) for f in fields)

    def numbers(self, count: int, what: str, start: int = 0) -> list[float]:
        """`count` numbers from field `start` on; NaN where the file has lost one."""
        if not self.has_numbers(count, start):
            raise self.expected(what)
        fields = self.fields[start : start + count]
        return [parse_real(f) if is_number(f) else math.nan for f in fields]

    def integer(self, what: str) -> int:
        """The whole number that the line starts with."""
        if not re.fullmatch("[0-9]{1,9}", self.fields[0]):
            raise self.expected(what)
        return int(self.fields[0])

    def expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, found {' '.join(self.fields)[:90]!r}")


def file_name(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a parameter file is given by its path, not by {path!r}")
    return os.fspath(path)


def read_text(path: str) -> str:
    """The file's text with plain line ends, whatever its compression and encoding."""
    try:
        with open_binary(path) as (file, _):
            data = file.read(MAX_BYTES + 1)
        text = open_text(io.BytesIO(data), newline="").read()
    except READING_ERRORS as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large for a parameter file: it has over {MAX_BYTES >> 20} MiB")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return _PASTED.sub("", normalise_text(text))


def split_lines(path: str, text: str) -> list[Line]:
    """The lines that hold more than a comment, which starts with ! or #. There is at least one."""
    text = _FULL_COLUMN.sub(" ", split_joined_numbers(text)).replace(9 * "*", f" {9 * '*'} ")
    rows = [fields_of(row) for row in text.split("\n")]
    if not any(rows):
        raise InputError(f"{path} holds no parameters")
    return [Line(path, number, fields) for number, fields in enumerate(rows, start=1) if fields]
