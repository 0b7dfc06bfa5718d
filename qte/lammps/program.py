"""Runs LAMMPS as its own program does, with qte's fix among its styles."""

import ctypes
import os
import signal
import sys
from typing import Any

from qte.errors import QteError
from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.compiled.host import Host
from qte.lammps.fix.keywords import KeywordFix
from qte.parallel.launch import load_mpi

_ON_ONE_RANK = 2  # the kind of error after which LAMMPS's program aborts


def run(arguments: list[str], flags: dict[str, Any]) -> int:
    """`arguments` are LAMMPS's, and `flags` qte's options. Returns the exit status."""
    world, lammps = _modules()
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
    except QteError:
        if lmp.extract_setting("world_size") == world.size:
            raise
        print(f"qte: error: {sys.exception()}", file=sys.stderr, flush=True)
        world.Abort(1)  # other partitions may be under way
    bridge.install(lmp, make_fix, replaces_charge_fixes="model" in flags)
    lmp.lib.lammps_file(lmp.lmp, None)  # the file of -in, or else the standard input
    kind_of_error = lmp.lib.lammps_get_last_error_message(lmp.lmp, ctypes.create_string_buffer(1), 1)
    if flags and not fixes and not kind_of_error:
        unused = ", ".join(f"--{name}" for name in flags)
        bridge.library.qte_log(
            lmp.lmp, f"the input has no charge fix, so {unused} did nothing".encode(), True
        )
    lmp.flush_buffers()
    is_divided = lmp.extract_setting("world_size") < world.size
    if kind_of_error and world.size > 1 and (kind_of_error == _ON_ONE_RANK or is_divided):
        world.Abort(1)
    lmp.close()
    return 1 if kind_of_error else 0


def build() -> str:
    """Compile the fix unless it is there, and return its path."""
    with _modules()[1].lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"]) as lmp:
        return os.fspath(bridge_to(lmp).library._name)


def _modules() -> tuple[Any, Any]:
    world = load_mpi().COMM_WORLD  # first, as LAMMPS's wheel does not find the MPI library by itself
    try:
        import lammps
    except ImportError:
        raise QteError("`qte lmp` needs LAMMPS's Python module: install qte's `lammps` extra") from None
    return world, lammps
