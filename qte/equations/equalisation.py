"""What QEq and its relatives share: the minimum of a quadratic energy at fixed total charge."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qte._precision import ELEMENT_ALLOWANCE
from qte._types import Floats, Ints
from qte.equations.curvature import NOT_CONVEX, CurvatureCache
from qte.equations.energy_terms import energy_terms
from qte.equations.memory import Memory
from qte.equations.model import Outcome
from qte.equations.problem import Problem, require_no_lack
from qte.errors import ConvergenceError
from qte.parallel.space import Groups
from qte.solvers import extrapolation
from qte.solvers.constraint import Constraint, Preconditioner
from qte.solvers.damped import STEP, damp
from qte.solvers.energy_functions import EnergyFunction, Nonlinear, Quadratic
from qte.solvers.newton import TRUSTED, Newton
from qte.solvers.projected_cg import minimise
from qte.solvers.protocols import Operator, Solution
from qte.solvers.stopping import NegativeCurvatureError, Stop
from qte.terms.model_term import ModelTerm

SOLVERS = ("cg", "lagrangian")
LABEL_SPACING = 2.0
FRICTION = 0.2  # lower than QTE's, as H has a wider spectrum than L H
NUDGE = 0.05  # e, off a saddle point
MAX_SADDLES = 20
ASSUMED_CURVATURE = 2.0  # V/e, where none has been found


@dataclass
class Equalisation:
    """One solve, whose methods all ranks call together. `outcome` is `start`, `solve` and `conclude`.

    `mobility` is the model's own, besides frozen atoms. With `labels` each group has its own total.
    """

    problem: Problem
    solver: str
    mobility: Floats | None = None
    labels: Ints | None = None

    def __post_init__(self) -> None:
        problem = self.problem
        mobility = problem.free if self.mobility is None else problem.free * self.mobility
        if self.labels is not None:
            self.constraint = Constraint(Groups(problem.space, self.labels).total, mobility, is_grouped=True)
        elif self.mobility is None and problem.frozen is None:
            self.constraint = Constraint.uniform(problem.space)
        else:
            self.constraint = Constraint(problem.space.total, mobility)
        # One number an atom that changes with the constraint: the labels lie farther apart than mobilities.
        self.pattern = mobility if self.labels is None else mobility + LABEL_SPACING * self.labels
        self._is_damped = self.solver == "lagrangian" or problem.supplied is not None
        self._differences = problem.memory.differences

    def outcome(self, energy: EnergyFunction, wanted: Floats | float | None = None) -> Outcome:
        """The minimum, with the terms of H and Φ."""
        return self.conclude(energy, self.solve(energy, self.start(wanted)))

    def start(self, wanted: Floats | float | None = None) -> Floats:
        """Charges with the wanted totals. The extended Lagrangian starts from the last, as in the paper."""
        problem, constraint = self.problem, self.constraint
        if self._differences is None:
            charges = problem.initial_charges if self._is_damped else np.zeros(len(problem.chi))
        elif self._is_damped or problem.at_rest:
            charges = np.nan_to_num(self._differences[:, 0])
        else:
            charges = extrapolation.guess(problem.space, self._differences)
            if problem.nonlinear:
                last = np.nan_to_num(self._differences[:, 0])
                charges = np.clip(charges, *problem.nonlinear.step_limits(last))
        if self.mobility is not None:
            charges = np.where(self.mobility > 0, charges, 0.0)
        wanted = problem.conditions.total_charge if wanted is None else wanted
        charges = problem.with_frozen(charges)
        lack = (
            constraint.total(problem.initial_charges - charges)
            if wanted is None
            else wanted - constraint.total(charges)
        )
        if self.labels is not None or not constraint.inverse_capacity:
            stuck = np.atleast_1d(lack * (constraint.inverse_capacity == 0))
            require_no_lack(problem.space.largest(stuck))
        return constraint.restore(charges, lack)

    def solve(self, energy: EnergyFunction, charges: Floats) -> Solution:
        problem, chi = self.problem, energy.chi(charges)
        if isinstance(energy, Nonlinear) and not self._is_damped:
            return self._find_local_minimum(energy, Solution(charges, chi, 0, math.inf))
        cache = self._curvature_cache(energy) if isinstance(energy, Quadratic) else None
        stop = self._stop(cache.curvature if cache else ASSUMED_CURVATURE)
        if cache and isinstance(energy, Quadratic) and not self._is_damped:
            return self._minimise(energy, cache, charges, chi, stop)

        def solve(start: Solution, stop: Stop) -> Solution:
            q, step = start.charges, min(STEP, 1.5 / problem.hardness.stiffest())
            at_q = chi if q is charges else energy.chi(q)
            return damp(problem.space, energy, self.constraint.flow_near(at_q), q, at_q, stop, step, FRICTION)

        return problem.refine(solve, Solution(charges, chi, 0, math.inf), stop)

    def conclude(
        self, energy: EnergyFunction, solution: Solution, terms: list[ModelTerm] | None = None
    ) -> Outcome:
        """The outcome, by default with the terms of H and Φ."""
        q = solution.charges
        differences = extrapolation.blank(len(q)) if self._differences is None else self._differences
        if self._differences is None or not self.problem.at_rest:
            differences = extrapolation.extend(differences, q)
        return Outcome(
            solution,
            energy_terms(self.problem, solution) if terms is None else terms,
            Memory(differences=differences),
            response=partial(self._response, energy) if isinstance(energy, Quadratic) else None,
            level=partial(self.constraint.level, solution.electronegativities),
        )

    def _stop(self, curvature: float) -> Stop:
        stop = self.problem.stop(default_tolerance(curvature), 100_000 if self._is_damped else 5000)
        if self.problem.hardness.float32_table:
            return stop._replace(tolerance=(1 - ELEMENT_ALLOWANCE) * stop.tolerance)
        return stop

    def _find_local_minimum(self, energy: Nonlinear, start: Solution) -> Solution:
        """Run Newton's method, test the curvature where that ends, and go on from a saddle point."""
        problem, space, constraint, spent = self.problem, self.problem.space, self.constraint, 0
        curvature_test = problem.curvature_test

        def solve_linear(hessian: Operator, at: Solution, stop: Stop) -> Solution:
            q, chi = at.charges, at.electronegativities
            return minimise(space, hessian, constraint, precondition, q, chi, stop, 2 * TRUSTED)

        def probe(inverse: Operator) -> float:
            return curvature_test.lowest(energy.tangent(space, q, chi), constraint, self._decouple(inverse))

        # An outdated cache stays so, until there is a solution to test.
        cache = curvature_test.update(self.pattern, lambda _: NOT_CONVEX)
        precondition, newton = self._preconditioner(cache), Newton(space, energy, solve_linear)
        for _ in range(MAX_SADDLES):
            is_tested = cache.curvature > 0
            stop = self._stop(cache.curvature if is_tested else ASSUMED_CURVATURE)._replace(spent=spent)
            solution = problem.solve_by(newton, start, stop)
            if is_tested:
                return solution
            q, chi, spent = solution.charges, solution.electronegativities, solution.iterations
            try:
                cache = curvature_test.update(self.pattern, probe)
            except NegativeCurvatureError as error:
                move = error.direction
                move = move * (NUDGE / space.largest(move))
                q = q + energy.room(space, q, move) * move
            start = Solution(q, energy.chi(q), 0, math.inf)
        raise ConvergenceError(f"the charges found no minimum of the energy, but {MAX_SADDLES} saddle points")

    def _response(self, energy: Quadratic, change: Floats) -> Floats:
        """δq for a change δχ. It is solved for a largest δχ of 1 V, to which the tolerance applies."""
        space, cache, zero = self.problem.space, self._curvature_cache(energy), np.zeros_like(change)
        change = np.where(self.constraint.mobility > 0, change, 0.0)
        scale = space.largest(change) or 1.0
        stop = self.problem.stop(default_tolerance(cache.curvature), 5000)
        unit = replace(energy, bias=change / scale)
        return scale * self._minimise(unit, cache, zero, unit.bias, stop).charges

    def _minimise(
        self, energy: Quadratic, cache: CurvatureCache, q: Floats, chi: Floats, stop: Stop
    ) -> Solution:
        """Run CG, and again from an exact χ while the charges move so far that a rounded H could matter."""
        space, precondition = self.problem.space, self._preconditioner(cache)

        def solve(start: Solution, stop: Stop) -> Solution:
            at_start = chi if start.charges is q else energy.chi(start.charges)
            return minimise(
                space, energy.hardness, self.constraint, precondition, start.charges, at_start, stop
            )

        return self.problem.refine(solve, Solution(q, chi, 0, math.inf), stop)

    def _curvature_cache(self, energy: Quadratic) -> CurvatureCache:
        curvature_test = self.problem.curvature_test
        return curvature_test.update(
            self.pattern,
            lambda inverse: curvature_test.lowest(energy.hardness, self.constraint, self._decouple(inverse)),
        )

    def _preconditioner(self, cache: CurvatureCache) -> Preconditioner:
        if self.constraint.is_uniform:
            return cache.uniform
        return Preconditioner(self.constraint, self._decouple(cache.inverse))

    def _decouple(self, inverse: Operator) -> Operator:
        """The inverse, or the diagonal's if there are groups, which a preconditioner must not couple."""
        return inverse if self.labels is None else lambda x: x / self.problem.hardness.own_hardness


def default_tolerance(curvature: float) -> float:
    """A tolerance in V, for an error of about residual / curvature. Powers of two hide its rounding."""
    return 2.0 ** math.floor(math.log2(min(max(5e-6 * curvature, 1e-12), 1e-5)))
