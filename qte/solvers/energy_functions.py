"""The energy as a solver sees it: its gradient χ, and how a move of charge changes that."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qte._kernels.vectors import largest
from qte._types import Floats
from qte.errors import UnstableSystemError
from qte.solvers.protocols import NonlinearEnergy, Operator, Space

PROBE = 1e-4  # e, the step of a finite difference
RUNAWAY = 10.0  # e; no force field is fitted so far


@dataclass(slots=True)
class Quadratic:
    """χ = bias + H q. `hardness` may be rounded, and serves for changes; `exact` is not."""

    bias: Floats
    exact: Operator
    hardness: Operator
    must_be_convex: ClassVar[bool] = True

    def chi(self, q: Floats) -> Floats:
        return self.bias + self.exact(q)

    def response(self, q: Floats, chi: Floats, change: Floats) -> Floats:
        return self.hardness(change)

    def tangent(self, space: Space, q: Floats, chi: Floats) -> Operator:
        return self.hardness

    def room(self, space: Space, q: Floats, move: Floats) -> float:
        """The fraction of a move from q that is safe to take."""
        return 1.0


@dataclass(slots=True)
class Supplied:
    """χ from any function. Its energy may be concave in places and still have a minimum."""

    chi: Operator
    must_be_convex: ClassVar[bool] = False

    def response(self, q: Floats, chi: Floats, change: Floats) -> Floats:
        return self.chi(q + change) - chi

    def tangent(self, space: Space, q: Floats, chi: Floats) -> Operator:
        """∂χ/∂q at q, for one call of the function a product."""

        def product(change: Floats) -> Floats:
            scale = space.largest(change) / PROBE
            return scale * self.response(q, chi, change / scale) if scale else change

        return product

    def room(self, space: Space, q: Floats, move: Floats) -> float:
        return 1.0


class Nonlinear:
    """χ = bias + H q + ∂W/∂q. Its energy may be concave in places, and its slope infinite at poles."""

    must_be_convex = False

    def __init__(self, quadratic: Quadratic, rest: NonlinearEnergy) -> None:
        self._quadratic, self._rest = quadratic, rest

    def chi(self, q: Floats) -> Floats:
        self._anchor, self._linear_chi = q, self._quadratic.chi(q)
        return self._linear_chi + self._rest.gradient(q)

    def chi_nearby(self, q: Floats) -> Floats:
        """χ, in which a rounded H acts on the change since the last call of `chi`."""
        return self._linear_chi + self._quadratic.hardness(q - self._anchor) + self._rest.gradient(q)

    def response(self, q: Floats, chi: Floats, change: Floats) -> Floats:
        return self.chi_nearby(q + change) - chi

    def tangent(self, space: Space, q: Floats, chi: Floats) -> Operator:
        hardness, rest = self._quadratic.hardness, self._rest.hessian(q)
        return lambda change: hardness(change) + rest(change)

    def room(self, space: Space, q: Floats, move: Floats) -> float:
        low, high = self._rest.step_limits(q)
        overshoot = np.maximum(move / (high - q), move / (low - q))
        _, (worst, size) = space.comm.totals_and_highest([], [overshoot.max(initial=1), largest(q)])
        if size > RUNAWAY:
            raise UnstableSystemError(
                f"the energy has no minimum near these charges: one has run beyond {RUNAWAY:g} e. Check the "
                "distances, the starting charges, the total charge and the size of the field"
            )
        return 1 / worst


EnergyFunction = Quadratic | Supplied | Nonlinear
