"""What the charge fix must know of the pair style beside it: its parameters, its terms and its units.

These classes only describe a style, be it LAMMPS's or qte's. Those that compute are in own_pair_styles.
"""

from qte.lammps.pair_traits.base import PairTraits
from qte.lammps.pair_traits.comb3 import Comb3Traits
from qte.lammps.pair_traits.reaxff import ReaxffTraits
from qte.lammps.pair_traits.streitz import StreitzTraits
from qte.lammps.setup import Setup

__all__ = ["PairTraits", "traits_of"]


def traits_of(setup: Setup) -> PairTraits:
    """The traits of the pair style, or of that member of a hybrid which has a charge model."""
    for kind in ReaxffTraits, Comb3Traits, StreitzTraits:
        if pair := setup.pair(kind.prefix):
            return kind(setup, pair)
    return PairTraits(setup)
