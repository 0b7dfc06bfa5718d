"""Energy, forces and virial: what every term of the energy gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from qte._types import Floats
from qte.parallel.placement import Placement


@dataclass(frozen=True)
class Tally:
    """This rank's part, in eV and Å. Tallies add up and scale; an array that is None counts as zero.

    Over all ranks, `terms` and `energies` add up to the same energy, and `virials` to `virial`.
    With a mirror all of it is half that of the doubled slab, so an atom on the plane has half its own.
    """

    terms: dict[str, float] = field(default_factory=dict)  # all ranks have the same names, in one order
    energies: Floats | None = None  # [owned atom]
    forces: Floats | None = None  # [owned atom, axis]
    virial: Floats | None = None  # [a, b] = Σ arm_a force_b = −∂E/∂ε
    virials: Floats | None = None  # [owned atom, a, b], only on request

    def __add__(self, other: "Tally") -> "Tally":
        terms = self.terms | {name: self.terms.get(name, 0.0) + part for name, part in other.terms.items()}
        return Tally(terms, *map(_add, self._arrays, other._arrays))

    def __rmul__(self, weight: float) -> "Tally":
        if weight == 1:
            return self
        terms = {name: weight * part for name, part in self.terms.items()}
        return Tally(terms, *(None if array is None else weight * array for array in self._arrays))

    def __sub__(self, other: "Tally") -> "Tally":
        return self + -1.0 * other

    @property
    def _arrays(self) -> tuple[Floats | None, ...]:
        return self.energies, self.forces, self.virial, self.virials

    @classmethod
    def of_energies(cls, name: str, energies: Floats) -> "Tally":
        return cls({name: float(energies.sum())}, energies)

    @classmethod
    def of_external_forces(cls, placement: Placement, forces: Floats, virial_by_atom: bool) -> "Tally":
        """The forces and virial of an energy that depends on where the atoms are along the open axes."""
        arms = np.einsum("ab,nb->na", placement.batch.lattice.onto_open, placement.positions)
        virials = np.einsum("na,nb->nab", arms, forces) if virial_by_atom else None
        return cls(forces=forces, virial=np.einsum("na,nb->ab", arms, forces), virials=virials)


def add_up(tallies: Iterable[Tally]) -> Tally:
    return sum(tallies, Tally())


def _add(a: Floats | None, b: Floats | None) -> Floats | None:
    return b if a is None else a if b is None else a + b
