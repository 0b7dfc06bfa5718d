"""When an iteration ends, well or badly."""

import math
from typing import NamedTuple

from qte._types import Floats
from qte.errors import ConvergenceError, UnstableSystemError

ROUNDING = 1e-13  # V; electronegativities are not known better, whatever an iteration claims
_NO_MINIMUM = (
    "the energy has no minimum: moving charge lowers it without bound. Some atoms are too close "
    "for these parameters, a hardness is too small for the Coulomb kernel, or a cutoff does it"
)


class Stop(NamedTuple):
    tolerance: float
    max_iterations: int
    spent: int = 0  # by earlier rounds of the same solve
    measure: str = "charge force"
    unit: str = "V"

    def is_reached(self, residual: float, iterations: int) -> bool:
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
        self.require_iterations_left(residual, iterations)
        return False

    def require_iterations_left(self, residual: float, iterations: int) -> None:
        if (iterations := iterations + self.spent) >= self.max_iterations:
            raise ConvergenceError(
                f"no convergence in {iterations} iterations: the largest {self.measure} is {residual:.3g} "
                f"{self.unit} and the tolerance {self.tolerance:g} {self.unit}"
            )


class NegativeCurvatureError(UnstableSystemError):
    """The error of a solver that knows along which move of the charges the energy is concave."""

    direction: Floats  # by owned atom


def require_convex(curvature: float, direction: Floats | None = None) -> None:
    """Raise unless the curvature Δq·H·Δq of a transfer is positive. `direction` is Δq, if that is known."""
    if curvature <= 0:
        if direction is None:
            raise UnstableSystemError(_NO_MINIMUM)
        error = NegativeCurvatureError(_NO_MINIMUM)
        error.direction = direction
        raise error
