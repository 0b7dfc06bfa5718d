"""The kernels' OpenMP runtime: kept usable in a forked process, and offered to other libraries."""

import ctypes
import os

from qte._kernels import team
from qte.errors import QteError

_SOFT = 1  # omp_pause_soft

_runtime = ctypes.CDLL(team.__file__)  # finds the symbols of the libraries that the kernels link, too
_can_pause = hasattr(_runtime, "omp_pause_resource_all")  # OpenMP 5.0, GCC 9
_is_gomp = hasattr(_runtime, "GOMP_parallel")
_would_hang = _is_gomp and not _can_pause  # in a fork, it waits for threads that are gone
_first_process = os.getpid()

if _can_pause and hasattr(os, "register_at_fork"):
    # The threads end before a fork, and each process starts its own when it next needs them.
    os.register_at_fork(before=lambda: _runtime.omp_pause_resource_all(_SOFT))


def share_runtime() -> None:
    """Let libraries that are loaded later use this runtime for libgomp, if it has all functions of GCC 9."""
    if _is_gomp and _can_pause:
        ctypes.CDLL(team.__file__, ctypes.RTLD_GLOBAL)


def require_usable(threads: int) -> None:
    """Raise if these threads would hang because the process is a fork."""
    if _would_hang and threads > 1 and os.getpid() != _first_process:
        raise QteError(
            "this OpenMP runtime cannot start threads after a fork: pass threads=1, or let multiprocessing "
            'start its workers by "spawn"'
        )
