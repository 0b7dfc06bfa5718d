"""The communicator on mpi4py. Everything travels as buffers; only a failure is pickled."""

import math
import pickle
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qte._types import Ints
from qte.errors import InputError, QteError
from qte.parallel.communicator import Communicator, Parcels, Rows, parcels
from qte.parallel.launch import load_mpi

MPI = load_mpi()


class MpiCommunicator(Communicator):
    def __init__(self, comm: Any) -> None:
        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            raise InputError(f"comm must be an mpi4py intracommunicator that holds this rank, not {comm!r}")
        super().__init__()
        self._comm = _private_copy(comm)
        self.rank, self.size = comm.rank, comm.size

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        return self._reduce(values, MPI.SUM)

    def max(self, values: ArrayLike) -> NDArray[Any]:
        return self._reduce(values, MPI.MAX)

    def total(self, number: float) -> float:
        return float(self._reduce(float(number), MPI.SUM))

    def highest(self, number: float) -> float:
        return float(self._reduce(float(number), MPI.MAX))

    def broadcast(self, values: Rows) -> Rows:
        result = values.copy()
        with self._collective():
            self._comm.Bcast([result, MPI.BYTE])
        return result

    def allgather(self, rows: Rows) -> Rows:
        counts = self.alltoall(np.full(self.size, len(rows)))
        result = self._room(rows, counts)
        with self._collective():
            self._comm.Allgatherv([rows, _row_type(rows)], [result, counts, _row_type(rows)])
        self.profile.counts["bytes"] += result.nbytes - rows.nbytes
        return result

    def alltoall(self, counts: Ints) -> Ints:
        result = np.empty_like(counts)
        with self._collective():
            self._comm.Alltoall(counts, result)
        return result

    def swap(self, outgoing: Parcels, incoming: Parcels) -> None:
        with self.profile.phase("communication"):
            requests = []
            for rank, rows in incoming.items():
                if rank != self.rank:
                    requests.append(self._comm.Irecv([rows, _row_type(rows)], rank))
                    self.profile.counts.update(messages=1, bytes=rows.nbytes)
            for rank, rows in outgoing.items():
                if rank != self.rank:
                    requests.append(self._comm.Isend([rows, _row_type(rows)], rank))
            super().swap(outgoing, incoming)
            MPI.Request.Waitall(requests)

    def deliver(self, rows: Rows, counts: Ints) -> Rows:
        arriving = self.alltoall(counts)
        result = self._room(rows, arriving)
        self.swap(parcels(rows, counts), parcels(result, arriving))
        return result

    def differing(self, **items: Any) -> list[str]:
        digests = np.array([zlib.crc32(np.asarray(item).tobytes()) for item in items.values()], np.int64)
        highest, negated_lowest = self.max([digests, -digests])
        return [name for name, gap in zip(items, highest + negated_lowest, strict=True) if gap]

    @contextmanager
    def agree(self) -> Iterator[None]:
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        first = -int(self.max(-self.size if failure is None else -self.rank))
        if first == self.size:
            return
        if failure is not None and first == self.rank:
            self._comm.bcast(_portable(failure), first)
            raise failure
        raise self._comm.bcast(None, first)

    def _reduce(self, values: ArrayLike, operation: Any) -> NDArray[Any]:
        result = np.array(values, order="C")
        with self._collective():
            self._comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result

    def _collective(self) -> Any:
        self.profile.counts["collectives"] += 1
        return self.profile.phase("communication")

    def _room(self, like: Rows, counts: Ints) -> Rows:
        with self.agree():  # one rank alone may run out of memory
            return np.empty_like(like, shape=(counts.sum(), *like.shape[1:]))


def _private_copy(comm: Any) -> Any:
    """A duplicate keeps our messages from the user's. Duplicates are scarce, so one is kept on `comm`."""
    copy = comm.Get_attr(_copy_key())
    if copy is None:
        copy = comm.Dup()
        comm.Set_attr(_copy_key(), copy)
    return copy


@cache
def _copy_key() -> int:
    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, copy: copy.Free())


def _row_type(rows: NDArray[Any]) -> Any:
    """Counting rows rather than bytes keeps large messages within MPI's 32-bit counts."""
    return _bytes_type(rows.itemsize * math.prod(rows.shape[1:]))


@cache
def _bytes_type(size: int) -> Any:
    return MPI.BYTE.Create_contiguous(size).Commit()


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return QteError(f"{type(error).__name__}: {error}")
