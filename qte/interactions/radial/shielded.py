"""ReaxFF's shielded Coulomb kernel."""

import numpy as np

from qte._types import Floats


def shielded(r: Floats, gamma: Floats) -> Floats:
    """1 / (r³ + (γ_a γ_b)^(−3/2))^(1/3), as [a, b, r]."""
    return 1 / np.cbrt(r**3 + np.outer(gamma, gamma)[..., None] ** -1.5)
