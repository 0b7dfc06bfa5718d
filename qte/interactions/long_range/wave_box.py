"""The periodic box whose waves carry the long-range part, and the weight of each wave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._types import Bools, Floats
from qte.geometry.lattice import Lattice
from qte.interactions.long_range.green import BY_PERIODIC_AXES
from qte.interactions.long_range.splitting import Splitting

WaveIndices = Sequence[NDArray[Any]]  # of waves along the three axes; they broadcast

GROWTH = 2 ** (1 / 16)  # open axes grow in steps, so that moving atoms rarely change the box


@dataclass(frozen=True)
class WaveBox:
    """The cell, with open axes long enough that the atoms feel no copies along them.

    E = ½ Σ_k w_k |S_k|², where w_k is the transform of erf(αr)/r over the volume. Equal boxes compare equal.
    """

    splitting: Splitting
    pbc: tuple[bool, ...]
    to_fractional: tuple[float, ...]  # the lattice's
    extents: tuple[float, ...]  # Å that the atoms may span along each open axis

    @classmethod
    def around(cls, splitting: Splitting, lattice: Lattice, extents: Floats) -> "WaveBox":
        steps = np.ceil(np.log1p(extents / splitting.cutoff) / math.log(GROWTH))
        rounded = splitting.cutoff * (GROWTH**steps - 1)
        return cls(splitting, tuple(lattice.pbc.tolist()), tuple(lattice.to_fractional.flat), tuple(rounded))

    @cached_property
    def width(self) -> float:
        """Where 1/r is cut off across the open axes. A Gaussian reaches that far."""
        return math.hypot(*self.extents) + self.splitting.cutoff

    @cached_property
    def scales(self) -> Floats:
        """The box over the lattice, whose open vectors are 1 Å long."""
        return np.where(self.pbc, 1, self.width + np.array(self.extents) + self.splitting.cutoff)

    @cached_property
    def reciprocal(self) -> Floats:
        """The wave vectors of the axes, as rows."""
        return 2 * np.pi * (np.reshape(self.to_fractional, (3, 3)) / self.scales).T

    @cached_property
    def lengths(self) -> Floats:
        return 2 * np.pi * np.linalg.norm(np.linalg.inv(self.reciprocal), axis=0)

    @property
    def reach(self) -> Floats:
        """The highest index along each axis of a wave within `k_max`."""
        return self.splitting.k_max * self.lengths / (2 * np.pi)

    @cached_property
    def volume(self) -> float:
        return float((2 * np.pi) ** 3 / abs(np.linalg.det(self.reciprocal)))

    def weights_and_slopes(self, indices: WaveIndices) -> tuple[Floats, Floats]:
        """w_k and ∂w_k/∂(g²), where g is the part of k along the periodic axes."""
        alpha, pbc = self.splitting.alpha, np.array(self.pbc)
        g2, kappa2 = self._squares(indices, pbc), self._squares(indices, ~pbc)
        g, k2 = np.sqrt(g2), g2 + kappa2
        factor, slope, at_origin = BY_PERIODIC_AXES[sum(self.pbc)](g, np.sqrt(kappa2), self.width, alpha)
        origin = k2 == 0
        k2[origin] = 1
        smoothed = 4 * np.pi / self.volume / k2 * np.exp(k2 / -((2 * alpha) ** 2))
        weights = np.where(origin, at_origin / self.volume, smoothed * factor)
        slopes = smoothed * (slope / np.where(g > 0, 2 * g, 1)) - weights * (1 / k2 + (2 * alpha) ** -2)
        return weights, slopes

    def holds(self, indices: WaveIndices) -> Bools:
        """Whether each wave is within `k_max`."""
        return self._squares(indices, np.full(3, True)) < self.splitting.k_max**2

    def stretching(self, indices: WaveIndices, slopes: Floats) -> Floats:
        """Σ slope · g ⊗ g: the virial that comes from the change of the wave vectors under a strain."""
        moments = np.array([[np.sum(row * b) for b in indices] for row in (slopes * a for a in indices)])
        periodic = self.reciprocal * np.array(self.pbc)[:, None]
        return periodic.T @ moments @ periodic

    def _squares(self, indices: WaveIndices, axes: Bools) -> Floats:
        """The square of the part of each wave vector that belongs to these axes."""
        chosen = [axis for axis in range(3) if axes[axis]]
        components = (sum(indices[axis] * column[axis] for axis in chosen) for column in self.reciprocal.T)
        return np.asarray(sum(np.square(component) for component in components))
