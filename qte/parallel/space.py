"""Sums over per-atom vectors that are spread over the ranks. All methods but `partial_dot` are collective."""

from dataclasses import dataclass

import numpy as np

from qte._kernels.vectors import dot, largest
from qte._types import Floats, Ints
from qte.parallel.communicator import Communicator
from qte.parallel.keyed_sums import KeyedSums


@dataclass(frozen=True)
class PartialSum:
    """This rank's part of a sum that waits for a later reduction."""

    part: float

    def __add__(self, other: "PartialSum") -> "PartialSum":
        return PartialSum(self.part + other.part)


class DistributedSpace:
    """The inner product. Atoms on the mirror plane have weight ½, all others 1."""

    def __init__(self, comm: Communicator, weights: Floats) -> None:
        self.comm, self.weights, self.ones = comm, weights, np.ones(len(weights))
        self.size = self.total(self.ones)

    def sum(self, local: Floats) -> Floats:
        return self.comm.sum(local)

    def dots(self, *pairs: tuple[Floats, Floats]) -> list[float]:
        """Several inner products for the price of one reduction."""
        return self.comm.sum([dot(self.weights, a, b) for a, b in pairs]).tolist()

    def partial_dot(self, a: Floats, b: Floats) -> PartialSum:
        """This rank's part of `dot`. Nothing is communicated."""
        return PartialSum(dot(self.weights, a, b))

    def dot(self, a: Floats, b: Floats) -> float:
        return self.comm.total(dot(self.weights, a, b))

    def total(self, a: Floats) -> float:
        return self.comm.total(dot(self.weights, a, self.ones))

    def mean(self, a: Floats) -> float:
        return self.total(a) / self.size

    def largest(self, a: Floats) -> float:
        """max |a|; infinite if a holds a NaN, which MPI's maximum might lose."""
        return self.comm.highest(largest(a))


class Groups:
    """Weighted sums over the atoms that have the same label."""

    def __init__(self, space: DistributedSpace, labels: Ints) -> None:
        self._weights, self._sums = space.weights, KeyedSums(space.comm, labels)

    def total(self, a: Floats) -> Floats:
        """The total of its group, for each owned atom."""
        return self._sums.total(self._weights * a)
