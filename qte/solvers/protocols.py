"""What a solver is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from qte._types import Floats

Operator = Callable[[Floats], Floats]  # linear, and self-adjoint in the space


class Space(Protocol):
    def dots(self, *pairs: tuple[Floats, Floats]) -> list[float]: ...
    def dot(self, a: Floats, b: Floats) -> float: ...
    def total(self, a: Floats) -> float: ...
    def mean(self, a: Floats) -> float: ...
    def largest(self, a: Floats) -> float: ...


@dataclass(frozen=True)
class Solution:
    charges: Floats
    electronegativities: Floats
    iterations: int
    residual: float
