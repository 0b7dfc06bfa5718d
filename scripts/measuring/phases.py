"""A job that runs an input in its own process, where qte's stopwatches can be read."""

import contextlib
import gc
from collections import Counter
from pathlib import Path
from time import perf_counter

import lammps
from mpi4py import MPI  # noqa: F401 (loads the MPI library, which LAMMPS needs to start)

import qte
from qte.parallel.profile import Profile


def last_run(folder: str) -> dict[str, float]:
    """The seconds of each phase in the last command of `in.case`, a run, and of all that is in no phase."""
    *commands, run = Path(folder, "in.case").read_text().splitlines()
    with (
        contextlib.chdir(folder),
        lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"]) as lmp,
    ):
        qte.lammps.load(lmp)
        lmp.commands_list(commands)
        before, start = _seconds(), perf_counter()
        lmp.command(f"{run} pre no post no")
        whole, phases = perf_counter() - start, _seconds() - before
    return {**phases, "LAMMPS and the calls into qte": whole - sum(phases.values())}


def _seconds() -> Counter[str]:
    """The sum of all profiles in this process. An input's fix hands out none."""
    return sum((Counter(item.seconds) for item in gc.get_objects() if type(item) is Profile), Counter())
