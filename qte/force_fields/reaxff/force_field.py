"""ReaxFF as a whole potential."""

import os
from dataclasses import asdict
from typing import Any, Self

from qte.equations.model import Model
from qte.errors import InputError
from qte.force_fields.force_field import ForceField
from qte.force_fields.reaxff.bonded import Bonded
from qte.force_fields.reaxff.checks import check_elements, light_and_heavy_pi_pairs, pairs_without_entry
from qte.force_fields.reaxff.control import Control, read_control
from qte.force_fields.reaxff.entries import BondedParameters, select_parameters
from qte.force_fields.reaxff.nonbonded import Nonbonded
from qte.force_fields.reaxff.units import COULOMB_ENERGY_PER_EV, SELF_ENERGY_PER_EV
from qte.parallel.layout import Layout
from qte.parameters import Parameters
from qte.parameters.lines import file_name, read_text
from qte.parameters.reaxff import ReaxFFFile, parse_reaxff
from qte.terms.term import Term


class ReaxFF(ForceField):
    """The ReaxFF force field in the file `path`, to go where an `Equilibrator` takes its parameters.

    Its energy is that of LAMMPS's `pair_style reaxff`, in eV, and the options are that style's: `control` is
    the path of a control file, `lgvdw` is for files with the low-gradient correction, and without `enobonds`
    an atom that has no bond has no energy of its own.
    """

    name = "reaxff"
    has_electrostatics = True
    wants_levelling = True

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        control: str | os.PathLike[str] | None = None,
        lgvdw: bool = False,
        enobonds: bool = True,
    ) -> None:
        for option, value in ("lgvdw", lgvdw), ("enobonds", enobonds):
            if value not in (True, False):
                raise InputError(f"{option} must be True or False, not {value!r}")
        settings = Control() if control is None else read_control(file_name(control))
        self._set_up(file_name(path), read_text(file_name(path)), settings, bool(lgvdw), bool(enobonds))

    def _set_up(self, path: str, text: str, control: Control, lgvdw: bool, enobonds: bool) -> None:
        self._text, self._file = text, parse_reaxff(path, text, lgvdw)
        self._control, self._enobonds = control, enobonds

    def charge_parameters(self) -> Parameters:
        """The charge parameters in the file, by element."""
        renamed = {kind: self._file.place_of(name) for kind, name in self.entry_names.items()}
        return Parameters.from_dict(self._file.charge_parameters(renamed))

    def reach(self, kinds: list[str]) -> float:
        return max(float(self._file.general[13]), self._bonded_parameters(kinds).depth)

    def terms(self, layout: Layout, kinds: list[str], with_electrostatics: bool) -> list[Term]:
        return [
            Bonded(layout, self._bonded_parameters(kinds)),
            Nonbonded(layout, self._file, self._places(kinds), with_electrostatics),
        ]

    def weight_of_added_energy(self, model: Model) -> float:
        return SELF_ENERGY_PER_EV if model.is_part_of_reaxff else COULOMB_ENERGY_PER_EV

    def warnings(self, kinds: list[str]) -> list[str]:
        found = pairs_without_entry(self._file, self._places(kinds))
        if kinds and (ignored := self._control.ignored):
            found.append(f"these keywords of ReaxFF's control file have no effect: {', '.join(ignored)}")
        return found

    def _bonded_parameters(self, kinds: list[str]) -> BondedParameters:
        return select_parameters(self._file, self._control, tuple(self._places(kinds)), self._enobonds)

    def _places(self, kinds: list[str]) -> list[int]:
        """Each kind's index in the file, whose entries for them must be usable."""
        places = [self._file.place_of(self.entry_name(kind)) for kind in kinds]
        check_elements(self._file, tuple(places))
        return places

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": os.path.basename(self._file.path),
            "text": self._text,
            "control": {name: value for name, value in asdict(self._control).items() if name != "ignored"},
            "lgvdw": self._file.lgvdw,
            "enobonds": self._enobonds,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        force_field, control = cls.__new__(cls), Control(**stored["control"])
        force_field._set_up(stored["file"], stored["text"], control, stored["lgvdw"], stored["enobonds"])
        return force_field

    def __eq__(self, other: object) -> bool:
        """Whether the numbers are the same, whatever the files are called and however they are typed."""
        if not isinstance(other, ReaxFF):
            return NotImplemented
        return self is other or self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        return self._file.fingerprint, self._control, self._enobonds, self.entry_names

    def __repr__(self) -> str:
        return f"<ReaxFF of {' '.join(self._file.names)}>"


# What LAMMPS's pair style needs besides the protocol. As methods, these would be public.


def file_of(force_field: ReaxFF) -> ReaxFFFile:
    return force_field._file


def control_of(force_field: ReaxFF) -> Control:
    return force_field._control


def pairs_with_other_forces(force_field: ReaxFF, kinds: list[str]) -> list[str]:
    """The pairs, as in "C–S", whose π bonds get forces from LAMMPS that are not the energy's gradient."""
    return light_and_heavy_pi_pairs(force_field._file, force_field._places(kinds))
