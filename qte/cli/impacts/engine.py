"""A LAMMPS instance on this rank alone, with the styles of `qte lmp`."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qte.errors import QteError
from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.loading import MAKERS
from qte.lammps.program import load_modules
from qte.parallel.launch import import_mpi

_SOURCE_LINE = re.compile(r"^ERROR( on proc \d+)?: (qte: )?| \([^()]*\.(cpp|h):\d+\)")
# LAMMPS warns of a hexagonal cell, of a second compute cluster/atom, and of each inflection in a table.
_HARMLESS = re.compile(r"Triclinic box skew|More than one compute|force values in table|at inflection points")


class LammpsError(QteError):
    """LAMMPS has stopped with an error."""


@contextmanager
def open_lammps(log: str = "none", **variables: object) -> Iterator[Any]:
    """Yield a `lammps.lammps` with these index variables. Its errors are raised as `LammpsError`.

    It has one thread, since the order of a sum would otherwise depend on the machine.
    """
    world, lammps = load_modules()
    alone = import_mpi().COMM_SELF if world else None
    arguments = ["-log", log, "-screen", "none", "-echo", "none", "-nocite"]
    arguments += [word for name, value in variables.items() for word in ("-var", name, str(value))]
    with _one_thread(), lammps.lammps(cmdargs=arguments, comm=alone) as lmp:
        bridge_to(lmp).install(lmp, MAKERS, replaces_pair_styles=True)
        try:
            yield lmp
        except Exception as error:
            if type(error) not in (Exception, lammps.MPIAbortException):  # the two that LAMMPS raises
                raise
            message = str(getattr(error, "message", error)).splitlines()[0]
            raise LammpsError(_SOURCE_LINE.sub("", message)) from None


def warnings_in(log: str) -> list[str]:
    """The different warnings of a LAMMPS log."""
    with open(log, encoding="utf-8", errors="replace") as lines:
        found = [line.split(": ", 1)[1].strip() for line in lines if line.startswith("WARNING: ")]
    texts = (_SOURCE_LINE.sub("", text).removeprefix("qte: ") for text in found)
    return [text for text in dict.fromkeys(texts) if not _HARMLESS.search(text)]


@contextmanager
def _one_thread() -> Iterator[None]:
    """LAMMPS takes one thread if OMP_NUM_THREADS is not set."""
    setting = os.environ.pop("OMP_NUM_THREADS", None)
    try:
        yield
    finally:
        if setting is not None:
            os.environ["OMP_NUM_THREADS"] = setting
