"""Compiles library.cpp against the user's LAMMPS and MPI, once, and loads it."""

import ctypes
import hashlib
import sysconfig
from contextlib import suppress
from functools import partial
from pathlib import Path

from qte.lammps.compiled import cache, compiler, views
from qte.lammps.compiled.cache import CannotBuildError
from qte.lammps.compiled.installation import Installation
from qte.lammps.compiled.mpi_library import family_of
from qte.parallel.communicator import Communicator


def digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def digest_of_sources() -> str:
    sources = sorted([*compiler.FOLDER.rglob("*.cpp"), *compiler.FOLDER.rglob("*.h")])
    return digest(*(source.read_bytes() for source in sources), views.assertions())


def library_name(lammps: Installation) -> str:
    """A name from all that decides the library. A node without compiler and headers must find the same."""
    size = lammps.binary.stat().st_size if lammps.binary.exists() else 0
    facts = lammps.version, size, family_of(lammps.mpi), sysconfig.get_platform()
    return f"fix-{digest(*facts, digest_of_sources())}.so"


def compile_library(lammps: Installation) -> Path:
    def make_command() -> list[str]:
        assertions = f"-DQTE_ASSERTIONS={views.assertions()}"
        return [*compiler.command(lammps), assertions, str(compiler.FOLDER / "library.cpp")]

    return cache.find_or_compile(library_name(lammps), make_command, partial(_advice, lammps))


def load_library(lammps: Installation, address: int, comm: Communicator) -> ctypes.CDLL:
    """The library, checked against the instance at this address. All its ranks call this together."""
    for my_turn in comm.rank == 0, comm.rank > 0:  # on a shared file system only rank 0 compiles
        with comm.agree():
            if my_turn:
                library = _load(lammps, address)
    return library


def discard(path: Path, lammps: Installation, cause: str) -> CannotBuildError:
    """Take a library that does not fit out of the cache, so that better headers count. Returns the error."""
    with suppress(OSError):
        path.unlink()
    return CannotBuildError(f"the compiled fix does not fit {lammps}: {cause}. {_advice(lammps)}")


def _load(lammps: Installation, address: int) -> ctypes.CDLL:
    path = compile_library(lammps)
    try:
        library = ctypes.CDLL(str(path))
        library.qte_misfit.restype = ctypes.c_char_p
        cause = library.qte_misfit(ctypes.c_void_p(address))
    except (OSError, AttributeError) as error:
        cause = str(error).encode()
    if cause:
        raise discard(path, lammps, cause.decode())
    return library


def _advice(lammps: Installation) -> str:
    return f"MPICXX names the compiler. Are the headers this LAMMPS's? {compiler.advice_on_headers(lammps)}"
