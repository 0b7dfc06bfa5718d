"""The communicator on mpi4py. Everything travels as buffers; only a failure is pickled."""

import math
import os
import pickle
import signal
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qte._kernels.packing import sum_and_maximise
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
        self._private = _Private.of(comm)
        self._comm, self.lock = self._private.comm, self._private.lock
        self._pending: BaseException | None = None
        self.rank, self.size = comm.rank, comm.size

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        return self._reduce(values, MPI.SUM)

    def max(self, values: ArrayLike) -> NDArray[Any]:
        return self._reduce(values, MPI.MAX)

    def total(self, number: float) -> float:
        return float(self._reduce(float(number), MPI.SUM))

    def highest(self, number: float) -> float:
        return float(self._reduce(float(number), MPI.MAX))

    def totals_and_highest(
        self, summed: Sequence[float], maximised: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        message = np.array([len(summed), *summed, *maximised], np.float64)
        reduced = self._reduce(message, _mixed_operation())[1:].tolist()
        return reduced[: len(summed)], reduced[len(summed) :]

    def broadcast(self, values: Rows) -> Rows:
        result = values.copy()
        with self._collective():
            self._comm.Bcast([result, MPI.BYTE])
        return result

    def allgather(self, rows: Rows) -> Rows:
        counts = self.alltoall(np.full(self.size, len(rows)))
        result = self._allocate_rows(rows, counts)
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
        result = self._allocate_rows(rows, arriving)
        self.swap(parcels(rows, counts), parcels(result, arriving))
        return result

    @contextmanager
    def agree(self) -> Iterator[None]:
        with self.agree_later():
            yield
        self._reduce([], MPI.MAX)

    @contextmanager
    def agree_later(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # also SystemExit and KeyboardInterrupt
            if isinstance(error, KeyboardInterrupt) and _handles_interrupts():
                raise
            if self._pending is None:
                self._pending = error

    @contextmanager
    def defer_interrupts(self) -> Iterator[None]:
        default = signal.default_int_handler
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) != default
        ):
            yield
            return
        signal.signal(signal.SIGINT, self._defer_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, default)

    def _defer_interrupt(self, *_: Any) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self._pending = KeyboardInterrupt()

    def raise_pending(self) -> None:
        failure, self._pending = self._pending, None
        if failure is not None:
            raise failure

    def _reduce(self, values: ArrayLike, operation: Any) -> NDArray[Any]:
        """Reduce the values, and with them one number that says whether a rank has a failure pending."""
        given = np.asarray(values)
        buffer = np.empty(given.size + 1, given.dtype)
        buffer[:-1], buffer[-1] = given.reshape(-1), self._pending is not None
        # MPI may cut a message between its elements, so a mixed one is a single element.
        message = [buffer, _bytes_type(buffer.nbytes)] if operation is _mixed_operation() else buffer
        with self._collective():
            self._comm.Allreduce(MPI.IN_PLACE, message, operation)
        if buffer[-1]:
            self._raise_first_failure()
        return buffer[:-1].reshape(given.shape)

    def _raise_first_failure(self) -> NoReturn:
        failure, self._pending = self._pending, None
        first = self._comm.allreduce(self.size if failure is None else self.rank, MPI.MIN)
        if failure is not None and first == self.rank:
            self._comm.bcast(_portable(failure), first)
            raise failure
        raise self._comm.bcast(None, first)

    def _collective(self) -> Any:
        self.profile.counts["collectives"] += 1
        return self.profile.phase("communication")

    def _allocate_rows(self, like: Rows, counts: Ints) -> Rows:
        with self.agree():  # one rank alone may run out of memory
            return np.empty_like(like, shape=(counts.sum(), *like.shape[1:]))


class _Private:
    """A duplicate of the user's communicator, which keeps our messages from theirs.

    Duplicates are scarce, so one is kept on the original. It lasts until that is freed and qte is done too.
    """

    def __init__(self, comm: Any) -> None:
        self.comm, self.lock = comm.Dup(), threading.RLock()
        weakref.finalize(self, _free, self.comm, os.getpid()).atexit = False

    @classmethod
    def of(cls, comm: Any) -> "_Private":
        if comm.Get_attr(_private_key()) is None:
            comm.Set_attr(_private_key(), cls(comm))
        return comm.Get_attr(_private_key())


def _free(comm: Any, owner: int) -> None:
    if os.getpid() == owner and not MPI.Is_finalized():
        comm.Free()


@cache
def _private_key() -> int:
    return MPI.Comm.Create_keyval()


@cache
def _mixed_operation() -> Any:
    return MPI.Op.Create(sum_and_maximise, commute=True)


def _handles_interrupts() -> bool:
    """Whether the program handles Ctrl-C itself, as the command does, and so ends its own ranks."""
    handler = signal.getsignal(signal.SIGINT)
    is_ours = isinstance(getattr(handler, "__self__", None), MpiCommunicator)
    return callable(handler) and handler is not signal.default_int_handler and not is_ours


def _row_type(rows: NDArray[Any]) -> Any:
    """The MPI type of one row. Counting rows, not bytes, keeps large messages within 32-bit counts."""
    return _bytes_type(rows.itemsize * math.prod(rows.shape[1:]))


@cache
def _bytes_type(size: int) -> Any:
    return MPI.BYTE.Create_contiguous(size).Commit()


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return QteError(f"{type(error).__name__}: {error}")
