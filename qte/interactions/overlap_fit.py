"""The 1s orbital that stands in for an ns orbital in the overlap."""

import numpy as np

from qte._checks import positive
from qte.interactions.radial.slater import overlap_1s
from qte.interactions.radial.two_centre import overlap_pairs
from qte.parameters.elements import clementi_exponent
from qte.parameters.validation import shell

__all__ = ["clementi_exponent", "fit_overlap"]


def fit_overlap(zeta: float, n: int) -> float:
    """The exponent, in the unit of `zeta`, that minimises ∫ (S_1s,1s − S_ns,ns)² dr for two like atoms."""
    from scipy.optimize import least_squares

    zeta, n = positive("the exponent", zeta), shell("n", n)
    r = np.arange(0.025, 80, 0.05)  # in units of 1/ζ, the only length there is
    target = overlap_pairs(r, 1, n, 1, n)
    fit = least_squares(lambda ratio: overlap_1s(r, ratio)[0, 0] - target, [1 / n], xtol=1e-12, ftol=1e-14)
    return zeta * float(fit.x[0])
