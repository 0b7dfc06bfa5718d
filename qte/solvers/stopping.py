"""When an iteration ends, well or badly."""

import math
from typing import NamedTuple

from qte._types import Floats
from qte.errors import ConvergenceError, UnstableSystemError

ROUNDING = 1e-13  # V; electronegativities are not known better, whatever an iteration claims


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


def require_convex(curvature: float, direction: Floats | None = None) -> None:
    """Δq·H·Δq must be positive for every transfer of charge. The error remembers the `direction` Δq."""
    if curvature <= 0:
        error = UnstableSystemError(
            "the energy has no minimum: moving charge lowers it without bound. Some atoms are too close "
            "for these parameters, a hardness is too small for the Coulomb kernel, or a cutoff does it"
        )
        vars(error)["_direction"] = direction
        raise error


def downhill_of(error: UnstableSystemError) -> Floats:
    """The direction of negative curvature behind an error. If there is none, the error stands."""
    if (direction := vars(error).get("_direction")) is None:
        raise error
    return direction
