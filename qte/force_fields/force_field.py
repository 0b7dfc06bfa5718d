"""What every force field provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

from qte.equations.model import Model
from qte.interactions.coulomb import Coulomb
from qte.interactions.coulomb_terms import CoulombTerms, coulomb_terms
from qte.parallel.layout import Layout
from qte.parameters import Parameters
from qte.solvers.protocols import NonlinearEnergy
from qte.terms.term import Term


class ForceField(ABC):
    """An immutable description, which makes the terms for each layout.

    The members below are not public: they are the protocol between a force field and its run.
    `kinds` are the names of a layout's elements or labels, in its order.
    """

    name: ClassVar[str]  # stored in restart files
    has_electrostatics: ClassVar[bool]  # its terms have the self and Coulomb energies; else qte adds its own
    wants_levelling: ClassVar[bool] = False  # of its Coulomb term, in hard collisions
    entry_names: Mapping[str, str] = {}  # the file's name for each kind that is called otherwise there

    @cached_property
    def parameters(self) -> Parameters:
        """The parameters of the charges for each element or kind, with the Coulomb form."""
        return self.charge_parameters()

    @abstractmethod
    def charge_parameters(self) -> Parameters:
        """Make the `parameters`, at their first use."""

    @abstractmethod
    def reach(self, kinds: list[str]) -> float:
        """How far in Å from an atom its terms need ghosts. Raises if the force field lacks a kind."""

    @abstractmethod
    def terms(self, layout: Layout, kinds: list[str], with_electrostatics: bool) -> list[Term]:
        """Make its terms on a layout. Collective.

        They include its self and Coulomb energies only `with_electrostatics`; otherwise qte's
        χ⁰·q + ½ q·H·q takes their place.
        """

    @abstractmethod
    def weight_of_added_energy(self, model: Model) -> float:
        """The factor on what a charge model adds, where the force field has rounded units of its own."""

    @abstractmethod
    def warnings(self, kinds: list[str]) -> list[str]:
        """What a user should know about these kinds together."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """All that it needs without its files, in types that JSON can hold; `entry_names` aside."""

    @classmethod
    @abstractmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""

    def check(self, model: Model, parameters: Parameters, coulomb: Coulomb) -> None:
        """Refuse settings that the force field cannot work with."""
        return None

    def coulomb_terms(self, coulomb: Coulomb, parameters: Parameters, kinds: list[str]) -> CoulombTerms:
        """The H that the charges are solved with."""
        return coulomb_terms(coulomb, parameters, kinds)

    def nonlinear_part(self, terms: list[Term]) -> NonlinearEnergy | None:
        """What its terms have in the charges beyond χ⁰·q + ½ q·H·q, if anything."""
        return None

    def with_kinds(self, entry_names: Mapping[str, str]) -> Self:
        """A copy in which these kinds take the file's entries of those names, as LAMMPS's types do."""
        renamed = copy.copy(self)
        renamed.entry_names = dict(entry_names)
        vars(renamed).pop("parameters", None)  # cached under the old names
        return renamed

    def entry_name(self, kind: str) -> str:
        return self.entry_names.get(kind, kind)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self is other or (self.entry_names == other.entry_names and self.to_dict() == other.to_dict())
