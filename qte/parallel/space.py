"""The inner product on per-atom vectors that are spread over the ranks."""

import numpy as np

from qte._types import Floats
from qte.parallel.communicator import Communicator


class Space:
    """Atoms on the mirror plane have weight ½, all others 1. Every method is collective."""

    def __init__(self, comm: Communicator, weights: Floats) -> None:
        self._comm, self._weights = comm, weights
        self.size = self.total(np.ones(len(weights)))

    def dots(self, *pairs: tuple[Floats, Floats]) -> list[float]:
        """Several inner products for the price of one reduction."""
        # einsum stays out of BLAS, whose threads would fight with ours.
        return self._comm.sum([np.einsum("i,i,i", self._weights, a, b) for a, b in pairs]).tolist()

    def dot(self, a: Floats, b: Floats) -> float:
        return self.dots((a, b))[0]

    def total(self, a: Floats) -> float:
        return float(self._comm.sum((self._weights * a).sum()))

    def mean(self, a: Floats) -> float:
        return self.total(a) / self.size

    def largest(self, a: Floats) -> float:
        """max |a|; infinite if a holds a NaN, which MPI's maximum might lose."""
        local = np.abs(a).max(initial=0.0)
        return float(self._comm.max(np.inf if np.isnan(local) else local))
