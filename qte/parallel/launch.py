"""What the launcher and the node give this process: its ranks and its threads."""

import os
import sys
from pathlib import Path
from typing import Any

from qte.errors import QteError

MAX_THREADS = 1024  # OpenMP ends the process if it cannot start them

# Hydra (MPICH, Intel MPI), Open MPI, MVAPICH, then srun, which also starts the others' daemons.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_ranks() -> int:
    """How many ranks the launcher says it started."""
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), 1)


def import_mpi(is_guest: bool = False) -> Any:
    """mpi4py's MPI module, not initialised. A guest leaves MPI's end and errors to the host program."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=not is_guest)
            if is_guest:
                mpi4py.rc(errors="default")
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise QteError(
            "mpi4py found no MPI library: load your cluster's MPI module, or install qte's `mpich` extra"
        ) from error
    return MPI


def load_mpi() -> Any:
    """mpi4py's MPI module, initialised and checked against the launcher."""
    MPI = import_mpi()
    library = library_name(MPI)
    mismatch = (
        f"it does not match the MPI library that mpi4py loaded ({library}). Use that library's own "
        "mpiexec or, on a cluster, uninstall the `mpich` wheel and load the cluster's MPI"
    )
    if not MPI.Is_initialized():
        if "PMIX_NAMESPACE" in os.environ and _is_wheel(library):  # it would abort in MPI_Init
            raise QteError(f"the launcher uses PMIx, as Open MPI's does: {mismatch}")
        MPI.Init_thread()
    if MPI.COMM_WORLD.size == 1 and launched_ranks() > 1:
        raise QteError(
            f"the launcher started {launched_ranks()} processes, but each is rank 0 of 1: {mismatch}"
        )
    return MPI


def library_name(mpi: Any) -> str:
    vendor, version = mpi.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def _is_wheel(library: str) -> bool:
    from importlib.metadata import distributions

    return any(f"MPICH {wheel.version}".startswith(library) for wheel in distributions(name="mpich"))


def world() -> Any:
    """COMM_WORLD if several ranks were launched; otherwise None, and MPI stays unloaded."""
    return load_mpi().COMM_WORLD if launched_ranks() > 1 else None


def default_threads(ranks: int) -> int:
    """OMP_NUM_THREADS if set; else one thread beside other ranks, and every usable core alone."""
    setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    if max(ranks, launched_ranks()) > 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:  # a container may show all the host's cores but grant only a few
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, quota // period))
