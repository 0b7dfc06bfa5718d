"""Minimises U at fixed totals, by one conjugate-gradient iteration that stays on the constraint."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qte._types import Floats
from qte.solvers.protocols import Operator, Solution, Space
from qte.solvers.stopping import Stop, require_convex
from qte.solvers.totals import Totals

TABLE_ERROR = 1e-10  # V, roughly, in a sum over pairs; up to half of a tolerance is set aside for it


class Iterate(NamedTuple):
    x: Floats
    gradient: Floats  # less its `level`, so that rounding cannot leak charge
    level: Floats | float
    alpha: float  # the coefficients of the step that led here
    beta: float


def iterates(
    space: Space, hardness: Operator, totals: Totals, precondition: Operator, x: Floats, gradient: Floats
) -> Iterator[Iterate]:
    """CG from x. The steps of `precondition` must keep the totals."""
    level: Floats | float = 0.0
    direction, norm, alpha, beta = x, math.inf, 0.0, 0.0
    while True:
        shift = totals.level(gradient)
        gradient, level = gradient - shift, level + shift
        yield Iterate(x, gradient, level, alpha, beta)
        ascent = precondition(gradient)
        last_norm, norm = norm, space.dot(gradient, ascent)
        beta = norm / last_norm
        direction = beta * direction - ascent
        response = hardness(direction)
        curvature = space.dot(direction, response)
        require_convex(curvature)
        alpha = norm / curvature
        x, gradient = x + alpha * direction, gradient + alpha * response


def minimise(
    space: Space,
    hardness: Operator,
    totals: Totals,
    precondition: Operator,
    q: Floats,
    chi: Floats,
    stop: Stop,
) -> Solution:
    """Equalise the electronegativities χ, keeping the totals of the charges q."""
    steps = enumerate(iterates(space, hardness, totals, precondition, q, chi))
    while True:
        iterations, state = next(steps)
        residual = space.largest(totals.mobile(state.gradient))
        if stop.reached(residual + min(TABLE_ERROR, residual), iterations):
            return Solution(state.x, state.gradient + state.level, iterations, residual)
