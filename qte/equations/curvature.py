"""What is learnt about H now and then, rather than at each geometry: its curvature and a preconditioner."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qte._kernels.vectors import largest, transform
from qte._types import Floats
from qte.geometry.lattice import Lattice
from qte.interactions.hardness import Hardness
from qte.parallel.directory import scramble
from qte.parallel.layout import Layout
from qte.parallel.placement import Move
from qte.parallel.space import DistributedSpace
from qte.solvers.constraint import Constraint, Preconditioner
from qte.solvers.protocols import Operator, identity
from qte.solvers.stability import lowest_curvature

POINT_CHARGES = 14.4  # eV Å; no kernel's slope exceeds this / r² by much
CLEARLY_CONVEX = 0.5  # V/e
NOT_CONVEX = -1.0  # as a curvature, which also outdates the cache
SOFT = 1.0  # V/e; under this curvature, CG is slow without a preconditioner
# A curvature outlives a list rebuild while the atoms stay this near to where it was found.
MAX_STRAIN = 0.01
MAX_TYPICAL_SHIFT = 0.4  # Å, the root mean square
MAX_SHIFT = 2.0  # Å


@dataclass(frozen=True)
class CurvatureCache:
    curvature: float  # the lowest eigenvalue of H under the constraint, roughly
    inverse: Operator
    uniform: Preconditioner  # for when all atoms are free and share one total
    nearest: Floats  # distances from each atom to its nearest listed partner
    pattern: Floats
    own_hardness: Floats
    positions: Floats
    lattice: Lattice

    def carry_over(self, move: Move, space: DistributedSpace, hardness: Hardness) -> "CurvatureCache | None":
        """This cache on a new layout, or None if an atom is new or the geometry has changed. Collective."""
        if move.arrivals or move.flip is not None:
            return None
        layout, positions = move.new, move.carry(self.positions)
        if not self._resembles(positions, layout, space):
            return None
        inverse = _when_needed(hardness)
        return replace(
            self,
            inverse=inverse,
            uniform=_uniform(space, inverse),
            nearest=np.sqrt(hardness.nearest_at(layout.coordinates(positions, self.lattice))),
            pattern=move.carry(self.pattern),
            own_hardness=move.carry(self.own_hardness),
            positions=positions,
        )

    def _resembles(self, positions: Floats, layout: Layout, space: DistributedSpace) -> bool:
        deformation = layout.lattice.deformation_from(self.lattice)
        is_strained = np.abs(deformation - np.eye(3)).max() > MAX_STRAIN
        if is_strained or not np.array_equal(layout.lattice.pbc, self.lattice.pbc):
            return False
        shifts = layout.positions - transform(positions, deformation)
        if layout.context.mirror is None:  # then moving all atoms together changes nothing
            shifts -= space.sum(shifts.sum(axis=0)) / space.size
        squares = np.einsum("na,na->n", shifts, shifts)
        return space.largest(squares) < MAX_SHIFT**2 and space.mean(squares) < MAX_TYPICAL_SHIFT**2


class CurvatureTest:
    """Keeps the cache until a pair has closed in by enough to use up its curvature."""

    def __init__(self, space: DistributedSpace, hardness: Hardness, last: CurvatureCache | None) -> None:
        self._space, self._hardness, self.latest = space, hardness, last

    def update(
        self, pattern: Floats, probe: Callable[[Operator], float], solves_with_inverse: bool = True
    ) -> CurvatureCache:
        """Return the cache, after a new test if it is outdated. Collective, and H must be filled.

        `pattern` describes the constraint, so a change of it outdates the cache too. `probe` takes an
        approximate inverse of H, and returns the curvature or raises.
        """
        hardness, comm = self._hardness, self._space.comm
        nearest = np.sqrt(hardness.nearest)
        if self.latest is None or comm.any(self._is_outdated(self.latest, nearest, pattern)):
            with comm.profile.phase("stability"):
                inverse = self.latest.inverse if self.latest else _when_needed(hardness)
                ceiling = self._space.largest(hardness.own_hardness)
                self.latest = CurvatureCache(
                    min(
                        probe(inverse if self._tests_with_inverse(solves_with_inverse) else identity), ceiling
                    ),
                    inverse,
                    self.latest.uniform if self.latest else _uniform(self._space, inverse),
                    nearest,
                    pattern,
                    hardness.own_hardness,
                    hardness.placement.positions,
                    hardness.placement.batch.lattice,
                )
        return self.latest

    def lowest(self, hardness: Operator, constraint: Constraint, inverse: Operator) -> float:
        """The lowest curvature in V/e, or an error if it is not positive. Collective."""
        # No constraint takes it below H's lowest eigenvalue, which is enough if that is large.
        lowest = self._hardness.lowest_eigenvalue() if hardness is self._hardness else None
        if lowest is not None and lowest > CLEARLY_CONVEX:
            return lowest
        return lowest_curvature(
            self._space, hardness, constraint, Preconditioner(constraint, inverse), self.noise
        )

    def lowest_among(self, free: Floats, inverse: Operator, hardness: Operator) -> float:
        """The lowest curvature for any transfer among the free atoms."""
        return self.lowest(hardness, Constraint(self._space.total, free), inverse)

    @property
    def noise(self) -> Floats:
        """A number from −2 to 2 for each atom. It follows from the tag, whatever the ranks and the order."""
        uniform = scramble(self._hardness.layout.tags) / 2.0**53  # 53 bits, so from 0 to 1
        return 4 * uniform - 2

    def _tests_with_inverse(self, solves_with_inverse: bool) -> bool:
        """Whether to precondition the test. That makes it faster, but halves the curvature that it finds."""
        if self._hardness.terms.long_range:
            return True
        return solves_with_inverse if self.latest is None else self.latest.curvature < SOFT

    def _is_outdated(self, cache: CurvatureCache, nearest: Floats, pattern: Floats) -> bool:
        if pattern is not cache.pattern and largest(pattern - cache.pattern) > 0.1:
            return True
        slope = np.minimum(POINT_CHARGES / (nearest * cache.nearest), self._hardness.table.steepest)
        used_up = ((cache.nearest - nearest) * slope).max(initial=0)
        if cache.own_hardness is not self._hardness.own_hardness:
            used_up += 2 * (cache.own_hardness - self._hardness.own_hardness).max(initial=0)
        return used_up > cache.curvature


def _when_needed(hardness: Hardness) -> Operator:
    """H's approximate inverse, made at the first use. QTE seldom needs it."""
    made: Operator | None = None

    def inverse(x: Floats) -> Floats:
        nonlocal made
        made = made or hardness.approximate_inverse()
        return made(x)

    return inverse


def _uniform(space: DistributedSpace, inverse: Operator) -> Preconditioner:
    return Preconditioner(Constraint(space.total, space.ones), inverse)
