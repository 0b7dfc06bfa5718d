"""The traits of a pair style without a charge model. The other classes say how they differ from it."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from qte._run.settings import Settings
from qte._types import Bools, Floats
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.setup import PER_EV, PairStyle, Setup

Values = dict[str, Any]  # the parameters of one atom type
Names = Sequence[str | None]  # qte's element or label for each atom type


class Gradient(Protocol):
    """A pair style's ∂U/∂q, which the solver takes in the place of χ⁰ + H q. It overwrites q as it works."""

    def move_to(self, included: Bools) -> None: ...
    def __call__(self, charges: Floats) -> Floats: ...


class PairTraits:
    """Such a style may have a Coulomb term, as lj/cut/coul/long has, but it has no χ and no hardness."""

    prefix: ClassVar[str]  # how the names of LAMMPS's styles begin
    is_charge_model: ClassVar[bool] = False  # its ∂U/∂q is not χ⁰ + H q, and its bonds depend on the charges
    has_known_electrostatics: ClassVar[bool] = False  # qte can evaluate them, and so replace them by its own

    def __init__(self, setup: Setup, pair: PairStyle | None = None) -> None:
        self.setup, self.pair = setup, pair or PairStyle("")

    @property
    def is_own(self) -> bool:
        """Whether it is qte's own pair style, which reflects all its terms in the fix's mirror."""
        return bool(self.pair.serial)

    # Its parameters

    def parameters_by_type(self) -> list[Values | None]:
        """The charge parameters of each type, with None for a NULL type. Empty if it has none."""
        return []

    def common_parameters(self) -> dict[str, Any]:
        """What belongs to no one type, such as the Coulomb form, as `Parameters.from_dict` takes it."""
        return {}

    def coulomb_form_for(self, form: dict[str, Any], values: list[Values | None], is_table: bool) -> Any:
        """The Coulomb form for the parameters of a file, which brings `form`."""
        return form

    def differing_types(self, settings: Settings, names: Names) -> list[str]:
        """The names of the types whose charge parameters in `settings` are not the pair style's."""
        return []

    def differing_form(self, settings: Settings) -> list[str]:
        """The differences of the settings' Coulomb form from the pair style's, as in "cutoff 8 for 10"."""
        return []

    # Its energy

    @property
    def is_computed(self) -> bool:
        """False after `pair_modify compute no`, for itself or for its hybrid."""
        return all(pair.is_computed for pair in (self.pair, *self.setup.pairs[:1]))

    @property
    def per_ev(self) -> float:
        """LAMMPS's unit of energy, as the Coulomb term has it."""
        return PER_EV[self.setup.units]

    @property
    def self_per_ev(self) -> float:
        """LAMMPS's unit of energy, as the self energy has it."""
        return self.per_ev

    def has_electrostatics_of(self, settings: Settings) -> bool:
        """Whether its own terms stand for χ⁰·q + ½ q·H·q, so that qte must not add that."""
        return self.setup.pair_uses_charges

    def gradient(self, host: Host, settings: Settings) -> Gradient | None:
        """The style's own ∂U/∂q for one run, if the solver needs that."""
        return None

    # Its refusals

    def check(self) -> None:
        """Refuse what no charges can be right for."""

    def check_force_field(self, settings: Settings) -> None:
        """Refuse an equilibrator's force field unless this is its pair style: the fix adds no bonds."""
        if (given := settings.force_field) and not (self.pair.style and given.name.startswith(self.prefix)):
            raise InputError(
                f"the equilibrator has a whole force field, which needs pair_style {given.name}/qte or "
                f"{given.name}. For its charges alone, give the equilibrator the file's path"
            )

    def check_beside_a_mirror(self) -> None:
        if self.setup.pair_uses_charges and not self.is_own:
            raise InputError(
                f"pair_style {self.setup.pairs[0].style} knows no mirror images, and qte can add them only "
                "to ReaxFF, to comb3/qte and to styles without charges"
            )

    def check_beside_added_terms(self) -> None:
        """Refuse what keeps qte from adding electrostatics of its own."""

    def warnings(self) -> list[str]:
        return []

    def _by_type(self, keys: dict[str, str]) -> list[Values | None]:
        """The parameters of each type. `keys` has LAMMPS's name for each of qte's."""
        values = self.pair.values
        return [
            None if name == "NULL" else {ours: values[theirs][place] for ours, theirs in keys.items()}
            for place, name in enumerate(self.pair.elements)
        ]
