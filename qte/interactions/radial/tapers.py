"""Functions that take an interaction smoothly from 1 at `start` to 0 at `end`."""

import numpy as np

from qte._types import Floats


def seventh_order(r: Floats, start: float, end: float) -> Floats:
    """ReaxFF's 1 − 35x⁴ + 84x⁵ − 70x⁶ + 20x⁷. As there, it runs on below `start` rather than stay 1."""
    x = (r - start) / (end - start)
    return (1 - x) ** 4 * (1 + x * (4 + x * (10 + 20 * x)))


def tersoff(r: Floats, start: float, end: float) -> Floats:
    """Half a cosine."""
    return np.sin(np.pi / 2 * np.clip((end - r) / (end - start), 0, 1)) ** 2
