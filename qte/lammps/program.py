"""Runs LAMMPS as its own program does, with qte's styles among its own."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from qte.errors import QteError
from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.compiled.build import CannotBuildError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.keywords import KeywordFix
from qte.lammps.loading import MAKERS
from qte.lammps.own_styles.comb3 import OwnComb3, Takes
from qte.parallel.launch import load_mpi

_ON_ONE_RANK = 2  # the kind of error after which LAMMPS's program aborts
_PRINTABLE = str.maketrans("", "", "'\"$")  # LAMMPS's print would take these for syntax


def run(arguments: list[str], flags: dict[str, Any], replaces_pair_styles: bool) -> int:
    """`arguments` are LAMMPS's, and `flags` the options of qte's fix. Returns the exit status."""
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
        if lmp.extract_setting("world_size") == world.size:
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
    is_divided = lmp.extract_setting("world_size") < world.size
    if kind_of_error and world.size > 1 and (kind_of_error == _ON_ONE_RANK or is_divided):
        world.Abort(1)
    lmp.close()
    return 1 if kind_of_error else 0


def build() -> str:
    """Compile the fix unless it is there, and return its path."""
    with load_modules()[1].lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"]) as lmp:
        return os.fspath(bridge_to(lmp).library._name)


def load_modules() -> tuple[Any, Any]:
    world = load_mpi().COMM_WORLD  # first, as LAMMPS's wheel does not find the MPI library by itself
    try:
        import lammps
    except ImportError:
        raise QteError("`qte lmp` needs LAMMPS's Python module: install qte's `lammps` extra") from None
    return world, lammps
