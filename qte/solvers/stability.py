"""Tests whether U has a minimum. A solver alone can miss a saddle point that symmetry holds it on."""

import math

import numpy as np

from qte._types import Floats
from qte.errors import ConvergenceError
from qte.solvers.constraint import Constraint, Preconditioner
from qte.solvers.projected_cg import iterates
from qte.solvers.protocols import Operator, Space
from qte.solvers.stopping import require_convex

MISS_CHANCE = 1e-4
FLAT = 1e-9  # V/e; a smaller curvature leaves the charges undetermined
MAX_ITERATIONS = 3000
POWER_STEPS = 6


def lowest_curvature(
    space: Space, hardness: Operator, constraint: Constraint, precondition: Preconditioner, noise: Floats
) -> float:
    """Estimate from below the lowest eigenvalue of H at fixed totals, and raise unless it is positive.

    While CG meets only positive curvature, it cannot shrink the part of the gradient that lies along a
    mode of negative curvature. Noise of unit size has such a part, so wearing it down rules one out.
    """
    mobility = constraint.mobility
    gradient = noise * (mobility > 0) / np.sqrt(mobility + (mobility == 0))
    alphas, betas = [], []
    for state in iterates(space, hardness, constraint, precondition, np.zeros_like(noise), gradient):
        alphas.append(state.alpha)
        betas.append(state.beta)
        if state.squared < MISS_CHANCE**2:
            break
        if len(alphas) > MAX_ITERATIONS:
            raise ConvergenceError(
                "cannot tell whether the energy has a minimum: the hardness matrix is nearly singular"
            )
    if len(alphas) == 1:  # no charge can move
        return math.inf

    # CG's coefficients factorise the Lanczos matrix of the preconditioned H as B Bᵀ.
    alpha, beta = np.array(alphas[1:]), np.array(betas[2:])
    factor = np.diag(alpha**-0.5) + np.diag(np.sqrt(beta / alpha[:-1]), -1)
    lowest = float(np.linalg.svd(factor, compute_uv=False)[-1] ** 2)
    curvature = lowest / _largest_eigenvalue(space, precondition, state.x)
    require_convex(curvature - FLAT)
    return curvature


def _largest_eigenvalue(space: Space, operator: Operator, x: Floats) -> float:
    """An estimate by power iteration, from a vector that is already rich in the soft modes."""
    size = math.sqrt(space.dot(x, x))
    for _ in range(POWER_STEPS):
        x = operator(x / size)
        size = math.sqrt(space.dot(x, x))
    return size
