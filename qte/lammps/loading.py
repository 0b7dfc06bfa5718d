"""Makes `fix … qte` and qte's pair styles known to an instance of LAMMPS."""

from functools import partial
from typing import Any

from qte.lammps.bond_output import OUTPUT_MAKERS
from qte.lammps.compiled.bridge import Makers, bridge_to
from qte.lammps.fix.keywords import KeywordFix
from qte.lammps.own_pair_styles.comb3 import OwnComb3, Takes
from qte.lammps.own_pair_styles.reaxff import OwnReaxff

MAKERS: Makers = {
    "fix": partial(KeywordFix, flags={}),
    "reaxff": OwnReaxff,
    "comb3": partial(OwnComb3, takes=Takes.WITH_FIX),
    **OUTPUT_MAKERS,
}


def load(lmp: Any) -> None:
    """From now on this `lammps.lammps` knows `fix ID group qte MODEL …` and the pair styles `…/qte`.

    All its ranks must call this together. The first call on a machine compiles the fix.
    """
    bridge_to(lmp).install(lmp, MAKERS)
