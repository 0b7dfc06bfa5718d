"""One pass that fills both H and the overlaps of QTE and QTE+."""

from dataclasses import dataclass

from qte._kernels.matrix import PairMatrix
from qte._types import Floats
from qte.interactions.hardness import Hardness
from qte.interactions.table import Table


@dataclass(frozen=True)
class JointFill:
    """The two matrices lie on one list, and have the distances and look-ups in common: most of the work."""

    hardness: Hardness  # on the overlaps' list
    table: Table  # in float32: the overlap and the Coulomb interaction, side by side

    def fill(self, overlaps: PairMatrix) -> Floats:
        """Fill both matrices where they were last placed, and return Σ_j S_ij² by site."""
        squares = overlaps.float32_fill_squares(self.hardness.matrix)
        self.hardness.accept_fill()
        return squares
