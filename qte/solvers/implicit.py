"""One implicit step of the charge flow: q = start − τ L χ(q). Its answer is unique and smooth."""

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.stopping import Stop, require_convex


def relax(
    space: Space,
    hardness: Operator,
    laplacian: Operator,
    start: Floats,
    start_chi: Floats,
    stop: Stop,
    tau: float,
) -> tuple[Solution, Floats]:
    """Solve (1/τ + L H) Δq = −L χ(start), by CG in the inner product of H. Also returns u = τ χ.

    Every direction is in the range of L, so each fragment keeps its charge. Taking u from the converged χ
    makes it accurate across weak links too, where the residual says little about it.
    """
    level = space.mean(start_chi)
    q, chi = start, start_chi - level
    force = -laplacian(chi)
    direction = response = np.zeros_like(start)
    norm, iterations = np.inf, 0
    while not stop.reached(residual := space.largest(force), iterations):
        force_response = hardness(force)
        last_norm, norm = norm, space.dot(force, force_response)
        require_convex(norm)
        direction = force + norm / last_norm * direction
        response = force_response + norm / last_norm * response  # = H direction
        pull = direction / tau + laplacian(response)
        alpha = norm / space.dot(response, pull)
        q, chi, force = q + alpha * direction, chi + alpha * response, force - alpha * pull
        iterations += 1
    return Solution(q, chi + level, iterations, residual), tau * chi
