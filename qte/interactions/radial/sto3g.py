"""The 1s Slater orbital as three Gaussians: Hehre, Stewart and Pople, J. Chem. Phys. 51, 2657 (1969)."""

import numpy as np

from qte._types import Floats
from qte.interactions.radial.gaussian import gaussian_overlap

_EXPONENTS = np.array([2.22766, 0.405771, 0.109818])  # for ζ = 1; they scale as ζ²
_COEFFICIENTS = np.array([0.154329, 0.535328, 0.444635])
# The printed digits leave the norm off by 1e-6.
_NORM = _COEFFICIENTS @ gaussian_overlap(np.zeros(1), _EXPONENTS)[..., 0] @ _COEFFICIENTS


def overlap_sto3g(r: Floats, zeta: Floats) -> Floats:
    primitives = gaussian_overlap(r, np.outer(zeta**2, _EXPONENTS).ravel())
    primitives = primitives.reshape(len(zeta), 3, len(zeta), 3, len(r))
    return np.einsum("i,j,aibjr->abr", _COEFFICIENTS, _COEFFICIENTS / _NORM, primitives)
