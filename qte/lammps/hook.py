"""Compiles hook.cpp against the user's LAMMPS and MPI, once, and loads it."""

import ctypes
import hashlib
import inspect
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from ctypes import POINTER, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

from qte.errors import QteError
from qte.parallel.communicator import Communicator

CALLBACK = ctypes.CFUNCTYPE(None, POINTER(c_int))

_SOURCE = Path(__file__).with_name("hook.cpp")
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "qte_register": (None, c_void_p),
    "qte_connect": (c_void_p, c_void_p, CALLBACK),
    "qte_evaluate": (c_char_p, c_void_p, POINTER(c_double), POINTER(c_double)),
    "qte_update_ghosts": (None, c_void_p),
    "qte_pair": (c_void_p, c_void_p),
    "qte_cutoff": (c_double, c_void_p),
}


def load_hook(lmp: Any, comm: Communicator) -> ctypes.CDLL:
    for my_turn in comm.rank == 0, comm.rank > 0:  # on a shared file system only rank 0 compiles
        with comm.agree():
            if my_turn:
                hook = _loaded(_built(lmp))
    return hook


def _loaded(path: Path) -> ctypes.CDLL:
    try:
        hook = ctypes.CDLL(str(path))
    except OSError as error:
        raise QteError(
            f"the hook for COMB3 does not fit this LAMMPS; delete it to compile anew: {error}"
        ) from None
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(hook, name)
        function.restype, function.argtypes = result, arguments
    return hook


def _built(lmp: Any) -> Path:
    headers = _headers(lmp)
    sizes = "BIGBIG" if lmp.extract_setting("tagint") == 8 else "SMALLBIG"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", f"-DLAMMPS_{sizes}", f"-I{headers}"]
    flags += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    chosen = shlex.split(os.environ.get("MPICXX", ""))
    build = repr([chosen, flags, lmp.version(), lmp.lib._name, lmp.get_os_info()]).encode()
    digest = hashlib.sha256(build + _SOURCE.read_bytes() + (headers / "fix.h").read_bytes()).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qte"
    library = cache / f"hook-{digest[:16]}.so"
    if not library.exists():
        _compile([*(chosen or [_mpicxx()]), *flags, str(_SOURCE)], library)
    return library


def _headers(lmp: Any) -> Path:
    wheel = next(Path(inspect.getfile(kind)) for kind in type(lmp).__mro__ if kind.__name__ == "lammps")
    headers = Path(os.environ.get("QTE_LAMMPS_INCLUDE") or wheel.parent / "include/lammps")
    if not (headers / "fix.h").exists():
        raise QteError(
            f"COMB3 needs LAMMPS's headers, but there is no fix.h in {headers}: "
            "set QTE_LAMMPS_INCLUDE to the src directory that this LAMMPS was built from"
        )
    return headers


def _mpicxx() -> str:
    """The mpich wheel's, even if its environment is not activated."""
    found = shutil.which("mpicxx", path=sysconfig.get_path("scripts")) or shutil.which("mpicxx")
    if not found:
        raise QteError("COMB3 needs the C++ compiler of LAMMPS's MPI: put mpicxx on the PATH, or set MPICXX")
    return found


def _compile(command: list[str], library: Path) -> None:
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            draft = Path(folder) / library.name
            subprocess.run([*command, "-o", draft], check=True, capture_output=True, text=True)
            draft.replace(library)  # whole or not at all, whoever else is compiling
    except (OSError, subprocess.CalledProcessError) as error:
        raise QteError(
            f"cannot compile the hook for COMB3 into {library.parent} (XDG_CACHE_HOME moves it) with "
            f"`{shlex.join(command)}`:\n{getattr(error, 'stderr', '') or error}"
        ) from None
