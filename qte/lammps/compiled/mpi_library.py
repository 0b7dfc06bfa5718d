"""Which MPI library LAMMPS runs on, and whether mpi4py runs on the same."""

import ctypes
import os
import re
from pathlib import Path
from typing import Any

from qte.errors import QteError
from qte.parallel.launch import import_mpi


def short_name(description: str) -> str:
    """Such as "MPICH 5.0.2", from the text of MPI_Get_library_version."""
    return " ".join(re.sub(r"Version *:| v(?=\d)", " ", re.split("[,\n]", description)[0]).split())


def name_of(library: ctypes.CDLL) -> str:
    """The name of the MPI that a loaded library is linked with. It need not be initialised."""
    text = ctypes.create_string_buffer(2**16)
    library.MPI_Get_library_version(text, ctypes.byref(ctypes.c_int()))
    return short_name(text.value.decode(errors="replace"))


def family_of(name: str) -> str:
    """Libraries of one family share their types. All but Open MPI and its offspring follow MPICH."""
    return "no MPI" if not name else "Open MPI" if "Open MPI" in name else "MPICH"


def file_of(function: Any) -> Path:
    """The file from which a C function was loaded."""
    info = (ctypes.c_char_p * 4)()
    ctypes.CDLL(None).dladdr(ctypes.cast(function, ctypes.c_void_p), info)
    return Path(os.fsdecode(info[0] or b"")).resolve()


def require_same_as_mpi4py(lammps: ctypes.CDLL, is_guest: bool = False) -> None:
    """Raise unless mpi4py can use the communicators of this loaded library of LAMMPS. No rank waits here."""
    handle_size = lammps.lammps_config_has_mpi_support()
    if not handle_size:
        return
    mpi = import_mpi(is_guest)
    linked = ctypes.CDLL(mpi.__file__)
    theirs, ours = file_of(lammps.MPI_Initialized), file_of(linked.MPI_Initialized)
    # If LAMMPS's library came first and is of the same family, mpi4py uses that, and leaves its own idle.
    is_running = ctypes.c_int()
    linked.MPI_Initialized(ctypes.byref(is_running))
    if mpi._sizeof(mpi.Comm) != handle_size or (theirs != ours and is_running):
        raise QteError(
            f"LAMMPS runs on {name_of(lammps)} ({theirs}), but mpi4py on {name_of(linked)} ({ours}): "
            "uninstall the `mpich` wheel, or build mpi4py with the mpicc of LAMMPS's MPI"
        )
