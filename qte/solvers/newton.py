"""Newton's method, which lets the solvers of a quadratic energy minimise one that is not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qte._types import Floats
from qte.errors import ConvergenceError, UnstableSystemError
from qte.solvers.energy_functions import Nonlinear
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.stopping import Stop

TRUSTED = 0.5  # e; no charge moves farther in one round, so that it ends in a near minimum
SURE = 1e-3  # e; a shorter step lowers the energy by too little for a test to tell
STIFFENING = 1.0  # V/e, the least that is added to a Hessian that is not positive
STIFFEST = 1e12
HALVINGS = 10

# Takes a Hessian and a start with its χ. It takes no iteration from a start that meets the tolerance.
LinearSolver = Callable[[Operator, Solution, Stop], Solution]


class Newton(NamedTuple):
    """Minimises U, or U + u·L·u / 2τ where the charges move by −L u.

    A difference of χ from the linear prediction that is under `negligible` (V) needs no further round.
    """

    space: Space
    energy: Nonlinear
    solve_linear: LinearSolver
    tau: float = np.inf
    negligible: float = 0.0

    def solve(self, start: Solution, stop: Stop) -> Solution:
        """Minimise from a start that has the χ of the last call of `energy.chi`. Collective."""
        stiffening, spent = 0.0, 0
        while True:
            hessian = self.energy.tangent(self.space, start.charges, start.electronegativities)
            remaining = stop._replace(spent=stop.spent + spent)
            try:
                aim = self.solve_linear(_stiffen(hessian, stiffening), start, remaining)
            except UnstableSystemError:
                # Where U is concave, a stiffer model of it still leads downhill (Levenberg).
                stiffening, spent = max(4 * stiffening, STIFFENING), spent + 1
                if stiffening > STIFFEST:
                    raise ConvergenceError(
                        "a charge is drawn into a pole of the force field's energy, as happens when two "
                        "atoms come within 0.3 Å: check the distances, the time step and the field"
                    ) from None
                continue
            spent += aim.iterations
            if not aim.iterations:
                return aim._replace(iterations=spent, distance=np.inf)  # the rounds do not add it up
            start, is_whole = self._step(start, aim)
            if is_whole and self.negligible and not stiffening:
                miss = self.space.largest(start.electronegativities - aim.electronegativities)
                if miss < self.negligible:
                    return start._replace(iterations=spent)
            stiffening = stiffening / 2 if stiffening > STIFFENING / 8 else 0.0

    def _step(self, start: Solution, aim: Solution) -> tuple[Solution, bool]:
        """Go toward the aim while the energy falls. Also returns whether that is the whole way."""
        space, q, move = self.space, start.charges, aim.charges - start.charges
        distance = space.largest(move)
        fraction = min(self.energy.room(space, q, move), TRUSTED / max(distance, TRUSTED))
        for _ in range(HALVINGS):
            u, charges = aim.potential, q + fraction * move
            if u is not None and start.potential is not None:
                u = start.potential + fraction * (u - start.potential)
            end = Solution(charges, self.energy.chi_nearby(charges), 0, aim.residual, u)
            # By the trapezoid rule, this is twice the mean slope of the energy along the step.
            if fraction * distance < SURE or space.dot(move, self._excess(start) + self._excess(end)) < 0:
                break
            fraction /= 2
        return end, fraction == 1

    def _excess(self, at: Solution) -> Floats:
        """χ − u/τ, the gradient of what is minimised."""
        chi = at.electronegativities
        return chi if at.potential is None else chi - at.potential / self.tau


def _stiffen(hessian: Operator, stiffening: float) -> Operator:
    return (lambda x: hessian(x) + stiffening * x) if stiffening else hessian
