"""The paper's extended Lagrangian: damped dynamics of the charges, from rest.

For QTE the stopping rule is part of the model. Solved exactly, Lχ = 0 is QEq on each fragment; stopped at
a tolerance, weak links carry no charge. CG would overshoot across them, so it cannot replace this.
"""

import numpy as np

from qte._types import Floats
from qte.solvers.energy_functions import EnergyFunction
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.reductions import dots_and_maxima
from qte.solvers.stopping import Stop, require_convex

STEP = 0.0625  # h, in e/V; h λ < 2 for the λ_max(LH) of 22 to 27 V/e that solids have
FRICTION = 0.5  # γ


def damp(
    space: Space,
    energy: EnergyFunction,
    laplacian: Operator,
    start: Floats,
    start_chi: Floats,
    stop: Stop,
    step: float = STEP,
    friction: float = FRICTION,
) -> Solution:
    """v ← (1 − γ) v + h χ, u ← u + v, q = start − L u, until max |Lχ| < tolerance.

    The dynamics lose energy as long as each step's own stiffness λ has h λ < 2 (2 − γ). At h λ > 2, where
    even a single step from rest overshoots, they start again with h halved. So they cannot diverge, and
    h depends on the physics alone: not on ranks, atom order or the choice of cell.
    """
    start_flow, iterations = laplacian(start_chi), 0
    start_residual = space.largest(start_flow)
    while True:
        q, chi, flow, residual = start, start_chi, start_flow, start_residual
        u = velocity = change = np.zeros_like(start)
        while True:
            if stop.is_reached(residual, iterations):
                return Solution(q, chi, iterations, residual, u)
            iterations += 1
            velocity = (1 - friction) * velocity + step * chi
            change = (1 - friction) * change - step * flow  # = −L v
            if (fraction := energy.room(space, q, change)) < 1:
                velocity, change = fraction * velocity, fraction * change
            response = energy.response(q, chi, change)
            u, q, chi = u + velocity, q + change, chi + response
            flow = laplacian(chi)
            curvature, negated_inertia, residual = dots_and_maxima(
                space, [(change, response), (change, velocity)], [flow]
            )
            if energy.must_be_convex:
                require_convex(curvature)
            if step * curvature > -2 * negated_inertia:
                break
        step /= 2
