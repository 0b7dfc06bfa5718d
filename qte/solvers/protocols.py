"""What a solver is given and what it returns."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from qte._types import Floats
from qte.errors import QteWarning
from qte.parallel.communicator import Communicator

Operator = Callable[[Floats], Floats]  # linear, and self-adjoint in the space


def identity(x: Floats) -> Floats:
    return x


class Space(Protocol):
    """Vectors by owned atom, with an inner product in their weights. Its methods are collective."""

    comm: Communicator
    weights: Floats
    ones: Floats
    size: float

    def dots(self, *pairs: tuple[Floats, Floats]) -> list[float]: ...
    def dot(self, a: Floats, b: Floats) -> float: ...
    def total(self, a: Floats) -> float: ...
    def mean(self, a: Floats) -> float: ...
    def largest(self, a: Floats) -> float: ...


class NonlinearEnergy(Protocol):
    """W(q): what a force field's energy has in the charges beyond χ⁰·q + ½ q·H·q, at one geometry.

    The arrays are by owned atom. All ranks call the methods, and the Hessian, together.
    """

    def gradient(self, q: Floats) -> Floats:
        """∂W/∂q in V."""

    def hessian(self, q: Floats) -> Operator:
        """∂²W/∂q² in V/e."""

    def step_limits(self, q: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest charges that one step from q may reach, short of W's poles."""

    def warnings(self, q: Floats) -> list[QteWarning]:
        """What a user should know if the charges end at q."""


class Solution(NamedTuple):
    """The arrays are by owned atom, in e and V."""

    charges: Floats
    electronegativities: Floats
    iterations: int
    residual: float
    potential: Floats | None = None  # u, where the charges moved by −L u
    distance: float = math.inf  # the farthest that a charge has moved, if the solver knows
