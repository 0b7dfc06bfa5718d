"""A pattern of messages, planned once and then reused in both directions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._kernels.packing import RowMap
from qte._types import Floats, Ints
from qte.parallel.communicator import Communicator, Parcels, Rows, parcels


class Exchange:
    """Row sources[n] of an array here goes to rank ranks[n], and lands there on a row of `targets`.

    Both lists may be rewritten in place. Arrays are C-contiguous, with 8-byte items. All ranks make an
    exchange together, and call its methods together.
    """

    def __init__(self, comm: Communicator, ranks: Ints, sources: Ints | None = None) -> None:
        sent = np.bincount(ranks, minlength=comm.size)
        received = comm.alltoall(sent).copy()
        staying = sent[comm.rank]
        sent[comm.rank] = received[comm.rank] = 0
        arriving = sum(received.tolist())
        self._comm, self._has_partners = comm, bool(arriving or staying < len(ranks))
        order = np.arange(len(ranks))
        if self._has_partners:  # rows that stay on this rank come first, and need no buffer
            order = np.argsort(np.where(ranks == comm.rank, -1, ranks), kind="stable")
        self.sources = order if sources is None else sources[order]
        self.targets = np.arange(staying + arriving)
        self._staying = sources, targets = self.sources[:staying], self.targets[:staying]
        self._ahead, self._back = RowMap(sources, targets), RowMap(targets, sources)
        if self._has_partners:
            self._near, self._far = _End(self.sources[staying:], sent), _End(self.targets[staying:], received)

    def forward(self, values: Rows, out: Rows | None = None) -> Rows:
        """Copy the source rows of `values` to their target rows, in `out` or in a new array."""
        result: Any = np.empty((len(self.targets), *values.shape[1:]), values.dtype) if out is None else out
        self._ahead.copy(values, result)
        if self._has_partners:
            self._far.unpack.copy(self._send(values, self._near, self._far), result)
        return result

    def backward(self, values: Rows, out: Rows) -> Rows:
        """Overwrite each source row of `out` with its target row of `values`."""
        self._back.copy(values, out)
        if self._has_partners:
            self._near.unpack.copy(self._send(values, self._far, self._near), out)
        return out

    def add_backward(self, values: Floats, out: Floats) -> Floats:
        """Add to each source row of `out` all its target rows of `values`."""
        self._back.add(values, out)
        if self._has_partners:
            self._near.unpack.add(self._send(values, self._far, self._near), out)
        return out

    def min_backward(self, values: Ints, out: Ints) -> Ints:
        """Lower each source of `out` to the least of its targets in `values`."""
        sources, targets = self._staying
        np.minimum.at(out, sources, values[targets])
        if self._has_partners:
            np.minimum.at(out, self._near.rows, self._send(values, self._far, self._near)[:, 0])
        return out

    def _send(self, values: NDArray[Any], origin: "_End", end: "_End") -> Ints:
        width = math.prod(values.shape[1:])
        outgoing, incoming = origin.buffer(width), end.buffer(width)
        origin.pack.copy(values, outgoing.words)
        self._comm.swap(outgoing.parcels, incoming.parcels)
        return incoming.words


@dataclass(frozen=True)
class _Buffer:
    words: Ints
    parcels: Parcels


class _End:
    """The rows that one rank sends to others, or receives from them: counts[r] for each rank r."""

    def __init__(self, rows: Ints, counts: Ints) -> None:
        self.rows, self._counts = rows, counts
        self.pack, self.unpack = RowMap(rows, np.arange(len(rows))), RowMap(np.arange(len(rows)), rows)
        self._buffers: dict[int, _Buffer] = {}

    def buffer(self, width: int) -> _Buffer:
        if width not in self._buffers:
            words = np.empty((len(self.rows), width), np.int64)
            self._buffers[width] = _Buffer(words, parcels(words, self._counts))
        return self._buffers[width]
