"""The terms of a charge model's energy, once its charges are solved."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from qte._types import Floats
from qte.terms.tally import Tally, add_up


class Role(Enum):
    """Whose a term is. A force field or an engine weighs each role, as it may have that part already."""

    ELECTROSTATICS = auto()  # χ⁰·q + ½ q·H·q
    MODEL = auto()  # what a model adds to that, such as the energy in SQE's bonds
    FIELD = auto()  # of the settings' uniform field
    POTENTIAL = auto()  # of the caller's potential, and of an engine's own field


Weights = Mapping[Role, float]  # a role that is missing weighs 0
WHOLE: Weights = dict.fromkeys(Role, 1.0)


@dataclass(frozen=True, slots=True)
class ModelTerm:
    """Its energy is known from the solve. Its forces cost a pass over the pairs, so they wait for a call."""

    name: str
    role: Role
    energies: Floats  # eV, of each owned atom
    forces: Callable[[bool], Tally] | None = None  # collective; takes whether the virial is wanted by atom


def tally_energies(terms: Iterable[ModelTerm], weights: Weights) -> Tally:
    counted = (term for term in terms if weights.get(term.role))
    return add_up(weights[term.role] * Tally.of_energies(term.name, term.energies) for term in counted)


def tally_forces(terms: Iterable[ModelTerm], weights: Weights, virial_by_atom: bool = False) -> Tally:
    """All ranks call this together."""
    return add_up(
        weights[term.role] * term.forces(virial_by_atom)
        for term in terms
        if term.forces and weights.get(term.role)
    )
