"""One implicit step of the charge flow: q = reference − τ L χ(q). Its answer is unique and smooth."""

import math

from qte.solvers.links import Links
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.reductions import dots_and_maxima
from qte.solvers.stopping import Stop, require_convex


def relax(
    space: Space, links: Links, tau: float, hardness: Operator, start: Solution, stop: Stop
) -> Solution:
    """Solve u = τ χ(q) by CG in the inner product of L, from any u with its q = reference − L u and χ(q).

    This minimises U + u·L·u / 2τ, so it needs no more than that to have a minimum. Every move is in the
    range of L, so each fragment keeps its charge.
    """
    q, chi, u = start.charges, start.electronegativities, start.potential
    assert u is not None
    level = space.mean(chi)
    chi = chi - level
    direction = moved = 0 * u
    norm, iterations = math.inf, 0
    while True:
        excess = chi - u / tau
        flow = links.laplacian(excess)
        step = links.precondition(excess, flow)
        last_norm, (norm, residual) = norm, dots_and_maxima(space, [(step, flow)], [flow])
        if stop.is_reached(residual, iterations):
            return Solution(q, chi + level, iterations, residual, u)
        direction = step + norm / last_norm * direction
        moved = links.flow_of(step, flow) + norm / last_norm * moved  # = L direction
        response = hardness(moved)
        curvature = space.dot(moved, direction / tau + response)
        require_convex(curvature)
        alpha = norm / curvature
        u, q, chi = u + alpha * direction, q - alpha * moved, chi - alpha * response
        iterations += 1
