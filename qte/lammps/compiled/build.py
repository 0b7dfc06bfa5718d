"""Compiles library.cpp against the user's LAMMPS and MPI, once, and loads it."""

import ctypes
import fcntl
import hashlib
import inspect
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from qte.errors import QteError
from qte.lammps.compiled.views import assertions
from qte.parallel.communicator import Communicator
from qte.parallel.launch import library_name, load_mpi

_FOLDER = Path(__file__).parent
_SOURCES = sorted([*_FOLDER.glob("*.cpp"), *_FOLDER.glob("*.h")])


class CannotBuildError(QteError):
    """The compiler or LAMMPS's headers are missing, or do not work."""


def loaded_library(lmp: Any, comm: Communicator) -> ctypes.CDLL:
    for my_turn in comm.rank == 0, comm.rank > 0:  # on a shared file system only rank 0 compiles
        with comm.agree():
            if my_turn:
                library = _loaded(lmp)
    return library


def _loaded(lmp: Any) -> ctypes.CDLL:
    mpi = load_mpi() if lmp.has_mpi_support else None
    build = _fingerprint(lmp, library_name(mpi) if mpi else "")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qte"
    path = cache / f"fix-{build}.so"
    if not os.path.exists(path):
        path = _writable_folder(cache) / path.name
        _compile(lmp, build, path)
    try:
        library = ctypes.CDLL(str(path))
        library.qte_misfit.restype = ctypes.c_char_p
        cause = library.qte_misfit(lmp.lmp, build.encode(), mpi.get_vendor()[0].encode() if mpi else b"")
    except (OSError, AttributeError) as error:
        cause = str(error).encode()
    if cause:
        raise QteError(
            f"{path} does not fit this LAMMPS: {cause.decode()}. Delete it to compile anew; MPICXX names the "
            "compiler, and QTE_LAMMPS_INCLUDE the headers"
        )
    return library


def _fingerprint(lmp: Any, mpi: str) -> str:
    """Of all that decides the library. A node without compiler and headers must find the same."""
    binary = Path(lmp.lib._name)
    size = binary.stat().st_size if binary.exists() else 0
    facts = [lmp.version(), size, lmp.extract_setting("tagint"), mpi, sysconfig.get_platform(), assertions()]
    sources = b"".join(source.read_bytes() for source in _SOURCES)
    return hashlib.sha256(repr(facts).encode() + sources).hexdigest()[:16]


def _writable_folder(cache: Path) -> Path:
    """The cache, or else a folder on this node that no other user can have filled."""
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
        return cache
    spare = Path(tempfile.gettempdir()) / f"qte-{os.getuid()}"
    with suppress(OSError):
        spare.mkdir(mode=0o700, exist_ok=True)
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            return spare
    raise CannotBuildError(f"cannot compile the fix into {cache} or {spare}: set XDG_CACHE_HOME")


def _compile(lmp: Any, build: str, library: Path) -> None:
    if library.exists():
        return
    command = _command(lmp, build)
    try:
        with open(library.with_suffix(".lock"), "a") as lock:
            with suppress(OSError):  # without locks, jobs that start together each compile their own
                fcntl.flock(lock, fcntl.LOCK_EX)
            if library.exists():
                return
            with tempfile.TemporaryDirectory(dir=library.parent) as folder:
                draft = Path(folder) / library.name
                subprocess.run([*command, "-o", draft], check=True, capture_output=True, text=True)
                draft.replace(library)  # whole or not at all
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error))[:2000]
        raise CannotBuildError(f"cannot compile the fix with `{shlex.join(command)}`:\n{cause}") from None


def _command(lmp: Any, build: str) -> list[str]:
    headers = _headers(lmp)
    sizes = "BIGBIG" if lmp.extract_setting("tagint") == 8 else "SMALLBIG"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-fvisibility=hidden"]
    flags += [f"-DLAMMPS_{sizes}", f'-DQTE_BUILD="{build}"', f"-DQTE_ASSERTIONS={assertions()}"]
    flags += [f"-I{headers}"] + ([] if lmp.has_mpi_support else [f"-I{headers / 'STUBS'}"])
    flags += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    compiler = shlex.split(os.environ.get("MPICXX", "")) or [_mpicxx() if lmp.has_mpi_support else "c++"]
    return [*compiler, *flags, str(_FOLDER / "library.cpp")]


def _headers(lmp: Any) -> Path:
    wheel = next(Path(inspect.getfile(kind)) for kind in type(lmp).__mro__ if kind.__name__ == "lammps")
    headers = Path(os.environ.get("QTE_LAMMPS_INCLUDE") or wheel.parent / "include/lammps")
    if not (headers / "fix.h").exists():
        raise CannotBuildError(
            f"the fix needs LAMMPS's headers, but there is no fix.h in {headers}: "
            "set QTE_LAMMPS_INCLUDE to the src directory that this LAMMPS was built from"
        )
    return headers


def _mpicxx() -> str:
    """The mpich wheel's, even if its environment is not activated."""
    found = shutil.which("mpicxx", path=sysconfig.get_path("scripts")) or shutil.which("mpicxx")
    if not found:
        raise CannotBuildError(
            "the fix needs the C++ compiler of LAMMPS's MPI: put mpicxx on the PATH, or set MPICXX"
        )
    return found
