"""Integrals of Slater orbitals r^(n−1) e^(−ζr), for all pairs of elements at once, as [a, b, r]."""

import math

import numpy as np

from qte._types import Floats
from qte.errors import InputError


def slater_coulomb(r: Floats, zeta: Floats, n: Floats) -> Floats:
    """The Coulomb integral of two ns densities, (2/π) ∫ ρ_a(k) ρ_b(k) sin(kr)/(kr) dk.

    The integrand is even and analytic, so the trapezoidal rule converges exponentially. Unlike the
    closed forms, it does not cancel for close exponents or small r.
    """
    extent = np.max((8 * n + 36) / (2 * zeta))  # beyond it the densities act as points
    near = np.flatnonzero(r < extent)
    step = 2 * np.pi / (extent + r[near].max(initial=0))
    k_max = np.max(2 * zeta * 1e14 ** (1 / (4 * n + 3)))  # ρ falls as k^−(2n+2)
    if k_max / step > 1e6:
        raise InputError(f"the Slater exponents span too wide a range: {zeta.min():g} to {zeta.max():g} /Å")
    size = math.ceil(math.sqrt(k_max / step))
    coarse, fine = step * size * np.arange(size), step * (np.arange(size) + 0.5)
    k = np.add.outer(coarse, fine).ravel()
    densities = _density_transform(k, zeta[:, None], n[:, None])
    products = (densities[:, None] * densities).reshape(-1, len(k)) * (2 / np.pi * step / k)

    result = np.tile(1 / np.maximum(r, extent), (len(products), 1))
    for block in np.array_split(near, 1 + len(near) * len(k) // 2**20):
        distances = np.maximum(r[block], 1e-100)
        result[:, block] = products @ _sines(coarse, fine, distances).T / distances
    return result.reshape(len(zeta), len(zeta), len(r))


def _sines(coarse: Floats, fine: Floats, r: Floats) -> Floats:
    """sin((coarse + fine) r) as [r, k], by the addition theorem: far fewer sines than one for each k."""
    a, b = np.outer(r, coarse), np.outer(r, fine)
    return (np.stack([np.sin(a), np.cos(a)], 2) @ np.stack([np.cos(b), np.sin(b)], 1)).reshape(
        len(r), len(coarse) * len(fine)
    )


def _density_transform(k: Floats, zeta: Floats, n: Floats) -> Floats:
    angle = np.arctan(k / (2 * zeta))
    return np.sin(2 * n * angle) * np.cos(angle) ** (2 * n) * zeta / (n * k)


def slater_potential(r: Floats, zeta: Floats, n: int) -> Floats:
    """The potential of one ns density, element by element: its charge within r, and its shells beyond."""
    from scipy.special import gammainc, gammaincc

    r = np.maximum(r, 1e-100)
    return gammainc(2 * n + 1, 2 * zeta * r) / r + zeta / n * gammaincc(2 * n, 2 * zeta * r)


def overlap_1s(r: Floats, zeta: Floats) -> Floats:
    """S = (1 − τ²)^(3/2) e^(−ρ) [(1 + ρ) i₀(ρτ) + ρ² i₁(ρτ)/(ρτ)].

    Here ρ = r (ζ_a + ζ_b)/2, τ = |ζ_a − ζ_b|/(ζ_a + ζ_b), and i are the modified spherical Bessel
    functions. This is Roothaan's formula with its cancelling terms gathered in i₁, which has a series.
    """
    a, b = zeta[:, None, None], zeta[None, :, None]
    rho, tau = r * (a + b) / 2, np.abs(a - b) / (a + b)
    x = np.abs(rho * tau)
    small, large = np.minimum(x, 1), np.maximum(x, 1)
    terms = [small ** (2 * m) / math.factorial(2 * m + 1) for m in range(10)]
    series = (1 + rho) * sum(terms) + rho**2 * sum(term / (2 * m + 3) for m, term in enumerate(terms))
    decay = np.exp(-2 * large)  # sinh and cosh below are divided by e^x, so they cannot overflow
    sinh, cosh = (1 - decay) / 2, (1 + decay) / 2
    closed = (1 + rho) * sinh / large + rho**2 * (large * cosh - sinh) / large**3
    return (1 - tau**2) ** 1.5 * np.where(x < 1, np.exp(-rho) * series, np.exp(x - rho) * closed)
