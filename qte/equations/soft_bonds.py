"""What ACKS2 and SQE share: q = reference − L χ(q), the minimum of U plus the energy stored in bonds."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from qte._types import Floats
from qte.equations.couplings import Couplings, differentiate_along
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


def solve_with_soft_bonds(problem: Problem, reference: Floats) -> Outcome:
    space, softness, energy = (
        problem.space,
        problem.network,
        problem.differentiable_energy(problem.neutral_chi),
    )
    assert isinstance(softness, Softness)
    softness.fill(problem.xyz, problem.frozen)
    links, hardness, zero = problem.links(1.0), problem.hardness, np.zeros_like(reference)
    flow: LinearSolver = partial(relax, space, links, 1.0)
    stop = problem.stop(DEFAULT_TOLERANCE, max_iterations=10_000)

    def probe(inverse: Operator) -> float:
        with suppress(UnstableSystemError, ConvergenceError):
            return problem.curvature_test.lowest_among(problem.free, inverse, hardness)
        # Bonds may be stiff enough to give the energy a minimum that U alone lacks.
        flow(hardness, Solution(zero, problem.curvature_test.noise, 0, math.inf, zero), Stop(1e-7, 10_000))
        return HELD_BY_BONDS

    def solve_with(bias: Floats, first: Solution) -> Solution:
        def solve(start: Solution, stop: Stop) -> Solution:
            chi = start.electronegativities if start is first else bias + hardness.exact(start.charges)
            return flow(hardness, start._replace(electronegativities=chi), stop)

        return problem.refine(solve, first, stop)

    def response(change: Floats) -> Floats:
        return solve_with(change, Solution(zero, change, 0, math.inf, zero)).charges

    differences = problem.memory.get("potential_differences", extrapolation.blank(len(reference)))
    u = extrapolation.guess(space, differences)
    move = -softness(u)
    fraction = energy.room(space, reference, move)
    q = reference + fraction * move
    first = Solution(q, energy.chi(q), 0, math.inf, fraction * u)
    is_potential_settled = False
    if isinstance(energy, Nonlinear):
        solution = problem.solve_by(Newton(space, energy, flow, tau=1.0), first, stop)
    else:
        curvature = problem.curvature_test.update(problem.free, probe, solves_with_inverse=False).curvature
        if problem.conditions.tolerance is None and curvature > HELD_BY_BONDS:
            # Across soft bonds the flow that is left far overstates the error, so bound the error itself.
            flow = RateStep(space, energy, links, 1.0, problem.free, curvature, 0.0).solve_linear
            stop, is_potential_settled = (
                stop._replace(tolerance=CHARGE_ERROR, measure="error of a charge", unit="e"),
                True,
            )
        solution = solve_with(energy.bias, first)

    assert solution.potential is not None
    q, chi, u = solution.charges, solution.electronegativities, solution.potential
    # u = χ, but for a constant on each fragment that the solver leaves free. Extrapolated, it would explode.
    settled = chi - space.mean(chi)
    # ½ u·L·u, in which an atom has half of each of its bonds: ¼ Σ_j w_ij (u_i − u_j)² = ½ u L u − ¼ L u²
    stored = space.weights * (u * (reference - q) / 2 - softness(u * u) / 4)

    def adjoint_forces(g: Floats, adjoint: Floats) -> Tally:
        """λ = −L v with v = g + H λ, so a change of the bonds adds −v·δL·χ."""
        v = g + hardness.exact(adjoint)
        return differentiate_along(problem.forces, q, adjoint) + differentiate_along(
            softness.forces, settled, v
        )

    return Outcome(
        solution,
        [*problem.terms(solution), ModelTerm("transfer", Role.MODEL, stored, partial(softness.forces, chi))],
        {"potential_differences": extrapolation.extend(differences, u if is_potential_settled else settled)},
        response=None if problem.nonlinear else response,
        couplings=lambda: Couplings(adjoint_forces, hardness=q),
    )
