"""Runs LAMMPS as its own program does, with qte's styles among its own."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from qte.errors import QteError
from qte.lammps import plugin
from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.compiled.cache import CannotBuildError
from qte.lammps.compiled.host import Host
from qte.lammps.compiled.mpi_library import require_same_as_mpi4py
from qte.lammps.fix.keywords import KeywordFix
from qte.lammps.loading import MAKERS
from qte.lammps.own_pair_styles.comb3 import OwnComb3, Takes
from qte.parallel.launch import import_mpi, launched_ranks, library_name, load_mpi
from qte.parallel.openmp import share_runtime

_ON_ONE_RANK = 2  # the kind of error after which LAMMPS's program aborts
_PRINTABLE = str.maketrans("", "", "'\"$")  # LAMMPS's print would take these for syntax


def run(arguments: list[str], flags: dict[str, Any], replaces_pair_styles: bool) -> int:
    """Run LAMMPS with its `arguments` and the `flags` of qte's fix, and return the exit status."""
    world, lammps = load_modules()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would see it only in qte's callbacks
    try:
        lmp = lammps.lammps(cmdargs=arguments)
    except RuntimeError:  # LAMMPS has said why
        return 1
    fixes = []

    def make_fix(host: Host) -> KeywordFix:
        fixes.append(host.view.serial)
        return KeywordFix(host, flags)

    try:
        bridge = bridge_to(lmp)
    except QteError as error:
        if isinstance(error, CannotBuildError) and not flags:  # the input may need nothing of qte
            _print(lmp, f"WARNING: qte: LAMMPS keeps its own styles, and there is no fix qte, as {error}")
            return _run_input(lmp, world)
        if not _is_divided(lmp, world):
            raise
        print(f"qte: error: {error}", file=sys.stderr, flush=True)
        world.Abort(1)  # other partitions may be under way
    if replaces_pair_styles and lmp.extract_setting("kokkos_active"):
        _print(lmp, "qte: LAMMPS keeps its own pair styles, as KOKKOS keeps its own copy of the atoms")
        replaces_pair_styles = False
    make_comb3 = partial(OwnComb3, takes=Takes.ALWAYS if replaces_pair_styles else Takes.NEVER)
    bridge.install(
        lmp, MAKERS | {"fix": make_fix, "comb3": make_comb3}, "model" in flags, replaces_pair_styles
    )

    def conclude() -> None:
        if flags and not fixes:
            unused = ", ".join("--" + name.replace("_", "-") for name in flags)
            bridge.library.qte_log(
                lmp.lmp, f"the input has no charge fix, so {unused} did nothing".encode(), True
            )

    return _run_input(lmp, world, conclude)


def _is_divided(lmp: Any, world: Any) -> bool:
    """Whether there are several partitions."""
    return world is not None and lmp.extract_setting("world_size") < world.size


def _leave_out_plugin() -> None:
    """Keep LAMMPS from loading qte's plugin, which is not needed here and may be for another LAMMPS."""
    folders = os.environ.pop("LAMMPS_PLUGIN_PATH", "").split(os.pathsep)
    if others := [folder for folder in folders if folder and not Path(folder, plugin.FILE).is_symlink()]:
        os.environ["LAMMPS_PLUGIN_PATH"] = os.pathsep.join(others)


def _print(lmp: Any, message: str) -> None:
    """Write to the screen and the log, without the compiled part."""
    lmp.command(f'print "{message.splitlines()[0].translate(_PRINTABLE)}"')


def _run_input(lmp: Any, world: Any, conclude: Callable[[], None] = lambda: None) -> int:
    """Run the input, close LAMMPS, and return the exit status. `conclude` follows a success."""
    lmp.lib.lammps_file(lmp.lmp, None)  # the file of -in, or else the standard input
    kind_of_error = lmp.lib.lammps_get_last_error_message(lmp.lmp, ctypes.create_string_buffer(1), 1)
    if not kind_of_error:
        conclude()
    lmp.flush_buffers()
    has_others = world is not None and world.size > 1
    if kind_of_error and has_others and (kind_of_error == _ON_ONE_RANK or _is_divided(lmp, world)):
        world.Abort(1)
    lmp.close()
    return 1 if kind_of_error else 0


def build() -> str:
    """Compile the fix unless it is there, and return its path."""
    with open_quietly() as lmp:
        return os.fspath(bridge_to(lmp).library._name)


def open_quietly() -> closing[Any]:
    """An instance of LAMMPS that writes nothing."""
    return closing(load_modules()[1].lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"]))


def load_modules() -> tuple[Any, Any]:
    """All ranks of the job, or None if LAMMPS has no MPI; and LAMMPS's Python module."""
    try:
        import lammps
    except ImportError:
        raise QteError(
            "`qte lmp` needs LAMMPS's Python module: install qte's `lammps` extra, or see `qte lmp --plugin`"
        ) from None
    _leave_out_plugin()
    # The wheel has its own libgomp, whose idle threads would take the cores. Other runtimes must stay.
    if any(Path(lammps.__file__).parents[1].glob("lammps.libs/libgomp*")):
        share_runtime()
    library = _library_of(lammps)
    if library.lammps_config_has_mpi_support():
        require_same_as_mpi4py(library)
        return load_mpi().COMM_WORLD, lammps
    if launched_ranks() > 1:
        raise QteError(f"this LAMMPS has no MPI, so each of {launched_ranks()} ranks would run alone")
    return None, lammps


def _library_of(lammps: Any) -> ctypes.CDLL:
    """LAMMPS's library, loaded as its module would. If it finds its MPI by itself, mpi4py takes the same."""
    name = "liblammps.dylib" if sys.platform == "darwin" else "liblammps.so"
    beside = Path(lammps.__file__).with_name(name)
    path = str(beside) if beside.exists() else name
    with suppress(OSError):
        return ctypes.CDLL(path, ctypes.RTLD_GLOBAL)
    import_mpi()  # the wheel relies on the MPI library being loaded
    try:
        return ctypes.CDLL(path, ctypes.RTLD_GLOBAL)
    except OSError as error:
        vendor = library_name(import_mpi())
        raise QteError(f"cannot load LAMMPS's library beside mpi4py's MPI, {vendor}: {error}") from None
