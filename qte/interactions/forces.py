"""Forces with their virial."""

from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.parallel.placement import Placement


@dataclass(frozen=True)
class Forces:
    atoms: Floats  # −∇E on the owned atoms
    virial: Floats  # this rank's share of −∂E/∂ε

    def __add__(self, other: "Forces") -> "Forces":
        return Forces(self.atoms + other.atoms, self.virial + other.virial)

    def __sub__(self, other: "Forces") -> "Forces":
        return Forces(self.atoms - other.atoms, self.virial - other.virial)

    @classmethod
    def external(cls, placement: Placement, atoms: Floats) -> "Forces":
        """Of an energy that depends on where the atoms are along the open directions."""
        lever = placement.batch.lattice.onto_open @ np.einsum("na,nb->ab", placement.positions, atoms)
        return cls(atoms, lever)


@dataclass(frozen=True)
class Term:
    """A part of the energy, with its forces."""

    energy: float
    forces: Forces

    def __add__(self, other: "Term") -> "Term":
        return Term(self.energy + other.energy, self.forces + other.forces)
