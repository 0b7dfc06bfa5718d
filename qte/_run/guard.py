"""Protects a run from what else goes on in the program: other threads, forks and Ctrl-C."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qte.errors import QteError
from qte.parallel import openmp
from qte.parallel.communicator import Communicator


class Guard:
    """A run fills its matrices in place, so its calls must not overlap."""

    def __init__(self, comm: Communicator, threads: int, order_matters: bool) -> None:
        self._comm, self._threads = comm, threads
        self._order_matters = order_matters or comm.size > 1
        self._process, self._is_busy = os.getpid(), False

    @contextmanager
    def call(self) -> Iterator[None]:
        """Threads take turns, unless the order of their calls would decide the result."""
        comm = self._comm
        if os.getpid() != self._process:
            self._after_fork()
        openmp.require_usable(self._threads)
        had_to_wait = not comm.lock.acquire(blocking=False)
        if had_to_wait:
            comm.lock.acquire()
        if self._is_busy:
            comm.lock.release()
            raise QteError("this Equilibrator is in use: a function that it calls must not call it in turn")
        try:
            self._is_busy = True
            if had_to_wait and self._order_matters:
                with comm.agree_later():
                    raise QteError(
                        "several threads called at once, but with a history or on several ranks the order of "
                        "the calls matters: give each thread an Equilibrator, and a communicator, of its own"
                    )
            with comm.defer_interrupts():
                yield
        finally:
            self._is_busy = False
            try:
                comm.raise_pending()
            finally:
                comm.lock.release()

    def _after_fork(self) -> None:
        if self._comm.size > 1:
            raise QteError("a forked process cannot use the ranks of its parent: make a new Equilibrator")
        if self._is_busy:
            raise QteError("this Equilibrator was in use by a thread at the fork: make a new one")
        self._process, self._comm.lock = os.getpid(), threading.RLock()
