"""The words of a line, and the numbers that they spell."""

import re
from typing import Any

from qte._text.lines import LineError, excerpt

_REAL = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([de][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_WHOLE = re.compile(r"[+-]?\d{1,18}(\.0*)?", re.ASCII)
# A sign that follows one decimal number and begins another.
_JOINT = re.compile(r"(\.\d+(?:[de][+-]\d+)?)(?=-\d*\.\d)", re.IGNORECASE | re.ASCII)
_TRUTHS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}


def fields_of(text: str) -> list[str]:
    """The words before a comment."""
    return re.split("[#!]", text, maxsplit=1)[0].split()


def split_joined_numbers(text: str) -> str:
    """Put a blank between numbers that have run together, as in 1.25-100.5."""
    return _JOINT.sub(r"\1 ", text)


def is_number(text: str) -> bool:
    return bool(_REAL.fullmatch(text))


def parse_real(text: str) -> float:
    """Parse a text for which `is_number` holds. It may have Fortran's exponent D."""
    return float(text.lower().replace("d", "e"))


def parse_field(text: str, kind: type, name: str, line: int) -> Any:
    """Parse one field as float, int or str. `name` and `line` are for the error."""
    if kind is float:
        if not is_number(text):
            remedy = "; use a decimal point, and blanks between fields" if "," in text else ""
            raise LineError(line, f"{name} must be a number, not {excerpt(text)}{remedy}")
        return parse_real(text)
    if kind is int:
        if not _WHOLE.fullmatch(text):
            raise LineError(line, f"{name} must be a whole number, not {excerpt(text)}")
        return int(text.partition(".")[0])
    return text


def parse_flag(text: str, name: str, line: int) -> bool:
    word = text.lower().strip(".")
    if word not in _TRUTHS:
        raise LineError(line, f"{name} must be T or F, not {excerpt(text)}")
    return _TRUTHS[word]
