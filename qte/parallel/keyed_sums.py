"""Sums of values that have the same key, on any rank."""

import numpy as np

from qte._types import Floats, Ints
from qte.parallel.communicator import Communicator
from qte.parallel.directory import scramble
from qte.parallel.exchange import Exchange


class KeyedSums:
    """Each key has one rank that adds up its values, so no rank holds all keys. Collective."""

    def __init__(self, comm: Communicator, keys: Ints) -> None:
        distinct, self._local = np.unique(keys, return_inverse=True)
        self._exchange = Exchange(comm, scramble(distinct) % comm.size)
        _, self._kept = np.unique(self._exchange.forward(distinct), return_inverse=True)

    def total(self, values: Floats) -> Floats:
        """The sum over all ranks of the values with the same key, for each value. Collective."""
        partial_sums = np.bincount(self._local, values).astype(np.float64)
        totals = np.bincount(self._kept, self._exchange.forward(partial_sums)).astype(np.float64)
        return self._exchange.backward(totals[self._kept], partial_sums)[self._local]
