"""Tests whether U has a minimum. A solver alone can miss a saddle point that symmetry holds it on."""

import numpy as np

from qte._types import Floats
from qte.errors import ConvergenceError
from qte.solvers.projected_cg import iterates
from qte.solvers.protocols import Operator, Space
from qte.solvers.stopping import require_convex

MISS_CHANCE = 1e-4
FLAT = 1e-9  # V/e; a smaller curvature leaves the charges undetermined
MAX_ITERATIONS = 3000


def lowest_curvature(space: Space, hardness: Operator, noise: Floats) -> float:
    """Estimate the lowest eigenvalue of H at fixed total charge, and raise unless it is positive.

    While CG meets only positive curvature, it cannot shrink the part of the gradient that lies along a
    mode of negative curvature. Noise of unit size has such a part, so wearing it down rules one out.
    """
    alphas, betas = [], []
    for state in iterates(space, hardness, np.ones_like(noise), np.zeros_like(noise), noise):
        alphas.append(state.alpha)
        betas.append(state.beta)
        if space.dot(state.gradient, state.gradient) < MISS_CHANCE**2:
            break
        if len(alphas) > MAX_ITERATIONS:
            raise ConvergenceError(
                "cannot tell whether the energy has a minimum: the hardness matrix is nearly singular"
            )
    if len(alphas) == 1:  # a single atom: no charge can move
        return np.inf

    # CG's coefficients factorise the Lanczos matrix as B Bᵀ.
    alpha, beta = np.array(alphas[1:]), np.array(betas[2:])
    factor = np.diag(alpha**-0.5) + np.diag(np.sqrt(beta / alpha[:-1]), -1)
    curvature = float(np.linalg.svd(factor, compute_uv=False)[-1] ** 2)
    require_convex(curvature - FLAT)
    return curvature
