"""Keeps OpenMP usable in a forked process, where GCC's runtime would wait for threads that are gone."""

import ctypes
import os

from qte._kernels import team
from qte.errors import QteError

_SOFT = 1  # omp_pause_soft

_runtime = ctypes.CDLL(team.__file__)  # finds the symbols of the libraries that the kernels link, too
_can_pause = hasattr(_runtime, "omp_pause_resource_all")  # OpenMP 5.0, GCC 9
_would_hang = not _can_pause and hasattr(_runtime, "GOMP_parallel")
_first_process = os.getpid()

if _can_pause and hasattr(os, "register_at_fork"):
    # The threads end before a fork, and each process starts its own when it next needs them.
    os.register_at_fork(before=lambda: _runtime.omp_pause_resource_all(_SOFT))


def require_usable(threads: int) -> None:
    """Raise if these threads would hang because the process is a fork."""
    if _would_hang and threads > 1 and os.getpid() != _first_process:
        raise QteError(
            "this OpenMP runtime cannot start threads after a fork: pass threads=1, or let multiprocessing "
            'start its workers by "spawn"'
        )
