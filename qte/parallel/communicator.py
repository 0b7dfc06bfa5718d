"""The communication qte needs, on one process. `mpi.py` has the same on several."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qte._types import Ints
from qte.parallel.profile import Profile

Rows = TypeVar("Rows", bound=NDArray[Any])
Parcels = Mapping[int, NDArray[Any]]  # by rank


class Communicator:
    """All methods but `swap` are collective."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.profile = Profile()

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        return np.asarray(values)

    def max(self, values: ArrayLike) -> NDArray[Any]:
        return np.asarray(values)

    def total(self, number: float) -> float:
        return number

    def highest(self, number: float) -> float:
        return number

    def any(self, flag: object) -> bool:
        return self.highest(1.0 if flag else 0.0) > 0

    def broadcast(self, values: Rows) -> Rows:
        """Rank 0's array. All ranks pass the same shape and type."""
        return values

    def allgather(self, rows: Rows) -> Rows:
        """The rows of all ranks, in rank order."""
        return rows

    def alltoall(self, counts: Ints) -> Ints:
        return counts

    def swap(self, outgoing: Parcels, incoming: Parcels) -> None:
        """Send and receive one contiguous buffer for each partner, this rank included."""
        if self.rank in outgoing:
            incoming[self.rank][...] = outgoing[self.rank]

    def deliver(self, rows: Rows, counts: Ints) -> Rows:
        """Send counts[r] consecutive rows to each rank r, and return what arrives."""
        return rows

    def differing(self, **items: Any) -> list[str]:
        """The names of the arrays or strings that are not the same on all ranks."""
        return []

    def agree(self) -> AbstractContextManager[None]:
        """An exception in the block, on any rank, is raised on all. The block must not communicate."""
        return nullcontext()


def parcels(rows: NDArray[Any], counts: Ints) -> Parcels:
    """Views of the counts[r] consecutive rows of each rank r that has any."""
    stops = np.cumsum(counts)
    return {int(r): rows[stops[r] - counts[r] : stops[r]] for r in np.flatnonzero(counts)}
