"""Turns any smooth radial function into the piecewise polynomials that the kernels evaluate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from qte._kernels.memory import aligned_zeros
from qte._types import Floats
from qte.errors import InputError

TERMS = 8
ACCURACY = 1e-10  # bound on the last Chebyshev coefficient; the error is smaller still
MAX_POLYNOMIALS = 2**23

_NODES = chebyshev.chebpts1(TERMS)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(n, (-0.5, 0.5)).convert(kind=Polynomial).coef, (0, TERMS - 1 - n))
        for n in range(TERMS)
    ]
)


@dataclass(frozen=True)
class Table:
    coefficients: Floats  # [kind, kind, interval, power] in t = −½ .. ½; the last interval is zero
    origin: float
    width: float
    cutoff: float

    @property
    def steepest(self) -> float:
        """The largest |dg/dr| among the intervals' midpoints."""
        return float(np.abs(self.coefficients[..., 1]).max(initial=0)) / self.width


def tabulate(name: str, function: Callable[[Floats], Floats], cutoff: float, kink: float = 0.0) -> Table:
    """Halve the intervals until the table is accurate. `function` maps r to [kind, kind, r].

    One interval ends at `kink`, so the first may reach below r = 0.
    """
    width = (cutoff - kink) / math.ceil((cutoff - kink) / 0.16)
    n_kinds = len(function(np.array([cutoff])))
    while (n := math.ceil(cutoff / width - 1e-9)) * max(n_kinds**2, 16) < MAX_POLYNOMIALS:
        origin = cutoff - n * width
        r = origin + width * (np.arange(n)[:, None] + (1 + _NODES) / 2)
        series = function(r.ravel()).reshape(n_kinds, n_kinds, n, TERMS) @ _TO_CHEBYSHEV
        if np.abs(series[..., -1]).max(initial=0) < ACCURACY:
            coefficients = aligned_zeros(n_kinds, n_kinds, n + 1, TERMS)
            coefficients[:, :, :n] = series @ _TO_POWERS
            # A pair exactly at the cutoff, as in a perfect crystal, is outside whatever the rounding.
            return Table(coefficients, origin, width, cutoff * (1 - 1e-11))
        width /= 2
    raise InputError(
        f"the {name} varies too fast to tabulate up to {cutoff:g} Å: check its parameters and units"
    )
