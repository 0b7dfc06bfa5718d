"""What QTE and QTE+ share: charge flows as q = start − L u, where each solver finds u in its own way."""

import math
from functools import partial

import numpy as np

from qte._precision import FLOAT64_ERROR, LAPLACIAN_ALLOWANCE
from qte._types import Floats
from qte.equations.energy_terms import energy_terms
from qte.equations.freezing import fill_and_book
from qte.equations.memory import Memory, recall
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError, UnstableSystemError
from qte.interactions.laplacian import Laplacian
from qte.solvers.damped import damp
from qte.solvers.energy_functions import Nonlinear
from qte.solvers.implicit import relax
from qte.solvers.newton import Newton
from qte.solvers.protocols import Operator, Solution
from qte.solvers.rate import RateStep

DAMPED_TOLERANCE = 1e-3  # V
RATE_TOLERANCE = 1e-4  # e
SUPPLIED_CURVATURE = 1.0  # V/e, assumed of a supplied function; real atoms are harder
SOFTEST = 0.1  # V/e, assumed where a nonlinear energy is concave before the step
LONG_STEP = 1e6  # e/V; beyond it, the rounding of u = τ χ may matter
FORESIGHT = 2.0  # a step is extrapolated over at most this many times the length of the last


class Transfer:
    """One solve, by one of the three `solve_` methods. All ranks make it and call that together."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.network, Laplacian)
        self._problem, self._laplacian = problem, problem.network
        # Without a ledger, an atom's own charge is all that it had last time.
        kept = problem.memory.starting_charges if problem.ledger else problem.memory.charges
        own = recall(kept, problem.initial_charges - problem.inflow) + problem.inflow
        own, booked = fill_and_book(problem, self._laplacian, own)
        self._start = own + booked
        self._energy = problem.energy_function(problem.neutral_chi)
        self._memory = Memory(starting_charges=own if problem.ledger else None, frozen=problem.frozen)

    def solve_damped(self) -> Outcome:
        problem, (chi, _) = self._problem, self._survey(self._start)
        stop = problem.stop(DAMPED_TOLERANCE, 100_000)
        laplacian = self._laplacian.within(LAPLACIAN_ALLOWANCE * stop.tolerance)
        return self._outcome(damp(problem.space, self._energy, laplacian, self._start, chi, stop))

    def solve_relaxed(self, tau: float) -> Outcome:
        problem, space, start = self._problem, self._problem.space, self._start
        energy = problem.differentiable_energy(problem.neutral_chi) if problem.supplied else self._energy
        if problem.at_rest:
            return self._keep_charges()
        chi, _ = self._survey(start)
        # A charge is off by at most about τ · residual, and such errors add up from call to call.
        stop = problem.stop(min(max(1e-7 / tau, 1e-12), 1e-6), max_iterations=10_000)
        first = Solution(start, chi, 0, math.inf, np.zeros_like(start))
        solve_linear = partial(relax, space, problem.links(tau), tau)
        if isinstance(energy, Nonlinear):
            solution = problem.solve_by(Newton(space, energy, solve_linear, tau), first, stop)
        else:
            solution = solve_linear(energy.tangent(space, start, chi), first, stop)
        # u = τ χ is accurate across weak links too, where the residual says little about the solver's u.
        chi = solution.electronegativities
        return self._outcome(solution._replace(potential=tau * (chi - space.mean(chi))))

    def solve_at_rate(self, rate: float) -> Outcome:
        """One implicit step of length τ = rate × dt, from a guess that extrapolates the memory's `drive`."""
        problem = self._problem
        assert problem.dt is not None
        tau, last = rate * problem.dt, self._or_nan(problem.memory.drive, 3)
        if problem.at_rest or tau < 1e-100:
            self._memory = self._memory._replace(drive=last)
            return self._keep_charges()

        drive, change, last_tau = (
            np.where(np.isnan(column), default, column)
            for column, default in zip(last.T, (0, 0, tau), strict=True)
        )
        reach = np.minimum(tau, FORESIGHT * last_tau)
        u = reach * (drive + change * reach / last_tau)
        stop = problem.stop(RATE_TOLERANCE, 10_000)._replace(measure="error of a charge", unit="e")
        energy, move = self._energy, -self._laplacian.within(LAPLACIAN_ALLOWANCE * stop.tolerance)(u)
        if (fraction := energy.room(problem.space, self._start, move)) < 1:
            u, move = fraction * u, fraction * move
        q = self._start + move
        chi, curvature = self._survey(q)
        links = problem.links(tau, self._laplacian.within(LAPLACIAN_ALLOWANCE * stop.tolerance / tau))
        rounding = problem.hardness.rounding
        step = RateStep(problem.space, energy, links, tau, problem.free, curvature, rounding)
        if isinstance(energy, Nonlinear):
            newton = Newton(problem.space, energy, step.solve_linear, tau, curvature * stop.tolerance / 10)
            solution = problem.solve_by(newton, Solution(q, chi, 0, math.inf, u), stop)
        else:
            solution = step.solve(q, chi, u, stop)

        assert solution.potential is not None
        if tau > LONG_STEP and FLOAT64_ERROR * problem.space.largest(solution.potential) > stop.tolerance:
            raise ConvergenceError(
                f"rate × dt = {tau:g} e/V is too long a step: between separate fragments, rounding errors "
                f"exceed the tolerance. A step of 1e4 e/V settles a system"
            )
        # What an atom takes up in its first step says nothing about the next.
        drive = np.where(np.isnan(self._or_nan(problem.memory.charges)), np.nan, solution.potential / tau)
        columns = [drive, drive - last[:, 0], np.full(len(q), tau)]
        self._memory = self._memory._replace(drive=np.column_stack(columns))
        return self._outcome(solution)

    def _keep_charges(self) -> Outcome:
        chi, _ = self._survey(self._start)
        return self._outcome(Solution(self._start, chi, 0, 0.0, np.zeros_like(chi)))

    def _survey(self, q: Floats) -> tuple[Floats, float]:
        """χ(q), and the lowest curvature of U. Raises if a quadratic U has no minimum."""
        problem, energy = self._problem, self._energy
        chi, curvature_test, free = energy.chi(q), problem.curvature_test, problem.free
        if problem.supplied:
            return chi, SUPPLIED_CURVATURE

        def probe(inverse: Operator) -> float:
            try:
                return curvature_test.lowest_among(free, inverse, energy.tangent(problem.space, q, chi))
            except (UnstableSystemError, ConvergenceError):
                if energy.must_be_convex:
                    raise
                return SOFTEST

        return chi, curvature_test.update(free, probe, solves_with_inverse=False).curvature

    def _or_nan(self, kept: Floats | None, *columns: int) -> Floats:
        """An array of the memory, in which all atoms are new if there is none."""
        return np.full((len(self._start), *columns), np.nan) if kept is None else kept

    def _outcome(self, solution: Solution) -> Outcome:
        problem, q, chi = self._problem, solution.charges, solution.electronegativities
        taken = (
            -(self._or_nan(problem.memory.electronegativities) + chi)
            * (q - self._or_nan(problem.memory.charges))
            / 2
        )
        taken[np.isnan(taken)] = 0
        heat = problem.space.partial_dot(taken, problem.space.ones)
        memory = self._memory._replace(charges=q, electronegativities=chi)
        return Outcome(solution, energy_terms(problem, solution), memory, heat)
