"""Text files as lines of fields that know where they came from."""

import codecs
import math
import os
import re
from dataclasses import dataclass

from qte.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([de][+-]?\d+)?", re.IGNORECASE | re.ASCII)
# What Fortran prints for a value that is none, or that overflows its column.
_LOST_NUMBER = re.compile(r"[+-]?(nan|inf|infinity)|\*+", re.IGNORECASE)


def encoding_of(start: bytes) -> str:
    """The encoding that a file's byte-order mark declares, or else UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig"


@dataclass(frozen=True)
class Line:
    """The fields of one line, without its comment."""

    path: str
    number: int
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def has_numbers(self, count: int, start: int = 0) -> bool:
        fields = self.fields[start : start + count]
        return len(fields) == count and all(_NUMBER.fullmatch(f) or _LOST_NUMBER.fullmatch(f) for f in fields)

    def numbers(self, count: int, what: str, start: int = 0) -> list[float]:
        """`count` numbers from field `start` on; NaN where the file has lost one."""
        if not self.has_numbers(count, start):
            raise self._expected(what)
        fields = self.fields[start : start + count]
        return [float(f.lower().replace("d", "e")) if _NUMBER.fullmatch(f) else math.nan for f in fields]

    def integer(self, what: str) -> int:
        """The whole number that the line starts with."""
        if not self.fields[0].isdecimal():
            raise self._expected(what)
        return int(self.fields[0])

    def _expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, found {' '.join(self.fields)[:90]!r}")


def read_lines(path: str | os.PathLike[str]) -> list[Line]:
    """The lines that hold more than a comment, which starts with ! or #."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    # Legacy code pages differ from UTF-8 only in titles and comments.
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file (or is UTF-16 without a byte-order mark)")
    rows = [re.split("[!#]", row)[0].split() for row in re.split(r"\r*\n|\r", text)]
    return [Line(name, number, fields) for number, fields in enumerate(rows, start=1) if fields]
