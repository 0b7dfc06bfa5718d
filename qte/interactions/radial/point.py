"""The kernel of point charges."""

import numpy as np

from qte._types import Floats

CLOSEST = 0.25  # Å. No table can follow 1/r to 0, so closer pairs are refused.


def point(r: Floats) -> Floats:
    """1/r, the same for all elements."""
    return 1 / np.maximum(r, CLOSEST)
