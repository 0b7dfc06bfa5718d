"""Text files as lines of fields that know where they came from."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qte.errors import InputError

MAX_BYTES = 2**24

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([de][+-]?\d+)?", re.IGNORECASE | re.ASCII)
# What Fortran prints for a value that is none, or that overflows its column.
_LOST_NUMBER = re.compile(r"[+-]?(nan|inf|infinity)|\*+", re.IGNORECASE)
_WORD = re.compile(r"[^0-9.,+*-]")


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

    @property
    def width(self) -> int:
        """The fields after the first, up to a remark in words. A faulty number such as 8,5 is no word."""
        words = (n for n, f in enumerate(self.fields[1:]) if _WORD.match(f) and not _LOST_NUMBER.fullmatch(f))
        return next(words, len(self.fields) - 1)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds the file and the line to an error from a check."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def has_numbers(self, count: int, start: int = 0) -> bool:
        fields = self.fields[start : start + count]
        return len(fields) == count and all(_NUMBER.fullmatch(f) or _LOST_NUMBER.fullmatch(f) for f in fields)

    def numbers(self, count: int, what: str, start: int = 0) -> list[float]:
        """`count` numbers from field `start` on; NaN where the file has lost one."""
        if not self.has_numbers(count, start):
            raise self.expected(what)
        fields = self.fields[start : start + count]
        return [float(f.lower().replace("d", "e")) if _NUMBER.fullmatch(f) else math.nan for f in fields]

    def integer(self, what: str) -> int:
        """The whole number that the line starts with."""
        if not re.fullmatch("[0-9]{1,9}", self.fields[0]):
            raise self.expected(what)
        return int(self.fields[0])

    def expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, found {' '.join(self.fields)[:90]!r}")


def read_text(path: str) -> str:
    """With plain line ends, whatever the encoding."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large for a parameter file: it has over {MAX_BYTES >> 20} MiB")
    # Legacy code pages differ from UTF-8 only in titles and comments.
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file (or is UTF-16 without a byte-order mark)")
    return re.sub(r"\r{0,2}\n|\r", "\n", text)


def split_lines(path: str, text: str) -> list[Line]:
    """The lines that hold more than a comment, which starts with ! or #. There is at least one."""
    rows = [re.split("[!#]", row)[0].split() for row in text.replace("−", "-").split("\n")]
    if not any(rows):
        raise InputError(f"{path} holds no parameters")
    return [Line(path, number, fields) for number, fields in enumerate(rows, start=1) if fields]
