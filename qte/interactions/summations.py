"""Ways to sum a kernel that falls as 1/r over a finite range."""

import math
from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.interactions.radial import Radial
from qte.interactions.radial.gaussian import gaussian_potential
from qte.interactions.radial.tapers import seventh_order


@dataclass(frozen=True)
class Cut:
    """The kernel as it is. All terms are per unit of the Coulomb constant."""

    cutoff: float

    def pairs(self, kernel: Radial, r: Floats) -> Floats:
        return self.truncate(kernel, r)

    def truncate(self, function: Radial, r: Floats) -> Floats:
        """A function without a 1/r tail, as this summation takes it to the cutoff."""
        return function(r)

    @property
    def self_term(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Tapered(Cut):
    start: float

    def truncate(self, function: Radial, r: Floats) -> Floats:
        return function(r) * seventh_order(r, self.start, self.cutoff)


@dataclass(frozen=True)
class Screened(Cut):
    """Each charge sits in an opposite Gaussian: the real-space part of Ewald's sum."""

    alpha: float

    def pairs(self, kernel: Radial, r: Floats) -> Floats:
        return self.truncate(lambda r: kernel(r) - gaussian_potential(r, self.alpha), r)

    @property
    def self_term(self) -> float:
        return -2 * self.alpha / math.sqrt(math.pi)


class Wolf(Screened):
    """Wolf's self term, but no shift of the pairs, as in LAMMPS's fix qeq/slater."""

    @property
    def self_term(self) -> float:
        return super().self_term - math.erfc(self.alpha * self.cutoff) / self.cutoff


class DampedShiftedForce(Screened):
    """Fennell and Gezelter, J. Chem. Phys. 124, 234104: value and slope vanish at the cutoff."""

    def truncate(self, function: Radial, r: Floats) -> Floats:
        def at(offset: float) -> Floats:
            return function(np.array([self.cutoff + offset]))

        h = self.cutoff / 1024
        slope = (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h)
        return function(r) - at(0) - (r - self.cutoff) * slope

    @property
    def self_term(self) -> float:
        """The limit of g − 1/r at r = 0 for point charges."""
        x = self.alpha * self.cutoff
        return super().self_term * (1 + math.exp(-(x**2))) - 2 * math.erfc(x) / self.cutoff
