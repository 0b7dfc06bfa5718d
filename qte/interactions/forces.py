"""Forces with their virial."""

from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.parallel.frame import Frame


@dataclass(frozen=True)
class Forces:
    atoms: Floats  # −∇E on the owned atoms
    virial: Floats  # this rank's share of −∂E/∂ε

    def __add__(self, other: "Forces") -> "Forces":
        return Forces(self.atoms + other.atoms, self.virial + other.virial)

    @classmethod
    def external(cls, frame: Frame, atoms: Floats) -> "Forces":
        """Of an energy that depends on where the atoms are along the open directions."""
        lever = frame.batch.lattice.onto_open @ np.einsum("na,nb->ab", frame.positions, atoms)
        return cls(atoms, lever)
