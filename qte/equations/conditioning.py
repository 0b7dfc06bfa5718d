"""What is learnt about H now and then, rather than at each geometry: its curvature and a preconditioner."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qte._kernels.vectors import largest
from qte._types import Floats
from qte.interactions.hardness import Hardness
from qte.parallel.directory import scrambled
from qte.parallel.space import DistributedSpace
from qte.solvers.protocols import Operator
from qte.solvers.stability import lowest_curvature
from qte.solvers.totals import Preconditioner, Totals

POINT_CHARGES = 14.4  # eV Å; no kernel's slope exceeds this / r² by much


@dataclass(frozen=True)
class Conditioning:
    curvature: float  # the lowest eigenvalue of H under the constraint, roughly
    inverse: Operator
    uniform: Preconditioner  # for when all atoms are free and share one total
    nearest: Floats  # distances from each atom to its nearest listed partner
    pattern: Floats
    own_hardness: Floats


class Conditioner:
    """Keeps the conditioning of a layout until a pair has closed in by enough to use up its curvature."""

    def __init__(self, space: DistributedSpace, hardness: Hardness, last: Conditioning | None) -> None:
        self._space, self._hardness, self.latest = space, hardness, last

    def current(self, pattern: Floats, probe: Callable[[Operator], float]) -> Conditioning:
        """H must be filled. `pattern` describes the constraint: a change of it outdates the conditioning too.

        `probe` takes an approximate inverse of H, and returns the curvature or raises.
        """
        hardness, comm = self._hardness, self._space.comm
        nearest = np.sqrt(hardness.nearest)
        if self.latest is None or comm.any(self._is_outdated(self.latest, nearest, pattern)):
            with comm.profile.phase("stability"):
                inverse = self.latest.inverse if self.latest else hardness.approximate_inverse()
                ceiling = self._space.largest(hardness.own_hardness)
                uniform = Preconditioner(Totals(self._space.total, self._space.ones), inverse)
                self.latest = Conditioning(
                    min(probe(inverse), ceiling), inverse, uniform, nearest, pattern, hardness.own_hardness
                )
        return self.latest

    def curvature(self, hardness: Operator, totals: Totals, inverse: Operator) -> float:
        return lowest_curvature(self._space, hardness, totals, Preconditioner(totals, inverse), self.noise)

    def neutral_curvature(self, free: Floats, inverse: Operator) -> float:
        """Of H, for any transfer among the free atoms."""
        return self.curvature(self._hardness, Totals(self._space.total, free), inverse)

    @property
    def noise(self) -> Floats:
        """From −2 to 2 and by tag, so the same on any ranks and in any order."""
        uniform = scrambled(self._hardness.layout.tags) / 2.0**53  # 53 bits, so from 0 to 1
        return 4 * uniform - 2

    def _is_outdated(self, conditioning: Conditioning, nearest: Floats, pattern: Floats) -> bool:
        if pattern is not conditioning.pattern and largest(pattern - conditioning.pattern) > 0.1:
            return True
        slope = np.minimum(POINT_CHARGES / (nearest * conditioning.nearest), self._hardness.table.steepest)
        used_up = ((conditioning.nearest - nearest) * slope).max(initial=0)
        if conditioning.own_hardness is not self._hardness.own_hardness:
            used_up += 2 * (conditioning.own_hardness - self._hardness.own_hardness).max(initial=0)
        return used_up > conditioning.curvature
