"""Which MPI library LAMMPS runs on, and whether mpi4py runs on the same."""

import ctypes
import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

from qte.errors import QteError
from qte.parallel.launch import import_mpi


def short_name(description: str) -> str:
    """A name such as "MPICH 5.0.2", from the text of MPI_Get_library_version."""
    return " ".join(re.sub(r"Version *:| v(?=\d)", " ", re.split("[,\n]", description)[0]).split())


def name_of(library: ctypes.CDLL) -> str:
    """The name of the MPI that a loaded library is linked with. It need not be initialised."""
    text = ctypes.create_string_buffer(2**16)
    library.MPI_Get_library_version(text, ctypes.byref(ctypes.c_int()))
    return short_name(text.value.decode(errors="replace"))


def family_of(name: str) -> str:
    """The family, within which the types are the same. All but Open MPI and its offspring follow MPICH."""
    return "no MPI" if not name else "Open MPI" if "Open MPI" in name else "MPICH"


def file_of(function: Any) -> Path:
    """The file from which a C function was loaded."""
    info = (ctypes.c_char_p * 4)()
    ctypes.CDLL(None).dladdr(ctypes.cast(function, ctypes.c_void_p), info)
    return Path(os.fsdecode(info[0] or b"")).resolve()


def require_same_as_mpi4py(lammps: ctypes.CDLL, is_guest: bool = False) -> None:
    """Raise unless mpi4py can use the communicators of this loaded library of LAMMPS. No rank waits here."""
    if not lammps.lammps_config_has_mpi_support():
        return
    name, theirs = name_of(lammps), file_of(lammps.MPI_Initialized)

    def refuse(other: object) -> NoReturn:
        raise QteError(
            f"LAMMPS runs on {name} ({theirs}), but mpi4py on {other}: uninstall the `mpich` wheel, or build "
            "mpi4py with the mpicc of LAMMPS's MPI"
        )

    if theirs.name.startswith("libmpi-"):  # the name of a library that is bundled in a wheel
        raise QteError(f"this wheel of LAMMPS has an MPI of its own ({name}): install qte's `lammps` extra")
    if (family := _family_of_mpi4py()) not in (None, family_of(name)):
        refuse(family)
    # If LAMMPS's library came first, mpi4py uses that, and leaves the one that it is linked with idle.
    linked, is_running = ctypes.CDLL(import_mpi(is_guest).__file__), ctypes.c_int()
    linked.MPI_Initialized(ctypes.byref(is_running))
    if is_running and (ours := file_of(linked.MPI_Initialized)) != theirs:
        refuse(f"{name_of(linked)} ({ours})")


def _family_of_mpi4py() -> str | None:
    """mpi4py's family, read from its file: beside a running MPI of the other, the import would abort."""
    with suppress(ImportError, RuntimeError, OSError):
        if (module := find_spec("mpi4py.MPI")) and module.origin:
            return "Open MPI" if b"ompi_mpi_comm_world" in Path(module.origin).read_bytes() else "MPICH"
    return None
