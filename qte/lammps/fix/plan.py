"""What holds for the length of one of LAMMPS's runs."""

from dataclasses import dataclass

import numpy as np

from qte._run.run import Run
from qte._run.settings import Settings
from qte.errors import InputError
from qte.interactions.coulomb import Coulomb
from qte.lammps.fix.force_field import by_kind, coulomb_form_of, values_of
from qte.lammps.fix.kinds import Kinds
from qte.lammps.fix.terms import AddedTerms
from qte.lammps.setup import REAXFF_PER_EV, REAXFF_SELF_PER_EV, PairStyle, Setup
from qte.models import QEq

_SHARED = "chi", "hardness", "gamma"  # the parameters that ReaxFF has too


@dataclass(frozen=True)
class Plan:
    run: Run
    kinds: Kinds
    terms: AddedTerms
    potential: str | None = None  # the name of a variable
    dt: float | None = None  # fs
    field_scale: float = 1.0
    counts_starting_charges: bool = True  # or else the group is neutral, whatever is set or deposited


def differences_from_reaxff(settings: Settings, kinds: Kinds, reaxff: PairStyle) -> list[str]:
    """The names of the types whose χ, J or γ is not the force field's."""
    return [
        name
        for name, theirs in zip(kinds.names, values_of(reaxff), strict=True)
        if name
        and not (
            theirs and all(np.isclose(settings.parameters[name].get(key, 0), theirs[key]) for key in _SHARED)
        )
    ]


def is_reaxffs_form(settings: Settings, reaxff: PairStyle) -> bool:
    return settings.mirror is None and settings.coulomb == Coulomb(**coulomb_form_of(reaxff))


def added_terms(run: Run, setup: Setup, kinds: Kinds, supplies_plain: bool) -> AddedTerms:
    """`supplies_plain`: whether χ⁰·q + ½ q·H·q is to be qte's, in the place of the pair style's."""
    model, reaxff = run.settings.model, setup.pair("reax")
    has_own = model.adds_energy or any(run.settings.field)
    weight = REAXFF_SELF_PER_EV / REAXFF_PER_EV if reaxff and model.is_part_of_reaxff else 1.0
    if not (supplies_plain and reaxff):
        return AddedTerms(has_own, weight, supplies_plain, None)
    # A type that ReaxFF does not know has no electrostatics there, which no parameters can stand for.
    values = values_of(reaxff)
    if strangers := [name for name, theirs in zip(kinds.names, values, strict=True) if name and not theirs]:
        raise InputError(f"{strangers[0]} is NULL for ReaxFF, so it must be NULL, or None, for qte too")
    elements = ["H" if theirs else None for theirs in values]  # QEq takes no notice of them
    parameters, names = by_kind(elements, values, {"coulomb_form": coulomb_form_of(reaxff)})
    unset = dict.fromkeys(["coulomb", "field", "mirror", "total_charge", "tolerance", "max_iterations"])
    settings = Settings.checked(model=QEq(), parameters=parameters, skin=run.settings.skin, **unset)
    return AddedTerms(has_own, weight, True, (Run(run.comm, settings, run.context.threads), Kinds(names)))
