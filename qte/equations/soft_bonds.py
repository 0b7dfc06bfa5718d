"""What ACKS2 and SQE share: q = reference − L χ(q), the minimum of U plus the energy stored in bonds."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from qte._types import Floats
from qte.equations.couplings import Couplings, polarised
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError, UnstableSystemError
from qte.interactions.laplacian import Softness
from qte.solvers import extrapolation
from qte.solvers.implicit import relax
from qte.solvers.protocols import Operator, Solution
from qte.solvers.stopping import Stop
from qte.terms.model_term import ModelTerm, Role
from qte.terms.tally import Tally


def with_soft_bonds(problem: Problem, reference: Floats) -> Outcome:
    space, softness, landscape = problem.space, problem.network, problem.quadratic(problem.neutral_chi)
    assert isinstance(softness, Softness)
    softness.fill(problem.xyz, problem.frozen)
    flow = partial(relax, space, landscape.hardness, softness, 1.0)
    zero, stop = np.zeros_like(reference), problem.stop(4e-6, max_iterations=10_000)

    def probe(inverse: Operator) -> float:
        with suppress(UnstableSystemError, ConvergenceError):
            return problem.conditioner.neutral_curvature(problem.free, inverse)
        # Bonds may be stiff enough to give the energy a minimum that U alone lacks.
        flow(zero, problem.conditioner.noise, zero, Stop(1e-7, 10_000))
        return 0.5

    def solved(bias: Floats, first: Solution) -> Solution:
        def solve(start: Solution, stop: Stop) -> Solution:
            assert start.potential is not None
            chi = start.electronegativities if start is first else bias + landscape.exact(start.charges)
            return flow(start.charges, chi, start.potential, stop)

        return problem.refined(solve, first, stop)

    differences = problem.memory.get("potential_differences", extrapolation.blank(len(reference)))
    u = extrapolation.guess(space, differences)
    q = reference - softness(u)
    first = Solution(q, landscape.chi(q), 0, math.inf, u)
    problem.conditioner.current(problem.free, probe)
    solution = solved(landscape.bias, first)

    assert solution.potential is not None
    q, chi, u = solution.charges, solution.electronegativities, solution.potential
    # u = χ, but for a constant on each fragment that the solver leaves free. Extrapolated, it would explode.
    settled = chi - space.mean(chi)
    # ½ u·L·u, in which an atom has half of each of its bonds: ¼ Σ_j w_ij (u_i − u_j)² = ½ u L u − ¼ L u²
    stored = space.weights * (u * (reference - q) / 2 - softness(u * u) / 4)

    def adjoint_forces(g: Floats, adjoint: Floats) -> Tally:
        """λ = −L v with v = g + H λ, so a change of the bonds adds −v·δL·χ."""
        v = g + landscape.exact(adjoint)
        return polarised(problem.forces, q, adjoint) + polarised(softness.forces, settled, v)

    return Outcome(
        solution,
        [*problem.terms(solution), ModelTerm("transfer", Role.MODEL, stored, partial(softness.forces, chi))],
        {"potential_differences": extrapolation.extended(differences, settled)},
        response=lambda change: solved(change, Solution(zero, change, 0, math.inf, zero)).charges,
        couplings=lambda: Couplings(adjoint_forces, hardness=q),
    )
