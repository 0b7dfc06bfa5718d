"""A pattern of messages, planned once and then reused in both directions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._kernels.packing import accumulate, gather, scatter
from qte._types import Floats, Ints
from qte.parallel.communicator import Communicator, Parcels, Rows, parcels


class Exchange:
    """Row sources[n] of an array here goes to rank ranks[n], and lands there on a row of `targets`.

    Arrays are C-contiguous, with 8-byte items.
    """

    def __init__(self, comm: Communicator, ranks: Ints, sources: Ints | None = None) -> None:
        order = np.argsort(ranks, kind="stable")
        self._comm = comm
        self._sent = np.bincount(ranks, minlength=comm.size)
        self._received = comm.alltoall(self._sent)
        self._buffers: dict[int, tuple[Ints, Parcels, Ints, Parcels]] = {}
        self.sources = order if sources is None else sources[order]
        self.targets = np.arange(self._received.sum())

    def forward(self, values: Rows, out: Rows | None = None) -> Rows:
        words = _words(values)
        near, near_parcels, far, far_parcels = self._buffers_for(words.shape[1])
        gather(words, self.sources, near)
        self._comm.swap(near_parcels, far_parcels)
        if out is None:
            out = np.empty_like(values, shape=(len(self.targets), *values.shape[1:]))
        scatter(far, self.targets, _words(out))
        return out

    def backward(self, values: Rows, out: Rows) -> Rows:
        """Overwrite each source row of `out` with its target row of `values`."""
        scatter(self._returned(values), self.sources, _words(out))
        return out

    def add_backward(self, values: Floats, out: Floats) -> Floats:
        """Add to each source row of `out` all its target rows of `values`."""
        accumulate(self._returned(values).view(np.float64), self.sources, _words(out).view(np.float64))
        return out

    def _returned(self, values: NDArray[Any]) -> Ints:
        words = _words(values)
        near, near_parcels, far, far_parcels = self._buffers_for(words.shape[1])
        gather(words, self.targets, far)
        self._comm.swap(far_parcels, near_parcels)
        return near

    def _buffers_for(self, width: int) -> tuple[Ints, Parcels, Ints, Parcels]:
        if width not in self._buffers:
            near = np.empty((len(self.sources), width), np.int64)
            far = np.empty((len(self.targets), width), np.int64)
            self._buffers[width] = near, parcels(near, self._sent), far, parcels(far, self._received)
        return self._buffers[width]


def _words(values: NDArray[Any]) -> Ints:
    return values.view(np.int64).reshape(len(values), math.prod(values.shape[1:]))
