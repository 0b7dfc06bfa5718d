"""Limits on each charge together with a fixed total, and the nearest charges that meet both."""

import math
from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Space
from qte.solvers.reductions import dots_and_maxima

MAX_TRIALS = 200  # bisection alone would reach the last bit in fewer


@dataclass(frozen=True)
class ChargeLimits:
    """The limits are by owned atom, in e. A frozen atom has its charge as both."""

    space: Space
    low: Floats
    high: Floats
    total: float

    def inside(self, q: Floats) -> Floats:
        """1 where a charge can move either way, 0 where it is at a limit."""
        return ((self.low < q) & (q < self.high)).astype(np.float64)

    def nearest(self, q: Floats) -> Floats:
        """clip(q + shift), with the shift that gives the total: by Newton's method, guarded by bisection."""
        space, shift, below, above = self.space, 0.0, -math.inf, math.inf
        for _ in range(MAX_TRIALS):
            clipped = np.clip(q + shift, self.low, self.high)
            total, slope, size, to_low, to_high = dots_and_maxima(
                space,
                [(clipped, space.ones), (self.inside(clipped), space.ones), (np.abs(clipped), space.ones)],
                [q - self.low, q - self.high],
            )
            lack = self.total - total
            below, above = (shift, min(above, to_high)) if lack > 0 else (max(below, -to_low), shift)
            if abs(lack) <= 1e-15 * (1 + size) or above - below < 1e-16:
                break
            newton = shift + lack / slope if slope else math.inf
            shift = newton if below < newton < above else (below + above) / 2
        return clipped
