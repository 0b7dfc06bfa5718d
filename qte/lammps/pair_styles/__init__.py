"""What the charge fix must know of the pair style beside it, with one class for each force field."""

from qte.lammps.pair_styles.comb3 import Comb3
from qte.lammps.pair_styles.plain import Plain
from qte.lammps.pair_styles.reaxff import Reaxff
from qte.lammps.pair_styles.streitz import Streitz
from qte.lammps.setup import Setup

__all__ = ["Plain", "style_of"]


def style_of(setup: Setup) -> Plain:
    """The pair style, or the member of a hybrid, that has a charge model."""
    for kind in Reaxff, Comb3, Streitz:
        if pair := setup.pair(kind.prefix):
            return kind(setup, pair)
    return Plain(setup)
