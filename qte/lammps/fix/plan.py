"""What holds for the length of one of LAMMPS's runs."""

from dataclasses import dataclass

from qte._run.run import Run
from qte.errors import InputError
from qte.lammps.fix.kinds import Kinds
from qte.lammps.fix.replaced import ReplacedElectrostatics
from qte.lammps.fix.terms import AddedTerms
from qte.lammps.pair_traits import PairTraits
from qte.lammps.setup import Setup

SKIN = 1.0  # Å; of qte's own lists


@dataclass(frozen=True)
class Plan:
    run: Run
    style: PairTraits
    kinds: Kinds
    terms: AddedTerms
    potential: str | None = None  # the name of a variable
    dt: float | None = None  # fs
    field_scale: float = 1.0
    counts_starting_charges: bool = True  # or else the group is neutral, whatever is set or deposited
    keeps_net_charge: bool = False  # the total is that of the present charges, whatever was set or deleted
    drain: float | None = None  # fs, the time constant of a grounded target
    ignores_hybrid: bool = False  # it is to sum the pairs of types that a hybrid keeps from ReaxFF
    shares_layout: bool = False  # the run has the force field of qte's own pair style

    @property
    def setup(self) -> Setup:
        return self.style.setup

    @property
    def has_added_terms(self) -> bool:
        """Whether the fix adds energy to the pair style's in every step."""
        return self.terms.has_forces or self.potential is not None

    @property
    def lacks_levelling(self) -> bool:
        """Whether the Coulomb term that counts is the pair style's version of H, which is not levelled."""
        return not self.terms.has_plain and self.style.is_computed and bool(self.style.parameters_by_type())


def plan_added_terms(run: Run, style: PairTraits, kinds: Kinds, supplies_plain: bool) -> AddedTerms:
    """Choose the terms to add, and make the run reach far enough for them. Collective.

    `supplies_plain` says whether χ⁰·q + ½ q·H·q is to be qte's, in the place of the pair style's.
    """
    model = run.settings.model
    has_own = model.adds_energy or any(run.settings.field)
    weight = style.self_per_ev / style.per_ev if model.is_part_of_reaxff else 1.0
    if not (supplies_plain and style.has_known_electrostatics and style.is_computed):
        return AddedTerms(has_own, weight, supplies_plain, None)
    # A type that ReaxFF does not know has no electrostatics there, which no parameters can stand for.
    values = style.parameters_by_type()
    if strangers := [name for name, theirs in zip(kinds.names, values, strict=True) if name and not theirs]:
        raise InputError(f"{strangers[0]} is NULL for ReaxFF, so it must be NULL, or None, for qte too")
    replaced = ReplacedElectrostatics(style)
    run.extend_reach(replaced.cutoff)
    return AddedTerms(has_own, weight, True, replaced)
