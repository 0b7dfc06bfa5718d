"""The communication qte needs, on one process. `mpi.py` has the same on several."""

import threading
import zlib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qte._types import Ints
from qte.parallel.profile import Profile

Rows = TypeVar("Rows", bound=NDArray[Any])
Parcels = Mapping[int, NDArray[Any]]  # by rank


class Communicator:
    """A group of ranks. Reductions, gathers and `agree` are collective. `swap` involves only partners."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.profile = Profile()
        self.lock = threading.RLock()  # for threads, whose calls must not overlap

    def slice_of(self, count: int) -> slice:
        """This rank's slice of `count` rows that all ranks hold."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        return np.asarray(values)

    def max(self, values: ArrayLike) -> NDArray[Any]:
        return np.asarray(values)

    def total(self, number: float) -> float:
        """The sum of one number over the ranks."""
        return number

    def highest(self, number: float) -> float:
        """The maximum of one number over the ranks."""
        return number

    def totals_and_highest(
        self, summed: Sequence[float], maximised: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Sums of some numbers and maxima of others, for the price of one reduction."""
        return list(summed), list(maximised)

    def any(self, flag: object) -> bool:
        return self.highest(1.0 if flag else 0.0) > 0

    def broadcast(self, values: Rows) -> Rows:
        """Rank 0's array. All ranks pass the same shape and type."""
        return values

    def allgather(self, rows: Rows) -> Rows:
        """The rows of all ranks, in rank order."""
        return rows

    def alltoall(self, counts: Ints) -> Ints:
        """What each rank has counted for this one, given counts[r] for each rank r."""
        return counts

    def swap(self, outgoing: Parcels, incoming: Parcels) -> None:
        """Send and receive one contiguous buffer for each partner, this rank included."""
        if self.rank in outgoing:
            incoming[self.rank][...] = outgoing[self.rank]

    def deliver(self, rows: Rows, counts: Ints) -> Rows:
        """Send counts[r] consecutive rows to each rank r, and return what arrives."""
        return rows

    def find_differences(self, **items: Any) -> list[str]:
        """The names of the arrays or strings that are not the same on all ranks."""
        if self.size == 1:
            return []
        return unequal(list(items), self.max(fingerprints(items)).tolist())

    def agree(self) -> AbstractContextManager[None]:
        """An exception in the block, on any rank, is raised on all. The block must not communicate."""
        return nullcontext()

    def agree_later(self) -> AbstractContextManager[None]:
        """A block whose exception the next reduction raises on all ranks.

        Unlike `agree` it costs no message, but the rank that fails must be able to go on until then.
        """
        return nullcontext()

    def defer_interrupts(self) -> AbstractContextManager[None]:
        """Ctrl-C on one rank waits for the next reduction, which raises it on all. A second does not wait."""
        return nullcontext()

    def raise_pending(self) -> None:
        """Raise, on this rank alone, what `agree_later` has caught since the last reduction."""


def fingerprints(items: Mapping[str, Any]) -> list[float]:
    """Checksums and their negatives, whose maxima over the ranks tell `unequal` which items differ."""
    checksums = [float(zlib.crc32(np.asarray(item).tobytes())) for item in items.values()]
    return checksums + [-checksum for checksum in checksums]


def unequal(names: list[str], maxima: list[float]) -> list[str]:
    """The names of the items that differ, given the maxima of their `fingerprints`."""
    highest, negated_lowest = maxima[: len(names)], maxima[len(names) :]
    return [name for name, a, b in zip(names, highest, negated_lowest, strict=True) if a != -b]


def parcels(rows: NDArray[Any], counts: Ints) -> Parcels:
    """Views of the counts[r] consecutive rows of each rank r that has any."""
    stops = np.cumsum(counts)
    return {int(r): rows[stops[r] - counts[r] : stops[r]] for r in np.flatnonzero(counts)}
