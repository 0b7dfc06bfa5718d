"""Integrals of two ns Slater orbitals, one value a pair, by Gauss quadrature in spheroidal coordinates.

With r_a = t + u r and r_b = t + (1 − u) r, the volume element is 4π r_a r_b dt du. Every integrand is then
a positive polynomial times an exponential, so nothing cancels for close exponents or small r.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import laguerre, legendre, polynomial
from numpy.typing import ArrayLike

from qte._types import Floats
from qte.errors import InputError
from qte.interactions.radial.slater import slater_potential

BLOCK = 1024  # pairs at a time, to bound the memory
MAX_NODES = 400


def slater_pairs(
    r: ArrayLike, zeta_a: ArrayLike, n_a: ArrayLike, zeta_b: ArrayLike, n_b: ArrayLike
) -> Floats:
    """The Coulomb integral of two ns densities, in 1/Å. The arguments broadcast."""
    return _by_shells(_coulomb, r, zeta_a, n_a, zeta_b, n_b)


def overlap_pairs(
    r: ArrayLike, zeta_a: ArrayLike, n_a: ArrayLike, zeta_b: ArrayLike, n_b: ArrayLike
) -> Floats:
    """The overlap of two normalised ns orbitals. The arguments broadcast."""
    return _by_shells(_overlap, r, zeta_a, n_a, zeta_b, n_b)


def overlap_ns(r: Floats, zeta: Floats, n: Floats) -> Floats:
    a, b = np.triu_indices(len(zeta))
    result = np.empty((len(zeta), len(zeta), len(r)))
    result[a, b] = result[b, a] = overlap_pairs(r, zeta[a, None], n[a, None], zeta[b, None], n[b, None])
    return result


def _coulomb(r: Floats, zeta_a: Floats, n_a: int, zeta_b: Floats, n_b: int) -> Floats:
    """The energy of b's cloud with a point charge at a, less what a's potential falls short of 1/r_a."""
    a, b = 2 * zeta_a, 2 * zeta_b
    shortfall = [(1 - k / (2 * n_a)) / math.factorial(k) for k in range(2 * n_a)]
    integral = _integral(
        lambda x, y: polynomial.polyval(x, shortfall) * y ** (2 * n_b - 1), 2 * (n_a + n_b - 1), r, a, b
    )
    return slater_potential(r, zeta_b, n_b) - b**2 / math.factorial(2 * n_b) * integral


def _overlap(r: Floats, a: Floats, n_a: int, b: Floats, n_b: int) -> Floats:
    norm = 2 ** (n_a + n_b + 1) * np.sqrt(a * b / math.factorial(2 * n_a) / math.factorial(2 * n_b))
    return norm * _integral(lambda x, y: x**n_a * y**n_b, n_a + n_b, r, a, b)


def _integral(f: Callable[[Floats, Floats], Floats], degree: int, r: Floats, a: Floats, b: Floats) -> Floats:
    """∫∫ f(x, y) e^(−x − y) dt du, with x = a r_a and y = b r_b, for a polynomial f."""
    # Where even the slower exponential has died away, the integral is nil however it is sampled.
    steepness = np.max(np.abs(r * (a - b)), where=r * np.minimum(a, b) < 60 + 3 * degree, initial=0)
    n_nodes = degree // 2 + 5 + math.ceil(2.8 * math.sqrt(steepness))
    if n_nodes > MAX_NODES:
        raise InputError("the Slater exponents span too wide a range: check them and their units")
    t, t_weights, u, u_weights = _nodes(degree // 2 + 1, n_nodes)
    x, y = np.outer(u, a * r), np.outer(1 - u, b * r)
    values = sum(
        weight * f(x + node * a / (a + b), y + node * b / (a + b))
        for node, weight in zip(t, t_weights, strict=True)
    )
    return np.einsum("u,un->n", u_weights, values * np.exp(-x - y)) / (a + b)


@cache
def _nodes(n_t: int, n_u: int) -> tuple[Floats, Floats, Floats, Floats]:
    u, weights = legendre.leggauss(n_u)
    return *laguerre.laggauss(n_t), (1 + u) / 2, weights / 2


def _by_shells(integral: Callable[[Floats, Floats, int, Floats, int], Floats], *pairs: ArrayLike) -> Floats:
    arrays = np.broadcast_arrays(*(np.asarray(column, dtype=np.float64) for column in pairs))
    r, zeta_a, n_a, zeta_b, n_b = (array.ravel() for array in arrays)
    result = np.empty(len(r))
    shells = n_a + 1j * n_b
    for shell in np.unique(shells):
        rows = np.flatnonzero(shells == shell)
        for block in np.array_split(rows, 1 + len(rows) // BLOCK):
            result[block] = integral(r[block], zeta_a[block], int(shell.real), zeta_b[block], int(shell.imag))
    return result.reshape(arrays[0].shape)
