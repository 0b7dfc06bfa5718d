"""When an iteration ends, well or badly."""

import math
from typing import NamedTuple

from qte.errors import ConvergenceError, UnstableSystemError

ROUNDING = 1e-13  # V; electronegativities are not known better, whatever an iteration claims


class Stop(NamedTuple):
    tolerance: float
    max_iterations: int
    spent: int = 0  # by earlier rounds of the same solve
    measure: str = "charge force"
    unit: str = "V"

    def reached(self, residual: float, iterations: int) -> bool:
        """Whether the residual is small enough. Raises if it never will be."""
        if max(residual, ROUNDING) <= self.tolerance:
            return True
        if not math.isfinite(residual):
            raise ConvergenceError(
                "the charge forces overflowed: check the size of the charges and the field"
            )
        if residual <= ROUNDING:
            raise ConvergenceError(
                f"a tolerance of {self.tolerance:g} {self.unit} is below the rounding error of "
                f"{ROUNDING:g} {self.unit}"
            )
        if (iterations := iterations + self.spent) >= self.max_iterations:
            raise ConvergenceError(
                f"no convergence in {iterations} iterations: the largest {self.measure} is {residual:.3g} "
                f"{self.unit} and the tolerance {self.tolerance:g} {self.unit}"
            )
        return False


def require_convex(curvature: float) -> None:
    """Δq·H·Δq must be positive for every transfer of charge."""
    if curvature <= 0:
        raise UnstableSystemError(
            "the energy has no minimum: moving charge lowers it without bound. Some atoms are too close "
            "for these parameters, or a hardness is too small for the Coulomb kernel"
        )
