"""Minimises U at fixed total charge, by one conjugate-gradient iteration that stays on the constraint."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.stopping import Stop, require_convex


@dataclass(frozen=True)
class Iterate:
    x: Floats
    gradient: Floats  # less the constant `level`, so that rounding cannot leak charge
    level: float
    alpha: float  # the coefficients of the step that led here
    beta: float


def iterates(
    space: Space, hardness: Operator, softness: Floats, x: Floats, gradient: Floats
) -> Iterator[Iterate]:
    """CG from x, whose steps sum to zero. `softness` is the preconditioner, roughly 1/diag(H)."""
    total_softness = space.total(softness)
    level = space.mean(gradient)
    gradient = gradient - level
    direction, norm, alpha, beta = np.zeros_like(x), np.inf, 0.0, 0.0
    while True:
        shift = space.dot(softness, gradient) / total_softness
        gradient, level = gradient - shift, level + shift
        yield Iterate(x, gradient, level, alpha, beta)
        descent = -softness * gradient
        last_norm, norm = norm, -space.dot(gradient, descent)
        beta = norm / last_norm
        direction = descent + beta * direction
        response = hardness(direction)
        curvature = space.dot(direction, response)
        require_convex(curvature)
        alpha = norm / curvature
        x, gradient = x + alpha * direction, gradient + alpha * response


def minimise(
    space: Space,
    hardness: Operator,
    softness: Floats,
    charges: Floats,
    electronegativities: Floats,
    stop: Stop,
) -> Solution:
    """Equalise the electronegativities, keeping the total of the given charges."""
    steps = enumerate(iterates(space, hardness, softness, charges, electronegativities))
    while True:
        iterations, state = next(steps)
        residual = space.largest(state.gradient - space.mean(state.gradient))
        if stop.reached(residual, iterations):
            return Solution(state.x, state.gradient + state.level, iterations, residual)
