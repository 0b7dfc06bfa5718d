"""Makes `fix … qte` known to an instance of LAMMPS."""

from functools import partial
from typing import Any

from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.fix.keywords import KeywordFix


def load(lmp: Any) -> None:
    """From now on this `lammps.lammps` knows `fix ID group qte MODEL …`, also after `clear`.

    All its ranks must call this together. The first call on a machine compiles the fix.
    """
    bridge_to(lmp).install(lmp, partial(KeywordFix, flags={}))
