"""Minimises U at fixed totals, by one conjugate-gradient iteration that stays on the constraint."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qte._kernels.vectors import dot
from qte._precision import PAIR_SUM_ERROR
from qte._types import Floats
from qte.solvers.constraint import Constraint, Preconditioner
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.stopping import Stop, require_convex


class Iterate(NamedTuple):
    x: Floats
    gradient: Floats  # less its `level`, so that rounding cannot leak charge
    level: Floats | float
    residual: float  # max |mobility · gradient|
    squared: float  # Σ mobility · gradient²
    distance: float  # max |x − start|
    alpha: float  # the coefficients of the step that led here
    beta: float


def iterates(
    space: Space,
    hardness: Operator,
    constraint: Constraint,
    precondition: Preconditioner,
    x: Floats,
    gradient: Floats,
) -> Iterator[Iterate]:
    """CG from x, with two global sums an iteration.

    H acts on the preconditioned gradient rather than on the direction (Chronopoulos and Gear), so that all
    inner products of a step can be taken together.
    """
    level, taken, squared, residual = _first_sums(space, constraint, precondition.softness, gradient)
    start, gradient, distance = x, gradient - level, 0.0
    direction = response = np.zeros_like(x)
    rise: Floats | float = 0.0  # H direction = response + rise, where the response has the level 0
    norm, curvature, alpha, beta = math.inf, 0.0, 0.0, 0.0
    while True:
        yield Iterate(x, gradient, level, residual, squared, distance, alpha, beta)

        ascent = precondition.step(gradient, taken)
        pushed, last_norm = hardness(ascent), norm
        pushed_total, (norm, own, mixed) = constraint.total_beside(
            space, constraint.mobile(pushed), [(gradient, ascent), (ascent, pushed), (ascent, response)], []
        )
        beta, pushed_level = norm / last_norm, pushed_total * constraint.inverse_capacity
        direction, response = beta * direction - ascent, beta * response - (pushed - pushed_level)
        rise = beta * rise - pushed_level
        curvature = own - 2 * beta * mixed + beta**2 * curvature
        require_convex(curvature, direction)
        alpha = norm / curvature
        x, gradient, level = x + alpha * direction, gradient + alpha * response, level + alpha * rise
        force = constraint.mobile(gradient)
        taken, (squared, residual, distance) = constraint.total_beside(
            space, precondition.softness * gradient, [(force, gradient)], [force, x - start]
        )


def _first_sums(
    space: Space, constraint: Constraint, softness: Floats, chi: Floats
) -> tuple[Floats | float, Floats | float, float, float]:
    """The level of χ, and what an iteration needs of g = χ − level: `taken`, `squared` and `residual`."""
    if not constraint.is_uniform:
        gradient = chi - (level := constraint.level(chi))
        force = constraint.mobile(gradient)
        taken, (squared, residual) = constraint.total_beside(
            space, softness * gradient, [(force, gradient)], [force]
        )
        return level, taken, squared, residual
    # With one level for all atoms, one global operation is enough.
    pairs = (chi, space.ones), (chi, chi), (chi, softness), (softness, space.ones)
    (total, squares, taken, capacity), (highest, negated_lowest) = space.comm.totals_and_highest(
        [dot(space.weights, a, b) for a, b in pairs], [chi.max(initial=-math.inf), -chi.min(initial=math.inf)]
    )
    mean = total / space.size
    return (
        mean,
        taken - mean * capacity,
        squares - mean * total,
        max(highest - mean, mean + negated_lowest, 0.0),
    )


def minimise(
    space: Space,
    hardness: Operator,
    constraint: Constraint,
    precondition: Preconditioner,
    q: Floats,
    chi: Floats,
    stop: Stop,
    reach: float = math.inf,
) -> Solution:
    """Equalise the electronegativities χ, keeping the totals of the charges q.

    It breaks off once a charge has moved by more than `reach`.
    """
    steps = enumerate(iterates(space, hardness, constraint, precondition, q, chi))
    while True:
        iterations, state = next(steps)
        residual = state.residual
        # Up to half of the tolerance is set aside for the table's error.
        if stop.is_reached(residual + min(PAIR_SUM_ERROR, residual), iterations) or state.distance > reach:
            return Solution(
                state.x, state.gradient + state.level, iterations, residual, distance=state.distance
            )
