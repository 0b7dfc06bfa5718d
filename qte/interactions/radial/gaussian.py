"""Gaussians e^(−a r²): as charge densities for the Coulomb kernel, and as orbitals for the overlap."""

import numpy as np

from qte._types import Floats


def gaussian_potential(r: Floats, alpha: Floats | float) -> Floats:
    """erf(αr)/r, the potential of a unit charge of density e^(−α²r²)."""
    from scipy.special import erf

    r = np.maximum(np.abs(r), 1e-100)
    return erf(alpha * r) / r


def gaussian_coulomb(r: Floats, exponents: Floats) -> Floats:
    a, b = exponents[:, None, None], exponents[None, :, None]
    return gaussian_potential(r, np.sqrt(a * b / (a + b)))


def gaussian_overlap(r: Floats, exponents: Floats) -> Floats:
    a, b = exponents[:, None, None], exponents[None, :, None]
    return (4 * a * b / (a + b) ** 2) ** 0.75 * np.exp(-(r**2) * a * b / (a + b))
