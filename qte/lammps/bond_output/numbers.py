"""Many numbers as text at once. Each becomes a row of bytes, in which a zero stands for no character."""

import numpy as np
from numpy.typing import NDArray

from qte._types import Floats, Ints

Cells = NDArray[np.uint8]

_BLANK, _MINUS, _POINT, _ZERO = b" -.0"


def integer_cells(numbers: Ints, width: int) -> Cells:
    """The cells of `" %d"` for numbers that are not negative, as [number, width]."""
    cells = np.zeros((len(numbers), width), np.uint8)
    cells[:, 0] = _BLANK
    _write_digits(cells, numbers, at_least=1)
    return cells


def decimal_cells(numbers: Floats, width: int) -> Cells:
    """The cells of `"%14.3f"`, as [number, width]. The numbers are finite and below 10⁹."""
    cells = np.zeros((len(numbers), width), np.uint8)
    cells[:, -14:] = _BLANK
    whole, thousandths = np.divmod(np.rint(1000 * abs(numbers)).astype(np.int64), 1000)
    _write_digits(cells, thousandths, at_least=3)
    cells[:, -4] = _POINT
    lengths = _write_digits(cells[:, :-4], whole, at_least=1)
    negative = np.flatnonzero(np.signbit(numbers))
    cells[negative, -5 - lengths[negative]] = _MINUS
    return cells


def _write_digits(cells: Cells, numbers: Ints, at_least: int) -> Ints:
    """Write the numbers into the last columns, and return how many digits each has."""
    lengths = np.zeros(len(numbers), np.int64)
    rest = numbers.astype(np.min_scalar_type(numbers.max(initial=0)))  # narrow integers divide faster
    for place in range(1, max(at_least, len(str(numbers.max(initial=0)))) + 1):
        has_digit = (rest > 0) | (place <= at_least)
        rest, digit = rest // 10, rest - rest // 10 * 10
        cells[:, -place] = np.where(has_digit, _ZERO + digit, cells[:, -place])
        lengths += has_digit
    return lengths
