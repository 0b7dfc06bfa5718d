"""The energy as a solver sees it: its gradient χ, and how a move of charge changes that."""

from dataclasses import dataclass
from typing import ClassVar

from qte._types import Floats
from qte.solvers.protocols import Operator, Space

PROBE = 1e-4  # e, the step of a finite difference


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


Landscape = Quadratic | Supplied
