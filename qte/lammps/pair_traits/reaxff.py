"""The traits of pair_style reaxff and reaxff/qte."""

from typing import Any

import numpy as np

from qte._run.settings import Settings
from qte.errors import InputError
from qte.interactions.coulomb import Coulomb
from qte.lammps.pair_traits.base import Names, PairTraits, Values
from qte.parameters.reaxff import REAXFF_COULOMB

REAXFF_FORM = REAXFF_COULOMB | {"summation": "taper"}  # but for the taper's range


def needs_a_taper(form: dict[str, Any], values: list[Values | None], is_table: bool) -> bool:
    """Whether a file's parameters are shielded, and its `form` has no taper of their own."""
    is_shielded = form.get("kernel") == "shielded" if form else all("gamma" in v for v in values if v)
    return is_shielded and (is_table or not form)


class ReaxffTraits(PairTraits):
    """ReaxFF solves with 14.4 eV Å, but evaluates the Coulomb term with 332.06371 kcal/mol Å.

    It converts the self energy and ACKS2's term with 23.02 kcal/mol an eV.
    """

    prefix = "reax"
    has_known_electrostatics = True
    per_ev = 332.06371 / 14.4
    self_per_ev = 23.02

    def parameters_by_type(self) -> list[Values | None]:
        return self._by_type({"chi": "chi", "hardness": "eta", "gamma": "gamma", "bond_cutoff": "bcut_acks2"})

    def common_parameters(self) -> dict[str, Any]:
        return {"coulomb_form": self._coulomb_form, "bond_softness": self.pair.values["bond_softness"]}

    def coulomb_form_for(self, form: dict[str, Any], values: list[Values | None], is_table: bool) -> Any:
        return self._coulomb_form if needs_a_taper(form, values, is_table) else form

    def differing_types(self, settings: Settings, names: Names) -> list[str]:
        def is_same(ours: Any, theirs: Values | None) -> bool:
            keys = "chi", "hardness", "gamma"
            return theirs is not None and all(np.isclose(ours.get(key, 0), theirs[key]) for key in keys)

        types = zip(names, self.parameters_by_type(), strict=True)
        return [name for name, theirs in types if name and not is_same(settings.parameters[name], theirs)]

    def differing_form(self, settings: Settings) -> list[str]:
        ours, theirs = vars(settings.coulomb), vars(Coulomb(**self._coulomb_form))
        return [f"{name} {ours[name]} for {theirs[name]}" for name in ours if ours[name] != theirs[name]]

    def has_electrostatics_of(self, settings: Settings) -> bool:
        return (self.is_own or settings.mirror is None) and settings.coulomb == Coulomb(**self._coulomb_form)

    def check_beside_a_mirror(self) -> None:
        """qte's mirrored electrostatics take the place of ReaxFF's."""

    def check_beside_added_terms(self) -> None:
        if self.setup.pair("hybrid/scaled"):
            raise InputError("qte cannot tell how pair_style hybrid/scaled weights ReaxFF's electrostatics")

    def warnings(self) -> list[str]:
        found, members = [], self.setup.pairs[1:]
        if self.setup.units != "real":
            found.append("ReaxFF's energies, and so qte's, are in kcal/mol: use `units real`")
        if self.pair.is_threaded and self.pair in members[1:]:
            found.append(
                f"LAMMPS's reaxff/omp overwrites the forces of {members[0].style}, which precedes it in "
                "the hybrid: name reaxff first in pair_style"
            )
        return found

    @property
    def _coulomb_form(self) -> dict[str, Any]:
        return REAXFF_FORM | {name: self.pair.values[name] for name in ("taper_start", "cutoff")}
