"""What ACKS2 and SQE share: q = reference − L χ(q), the minimum of U plus the energy stored in bonds."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from qte._types import Floats
from qte.equations.couplings import Couplings, differentiate_along
from qte.equations.energy_terms import electrostatic_forces, energy_terms
from qte.equations.memory import Memory
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError, UnstableSystemError
from qte.interactions.laplacian import Softness
from qte.solvers import extrapolation
from qte.solvers.energy_functions import Nonlinear
from qte.solvers.implicit import relax
from qte.solvers.newton import LinearSolver, Newton
from qte.solvers.protocols import Operator, Solution
from qte.solvers.rate import RateStep
from qte.solvers.stopping import Stop
from qte.terms.model_term import ModelTerm, Role
from qte.terms.tally import Tally

DEFAULT_TOLERANCE = 4e-6  # of the flow that is left
CHARGE_ERROR = 8e-6  # e, the default where the error has a bound
HELD_BY_BONDS = 0.5  # V/e, the curvature that is assumed where U alone has no minimum


class SoftBonds:
    """One solve from the `reference` charges. All ranks make it and call its methods together."""

    def __init__(self, problem: Problem, reference: Floats) -> None:
        assert isinstance(problem.network, Softness)
        self._problem, self._softness, self._reference = problem, problem.network, reference
        self._energy = problem.differentiable_energy(problem.neutral_chi)
        self._softness.fill(problem.xyz, problem.frozen)
        self._links, self._zero = problem.links(1.0), np.zeros_like(reference)
        # How the linear problem is solved. `_bound_the_error` may choose otherwise.
        self._solve_linear: LinearSolver = partial(relax, problem.space, self._links, 1.0)
        self._stop = problem.stop(DEFAULT_TOLERANCE, max_iterations=10_000)

    def outcome(self) -> Outcome:
        problem, energy, differences = self._problem, self._energy, self._problem.memory.potential_differences
        if differences is None:
            differences = extrapolation.blank(len(self._reference))
        first, is_bounded = self._start_at(extrapolation.guess(problem.space, differences)), False
        if isinstance(energy, Nonlinear):
            newton = Newton(problem.space, energy, self._solve_linear, tau=1.0)
            solution = problem.solve_by(newton, first, self._stop)
        else:
            is_bounded = self._bound_the_error()
            solution = self._solve_quadratic(energy.bias, first)

        q, chi, u = solution.charges, solution.electronegativities, solution.potential
        assert u is not None
        # u = χ, but for a constant on each fragment that `relax` leaves free. Extrapolated, it would explode.
        centred = chi - problem.space.mean(chi)
        return Outcome(
            solution,
            [*energy_terms(problem, solution), self._stored_energy(q, chi, u)],
            Memory(potential_differences=extrapolation.extend(differences, u if is_bounded else centred)),
            response=None if problem.nonlinear else self._response,
            couplings=lambda: Couplings(partial(self._adjoint_forces, q, centred), hardness=q),
        )

    def _start_at(self, u: Floats) -> Solution:
        """The charges of a guess of u, or of as much of it as keeps them from a pole."""
        move = -self._softness(u)
        fraction = self._energy.room(self._problem.space, self._reference, move)
        q = self._reference + fraction * move
        return Solution(q, self._energy.chi(q), 0, math.inf, fraction * u)

    def _bound_the_error(self) -> bool:
        """Test for a minimum. If the curvature allows it, stop on each charge's error, and return True.

        Across soft bonds, the flow that is left far overstates that error.
        """
        problem = self._problem
        cache = problem.curvature_test.update(problem.free, self._probe, solves_with_inverse=False)
        if problem.conditions.tolerance is not None or cache.curvature <= HELD_BY_BONDS:
            return False
        step = RateStep(problem.space, self._energy, self._links, 1.0, problem.free, cache.curvature, 0.0)
        self._solve_linear = step.solve_linear
        self._stop = self._stop._replace(tolerance=CHARGE_ERROR, measure="error of a charge", unit="e")
        return True

    def _probe(self, inverse: Operator) -> float:
        problem, test = self._problem, self._problem.curvature_test
        with suppress(UnstableSystemError, ConvergenceError):
            return test.lowest_among(problem.free, inverse, problem.hardness)
        # Bonds may be stiff enough to give the energy a minimum that U alone lacks.
        noise = Solution(self._zero, test.noise, 0, math.inf, self._zero)
        self._solve_linear(problem.hardness, noise, Stop(1e-7, 10_000))
        return HELD_BY_BONDS

    def _solve_quadratic(self, bias: Floats, first: Solution) -> Solution:
        """Solve with χ = bias + H q, from a start that has its exact χ."""
        hardness = self._problem.hardness

        def solve(start: Solution, stop: Stop) -> Solution:
            chi = start.electronegativities if start is first else bias + hardness.exact(start.charges)
            return self._solve_linear(hardness, start._replace(electronegativities=chi), stop)

        return self._problem.refine(solve, first, self._stop)

    def _response(self, change: Floats) -> Floats:
        """δq for a change δχ."""
        return self._solve_quadratic(change, Solution(self._zero, change, 0, math.inf, self._zero)).charges

    def _stored_energy(self, q: Floats, chi: Floats, u: Floats) -> ModelTerm:
        """½ u·L·u. An atom has half of each of its bonds: ¼ Σ_j w_ij (u_i − u_j)² = ½ u L u − ¼ L u²."""
        by_atom = u * (self._reference - q) / 2 - self._softness(u * u) / 4
        forces = partial(self._softness.forces, chi)
        return ModelTerm("transfer", Role.MODEL, self._problem.space.weights * by_atom, forces)

    def _adjoint_forces(self, q: Floats, chi: Floats, g: Floats, adjoint: Floats) -> Tally:
        """λ = −L v with v = g + H λ, so a change of the bonds adds −v·δL·χ."""
        v = g + self._problem.hardness.exact(adjoint)
        through_h = differentiate_along(partial(electrostatic_forces, self._problem), q, adjoint)
        return through_h + differentiate_along(self._softness.forces, chi, v)
