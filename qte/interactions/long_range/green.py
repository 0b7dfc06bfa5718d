"""The Fourier transform of 1/r in a crystal, a slab and a wire: 4π B(g, κ)/k², with k² = g² + κ².

g is the part of k along the periodic directions and κ the part across them. Across them 1/r is cut off at a
`width` that no two atoms span, so that in a large enough box the atoms feel none of its copies and the sum is
exact (the truncated kernels of Vico, Greengard and Ferrando, J. Comput. Phys. 323, 191).

Each function returns B, ∂B/∂g, and the transform at k = 0, which sets the convention for a charged cell.
"""

import numpy as np

from qte._types import Floats

Transform = tuple[Floats | float, Floats | float, float]


def crystal(g: Floats, kappa: Floats, width: float, alpha: float) -> Transform:
    """A uniform background neutralises the cell."""
    return 1.0, 0.0, -np.pi / alpha**2


def slab(g: Floats, kappa: Floats, width: float, alpha: float) -> Transform:
    """A sheet of charge has the potential −2πσ|z|. The box is two widths high, so sin(κ width) = 0."""
    tail = np.exp(-g * width) * np.cos(kappa * width)
    return 1 - tail, width * tail, -2 * np.pi * width**2


def wire(g: Floats, kappa: Floats, width: float, alpha: float) -> Transform:
    """A line of charge has the potential −2λ ln(ρ/Å)."""
    from scipy.special import j0, j1, k0, k1

    x, y = np.where(g > 0, g * width, 1), kappa * width
    even, odd = j0(y), y * j1(y)
    factor = 1 + np.where(g > 0, odd * k0(x) - even * x * k1(x), -odd * np.log(width) - even)
    return factor, width * (even * x * k0(x) - odd * k1(x)), np.pi * width**2 * (1 - 2 * np.log(width))


BY_PERIODIC_AXES = {3: crystal, 2: slab, 1: wire}
