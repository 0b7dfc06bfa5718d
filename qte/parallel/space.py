"""Sums over per-atom vectors that are spread over the ranks. All methods but `partial_dot` are collective."""

from dataclasses import dataclass

import numpy as np

from qte._kernels.vectors import dot, largest
from qte._types import Floats, Ints
from qte.parallel.communicator import Communicator
from qte.parallel.directory import scramble
from qte.parallel.exchange import Exchange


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
        """Of `dot`, without communication."""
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
    """Sums over the atoms that share a label. Each label has a keeper, so no rank holds all of them."""

    def __init__(self, space: DistributedSpace, labels: Ints) -> None:
        comm, self._weights = space.comm, space.weights
        distinct, self._local = np.unique(labels, return_inverse=True)
        self._exchange = Exchange(comm, scramble(distinct) % comm.size)
        _, self._kept = np.unique(self._exchange.forward(distinct), return_inverse=True)

    def total(self, a: Floats) -> Floats:
        """For each atom, the total of its group."""
        partial_sums = np.bincount(self._local, self._weights * a).astype(np.float64)
        totals = np.bincount(self._kept, self._exchange.forward(partial_sums)).astype(np.float64)
        return self._exchange.backward(totals[self._kept], partial_sums)[self._local]
