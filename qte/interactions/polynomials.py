"""Fits the polynomials of a table, and packs them into its lines. _kernels/loops/table.h reads those."""

import numpy as np

from qte._precision import FLOAT32_TABLE_ERROR, FLOAT64_TABLE_ERROR
from qte._types import Bools, Floats, Stored
from qte.interactions.radial import Radial

_LONG, _SHORT = np.uint64(38), np.uint64(26)  # the bits of two coefficients that share a word


def fit_lines(function: Radial, r: Floats, nodes: Floats, widths: Floats, lines: Stored) -> Bools:
    """Write the polynomials through r [interval, node] into `lines`, and say which are accurate."""
    fit, accuracy = (
        (_fit_cubics, FLOAT32_TABLE_ERROR)
        if lines.dtype == np.float32
        else (_fit_quintics, FLOAT64_TABLE_ERROR)
    )
    values = np.array(function(r.ravel())).reshape(*lines.shape[:2], *r.shape)
    allowed = accuracy * np.maximum(1, np.abs(values[..., 3]))
    fit(values, nodes, widths, lines)
    return np.abs(values).max(axis=-1) < allowed


def _fit_cubics(values: Floats, nodes: Floats, widths: Floats, lines: Stored) -> None:
    """Write least-squares cubics into `lines`, a word for each coefficient, and leave their errors."""
    for power in range(3, -1, -1):
        lines[..., power] = _leading(values, nodes, power) / widths**power
        values -= (lines[..., power] * widths**power)[..., None] * nodes**power


def _leading(values: Floats, nodes: Floats, power: int) -> Floats:
    """The highest coefficient of the least-squares polynomials of this degree."""
    return np.einsum("...n,n", values, np.linalg.pinv(np.vander(nodes, power + 1))[0])


def _fit_quintics(values: Floats, nodes: Floats, widths: Floats, lines: Stored) -> None:
    """Write least-squares quintics into `lines`, and leave their errors in `values`.

    The highest power goes first, so that the lower ones make up for its rounding.
    """
    words = lines.view(np.uint64)
    for power in range(5, -1, -1):
        bits = (_leading(values, nodes, power) / widths**power).view(np.uint64)
        if power >= 4:
            words[..., power - 2] = bits >> _LONG
            bits = bits >> _LONG << _LONG
        else:
            words[..., power] |= bits >> _SHORT << _SHORT if power >= 2 else bits
            bits = words[..., power]
        values -= (bits.view(np.float64) * widths**power)[..., None] * nodes**power
