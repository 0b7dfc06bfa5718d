"""What QEq and its relatives share: the minimum of a quadratic energy at fixed total charge."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from qte._types import Floats, Ints
from qte.equations.conditioning import Conditioning
from qte.equations.model import Outcome
from qte.equations.problem import Problem, require_no_lack
from qte.parallel.space import Groups
from qte.solvers import extrapolation
from qte.solvers.damped import STEP, damp
from qte.solvers.landscapes import Landscape, Quadratic
from qte.solvers.projected_cg import minimise
from qte.solvers.protocols import Operator, Solution
from qte.solvers.stopping import Stop
from qte.solvers.totals import Preconditioner, Totals

SOLVERS = ("cg", "lagrangian")
FRICTION = 0.2  # lower than QTE's, as H has a wider spectrum than L H


@dataclass
class Equalisation:
    """`mobility` is the model's own, besides frozen atoms. With `labels` each group has its own total."""

    problem: Problem
    solver: str
    mobility: Floats | None = None
    labels: Ints | None = None

    def __post_init__(self) -> None:
        problem = self.problem
        mobility = problem.free if self.mobility is None else problem.free * self.mobility
        total = problem.space.total if self.labels is None else Groups(problem.space, self.labels).total
        self.totals = Totals(total, mobility)
        self.pattern = mobility if self.labels is None else mobility + 2.0 * self.labels
        self._is_damped = self.solver == "lagrangian" or problem.supplied is not None
        self._differences = problem.memory.get("differences")

    def outcome(self, landscape: Landscape, wanted: Floats | float | None = None) -> Outcome:
        """With the forces of H and the field."""
        return self.concluded(landscape, self.solved(landscape, self.start(wanted)))

    def start(self, wanted: Floats | float | None = None) -> Floats:
        """Charges with the wanted totals. The extended Lagrangian starts from the last, as in the paper."""
        problem, totals = self.problem, self.totals
        wanted = problem.total_charge if wanted is None else wanted
        if self._differences is None:
            charges = problem.initial_charges * self._is_damped
        elif self._is_damped:
            charges = np.nan_to_num(self._differences[:, 0])
        else:
            charges = extrapolation.guess(problem.space, self._differences)
        if self.mobility is not None:
            charges = charges * (self.mobility > 0)
        charges = totals.restored(problem.with_frozen(charges), wanted)
        if totals.mobility is not problem.space.ones:
            require_no_lack(problem.space.largest(np.atleast_1d(wanted - totals.total(charges))))
        return charges

    def solved(self, landscape: Landscape, charges: Floats) -> Solution:
        problem, chi = self.problem, landscape.chi(charges)
        conditioning = self._conditioning(landscape) if isinstance(landscape, Quadratic) else None
        # A charge is off by about residual / curvature. Powers of two hide the estimate's rounding.
        tolerance = min(max(5e-6 * (conditioning.curvature if conditioning else 2), 1e-12), 1e-5)
        stop = problem.stop(2.0 ** math.floor(math.log2(tolerance)), 100_000 if self._is_damped else 5000)

        def solve(start: Solution, stop: Stop) -> Solution:
            q = start.charges
            at_q = chi if q is charges else landscape.chi(q)
            if conditioning and isinstance(landscape, Quadratic) and not self._is_damped:
                precondition = self._preconditioner(conditioning)
                return minimise(problem.space, landscape.hardness, self.totals, precondition, q, at_q, stop)
            step = min(STEP, 1.5 / problem.hardness.stiffest())
            return damp(problem.space, landscape, self.totals.flow, q, at_q, stop, step, FRICTION)

        return problem.refined(solve, Solution(charges, chi, 0, math.inf), stop)

    def concluded(self, landscape: Landscape, solution: Solution) -> Outcome:
        q = solution.charges
        differences = extrapolation.blank(len(q)) if self._differences is None else self._differences
        memory = {"differences": extrapolation.extended(differences, q)}
        return Outcome(
            solution, self.problem.energy(landscape, solution), partial(self.problem.forces, q), memory
        )

    def _conditioning(self, landscape: Quadratic) -> Conditioning:
        conditioner = self.problem.conditioner
        return conditioner.current(
            self.pattern,
            lambda inverse: conditioner.curvature(landscape.hardness, self.totals, self._uncoupled(inverse)),
        )

    def _preconditioner(self, conditioning: Conditioning) -> Preconditioner:
        if self.pattern is self.problem.space.ones:
            return conditioning.uniform
        return Preconditioner(self.totals, self._uncoupled(conditioning.inverse))

    def _uncoupled(self, inverse: Operator) -> Operator:
        """A preconditioner must not couple the groups, so with several it is the diagonal."""
        return inverse if self.labels is None else lambda x: x / self.problem.hardness.own_hardness
