"""The potential of point charges and all their images, from textbook formulas that qte does not use."""

from itertools import product

import numpy as np
from scipy.special import erf, erfc, erfcx, k0

ALPHA = 0.55


def lattice_points(vectors, radius):
    counts = np.ceil(radius * np.linalg.norm(np.linalg.pinv(vectors), axis=0)).astype(int)
    points = np.array(list(product(*(range(-n, n + 1) for n in counts)))) @ vectors
    return points[np.linalg.norm(points, axis=1) <= radius]


def separations(atoms):
    """Without whole periodic cell vectors."""
    vectors, d = atoms.cell.array[atoms.pbc], atoms.positions[:, None] - atoms.positions
    return d - np.rint(d @ np.linalg.pinv(vectors)) @ vectors if len(vectors) else d


def pair_sum(atoms, function, reach):
    """[i, j]: Σ function(r) over the images of j, out to `reach` or farther, without i itself."""
    vectors = atoms.cell.array[atoms.pbc]
    shifts = lattice_points(vectors, reach + np.abs(vectors).sum()) if len(vectors) else np.zeros((1, 3))
    r = np.linalg.norm(separations(atoms)[:, :, None] + shifts, axis=-1)
    return np.where(r > 0, function(np.where(r > 0, r, 1)), 0).sum(axis=-1)


def screened(atoms, alpha):
    own = 2 * alpha / np.sqrt(np.pi) * np.eye(len(atoms))
    return pair_sum(atoms, lambda r: erfc(alpha * r) / r, 5.5 / alpha) - own


def point_matrix(atoms):
    """[i, j]: the potential at i of a unit charge at j, in 1/Å."""
    if not atoms.pbc.any():
        return pair_sum(atoms, lambda r: 1 / r, 0)
    vectors, d = atoms.cell.array[atoms.pbc], separations(atoms)
    size = np.sqrt(np.linalg.det(vectors @ vectors.T))
    across = np.linalg.norm(d - d @ np.linalg.pinv(vectors) @ vectors, axis=-1)
    if len(vectors) == 1:  # Lekner's series, for atoms on different lines
        g, rho = 2 * np.pi / size * np.arange(1, 3000), across + np.eye(len(atoms))
        series = (k0(rho[..., None] * g) * np.cos((d @ vectors.T / size) * g)).sum(axis=-1)
        own = 2 * (np.euler_gamma - np.log(2 * size))
        return np.where(np.eye(len(atoms)), own, 4 * series - 2 * np.log(rho)) / size
    waves = lattice_points(2 * np.pi * np.linalg.pinv(vectors).T, 11 * ALPHA)
    waves = waves[waves.any(axis=1)]
    g, cosines = np.linalg.norm(waves, axis=1), np.cos(d @ waves.T)
    if len(vectors) == 3:  # Ewald
        smooth = 4 * cosines @ (np.exp(-((g / (2 * ALPHA)) ** 2)) / g**2) - ALPHA**-2
    else:  # Parry
        x, y = g / (2 * ALPHA), ALPHA * across[..., None]
        profile = np.exp(-(x**2) - y**2) * erfcx(x + y) + np.exp(-2 * x * y) * erfc(x - y)
        sheet = across * erf(ALPHA * across) + np.exp(-((ALPHA * across) ** 2)) / (ALPHA * np.sqrt(np.pi))
        smooth = (cosines * profile / g).sum(axis=-1) - 2 * sheet
    return screened(atoms, ALPHA) + np.pi / size * smooth
