"""How the exact sum divides 1/r between the pair table and the long-range part."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Splitting:
    """1/r = erfc(αr)/r + erf(αr)/r. The first term ends at `cutoff`, the second's transform at `k_max`."""

    cutoff: float
    accuracy: float  # eV per pair of unit charges
    constant: float

    @property
    def decay(self) -> float:
        """Both Gaussian tails are dropped at e^−decay, which is the accuracy over the energy at 1 Å."""
        return max(math.log(self.constant / self.accuracy), 4.0)

    @property
    def alpha(self) -> float:
        return math.sqrt(self.decay) / self.cutoff

    @property
    def k_max(self) -> float:
        return 2 * self.alpha * math.sqrt(self.decay)
