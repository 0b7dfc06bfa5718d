"""One backward-Euler step of dq/dt = −μ L χ, to a tolerance on each atom's charge.

With τ = μ dt and q = reference − L u, the step is u = τ χ(q). An excess r = χ − u/τ leaves an error
(1 + τ L H)⁻¹ τ L r in the charges. Two things limit it: no more than τ L r can flow, and no more than
r / curvature is needed to level r. The first is sharp across weak links, the second across strong ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from qte._precision import RATE_MOVE_ALLOWANCE
from qte._types import Floats
from qte.solvers.energy_functions import EnergyFunction
from qte.solvers.links import Links
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.reductions import dots_and_maxima
from qte.solvers.stopping import Stop, require_convex

TRUSTED = 0.25  # e; a supplied function is taken as linear over no more than this
FORCING = 0.01  # its linear problem is solved to this fraction of the distance that the charges move
MARGIN = 1.3  # the curvature bounds the norm of the error, which a single atom can exceed
LOOSE = 4  # times the excess that the tolerance allows across strong links


@dataclass
class RateStep:
    space: Space
    energy: EnergyFunction
    links: Links
    tau: float
    free: Floats  # 0 for a frozen atom, else 1
    curvature: float  # V/e, the lowest of U
    rounding: float  # V of χ for each e that moves through a rounded H

    def solve(self, q: Floats, chi: Floats, u: Floats, stop: Stop) -> Solution:
        """Run Newton's method from any u with its q and χ(q). It takes one round if χ is linear."""
        is_linear, trusted = self.energy.must_be_convex, TRUSTED
        while True:
            hardness = self.energy.tangent(self.space, q, chi)
            start = Solution(q, chi, 0, math.inf, u)
            solution = self.solve_linear(hardness, start, stop, math.inf if is_linear else trusted)
            distance = solution.distance
            stop = stop._replace(spent=stop.spent + solution.iterations)
            if not distance or (
                is_linear and self.rounding * distance < RATE_MOVE_ALLOWANCE * self.curvature * stop.tolerance
            ):
                return solution._replace(iterations=stop.spent)
            assert solution.potential is not None
            moved, excess = solution.charges - q, chi - u / self.tau
            q, chi, u = solution.charges, self.energy.chi(solution.charges), solution.potential
            # By the trapezoid rule, the round has raised U + u·L·u / 2τ.
            if not is_linear and self.space.dot(moved, excess + chi - u / self.tau) > 0:
                trusted = max(distance, TRUSTED / 64) / 2

    def solve_linear(
        self, hardness: Operator, first: Solution, stop: Stop, trusted: float = math.inf
    ) -> Solution:
        """CG in the inner product of L, as in `relax`. No charge moves by more than `trusted`."""
        space, links, tau, free = self.space, self.links, self.tau, self.free
        start, chi, u = first.charges, first.electronegativities, first.potential
        assert u is not None
        count, chi_total, u_total = space.dots((free, free), (free, chi), (free, u))
        count, compliance = count or 1.0, free * (MARGIN / self.curvature)
        # χ = level + excess + u/τ, where the last two have the mean 0 over the free atoms.
        level, u = chi_total / count, u - u_total / count
        q, excess = start, chi - level - u / tau
        direction = moved = np.zeros_like(u)
        norm, iterations, is_tightened, is_cut = math.inf, 0, False, False
        while True:
            flow, unlevelled = links.laplacian(excess), compliance * np.abs(excess)
            errors, last_norm = np.minimum(tau * np.abs(flow), unlevelled), norm
            step = links.precondition(excess, flow)
            norm, error, loosest, distance = dots_and_maxima(
                space, [(step, flow)], [errors, unlevelled, q - start]
            )
            is_reached = stop.is_reached(error, iterations)
            if is_reached and not is_tightened and loosest > LOOSE * stop.tolerance:
                # Where links are weak the charges say little about u, which a ledger books and the next step
                # starts from. There u can simply be set to τ χ.
                shift = tau * excess * (unlevelled > LOOSE * stop.tolerance)
                flow = links.laplacian(shift)
                q, u, excess = q - flow, u + shift, excess - shift / tau - hardness(flow)
                norm, iterations, is_tightened = math.inf, iterations + 1, True
                continue
            if is_reached or is_cut or (trusted < math.inf and error < FORCING * distance**2):
                return Solution(q, level + excess + u / tau, iterations, error, u, distance)

            direction = step + norm / last_norm * direction
            moved = links.flow_of(step, flow) + norm / last_norm * moved  # = L direction
            response = direction / tau + hardness(moved)
            curvature, shift_of_level, fastest = dots_and_maxima(
                space, [(moved, response), (free, response)], [moved]
            )
            if trusted == math.inf:
                require_convex(curvature)
            is_cut = norm * fastest >= (trusted - distance) * curvature
            alpha = (trusted - distance) / fastest if is_cut else norm / curvature
            level -= alpha * shift_of_level / count
            q, u = q - alpha * moved, u + alpha * direction
            excess = excess - alpha * (response - shift_of_level / count)
            iterations += 1
