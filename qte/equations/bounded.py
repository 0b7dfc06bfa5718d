"""QEq within limits on each charge: gradient projection, and CG among the atoms that are not at a limit."""

import numpy as np

from qte._types import Floats
from qte.equations.curvature import NOT_CONVEX, CurvatureCache
from qte.equations.equalisation import Equalisation, default_tolerance
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.parameters.kinds import charge_limits, names_of
from qte.solvers.charge_limits import ChargeLimits
from qte.solvers.constraint import Constraint, Preconditioner
from qte.solvers.projected_cg import minimise
from qte.solvers.protocols import Operator, Solution
from qte.solvers.stopping import NegativeCurvatureError, Stop

# e, in one round. Where U is not convex it may have several minima, and short steps end in a near one.
REACH = 0.5
HALVINGS = 30


class BoundedMinimum:
    """One solve, which all ranks make and run together."""

    def __init__(self, problem: Problem) -> None:
        if problem.supplied:
            raise InputError("QEq with bounds takes no electronegativities from a function")
        self._problem, self._space, self._limits = problem, problem.space, _charge_limits(problem)
        self._energy = problem.quadratic_energy(problem.neutral_chi)
        self._downhill: Floats | None = None  # a direction of negative curvature, if one was met

    def outcome(self) -> Outcome:
        equalisation = Equalisation(self._problem, "cg")
        solution = self._solve(self._limits.nearest(equalisation.start()))
        # A charge at its limit does not respond, also where restoring the total has moved it by a last bit.
        q = solution.charges
        is_inside = np.minimum(q - self._limits.low, self._limits.high - q) > 1e-10
        held = Equalisation(self._problem, "cg", mobility=is_inside.astype(np.float64))
        return held.conclude(self._energy, solution)

    def _solve(self, q: Floats) -> Solution:
        """Descend until no charge force is left but against a limit, and no curvature is negative."""
        limits, space, iterations = self._limits, self._space, 0
        step = 0.5 / space.largest(self._problem.hardness.own_hardness)
        while True:
            chi = self._energy.chi(q)
            constraint = Constraint(space.total, limits.inside(q))
            cache = self._curvature_cache(constraint)
            is_convex = cache.curvature > 0
            stop = self._problem.stop(default_tolerance(cache.curvature if is_convex else 1), 20_000)
            gradient = chi - constraint.level(chi)
            residual = space.largest(limits.nearest(q - step * gradient) - q) / step
            if not stop.is_reached(residual, iterations):
                q, gradient = self._descend(q, gradient, -step * gradient)
                move, spent = self._minimise_inside(q, gradient, cache, stop._replace(spent=iterations))
                q, _ = self._descend(q, gradient, move)
                iterations += spent + 1
            elif is_convex:
                return Solution(q, chi, iterations, residual)
            else:  # a saddle point
                assert self._downhill is not None
                stop.require_iterations_left(residual, iterations)
                q, _ = self._descend(q, gradient, self._stretch(self._downhill, gradient))
                iterations += 1

    def _minimise_inside(
        self, q: Floats, gradient: Floats, cache: CurvatureCache, stop: Stop
    ) -> tuple[Floats, int]:
        """A move toward the minimum over the atoms that are at no limit, and the iterations that it took."""
        constraint = Constraint(self._space.total, self._limits.inside(q))
        precondition = Preconditioner(constraint, cache.inverse)
        stop = stop._replace(tolerance=stop.tolerance / 2)
        try:
            found = minimise(
                self._space, self._energy.hardness, constraint, precondition, q, gradient, stop, REACH
            )
        except NegativeCurvatureError as error:
            return self._stretch(error.direction, gradient), 1
        move = found.charges - q
        return move * (REACH / max(self._space.largest(move), REACH)), found.iterations

    def _stretch(self, direction: Floats, gradient: Floats) -> Floats:
        """A full step along a direction of negative curvature, whichever way U falls."""
        sign = -1 if self._space.dot(direction, gradient) > 0 else 1
        return direction * (sign * REACH / self._space.largest(direction))

    def _descend(self, q: Floats, gradient: Floats, move: Floats) -> tuple[Floats, Floats]:
        """The charges and the gradient after the move, halved until U falls and kept within the limits."""
        for halvings in range(HALVINGS):
            trial = self._limits.nearest(q + move / 2**halvings)
            response = self._energy.hardness(trial - q)
            if self._space.dot(trial - q, gradient + response / 2) <= 0:
                return trial, gradient + response
        return q, gradient

    def _curvature_cache(self, constraint: Constraint) -> CurvatureCache:
        curvature_test = self._problem.curvature_test

        def probe(inverse: Operator) -> float:
            try:
                return curvature_test.lowest(self._energy.hardness, constraint, inverse)
            except NegativeCurvatureError as error:
                self._downhill = error.direction
                return NOT_CONVEX

        return curvature_test.update(constraint.mobility, probe)


def _charge_limits(problem: Problem) -> ChargeLimits:
    layout, parameters, space = problem.placement.layout, problem.conditions.parameters, problem.space
    by_kind = np.array([charge_limits(name, parameters) for name in names_of(layout.elements, parameters)])
    low, high = (problem.with_frozen(limit[layout.site_kinds[: layout.n_owned]]) for limit in by_kind.T)
    total, (least, most) = problem.total_charge, space.dots((low, space.ones), (high, space.ones))
    if not least - 1e-8 <= total <= most + 1e-8:
        copies = 2 if layout.context.mirror else 1
        raise InputError(
            f"a total charge of {copies * total:g} e is out of reach: charge_min, charge_max and the frozen "
            f"atoms allow {copies * least:g} to {copies * most:g} e"
        )
    return ChargeLimits(space, low, high, total)
