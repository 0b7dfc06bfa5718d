"""pair_style comb3/qte."""

import os
from contextlib import suppress
from enum import Enum, auto

from qte.errors import InputError
from qte.force_fields.comb3.file import CUTOFF, UnsupportedFileError
from qte.force_fields.comb3.force_field import COMB3
from qte.lammps.compiled.host import Host
from qte.lammps.fix.parameters import locate
from qte.lammps.own_pair_styles.entries import Entries
from qte.lammps.own_pair_styles.style import OwnStyle
from qte.lammps.pair_traits.comb3 import LAMMPS_FORCES, check_order_of_names
from qte.lammps.setup import PairStyle, Setup
from qte.parameters import Parameters
from qte.parameters.elements import ELEMENTS


class Takes(Enum):
    """When qte's style takes the place of `pair_style comb3`. It sees every pair_coeff, to check it."""

    ALWAYS = auto()  # `qte lmp`
    # `load` and `attach`: once the charges minimise the energy, the forces must be its gradient.
    WITH_FIX = auto()
    NEVER = auto()  # `qte lmp --pair lammps`


class OwnComb3(OwnStyle):
    name = "comb3"
    units = "metal"
    per_ev = 1.0
    coulomb_terms = "self", "coulomb", "polarisation"

    def __init__(self, host: Host, takes: Takes) -> None:
        super().__init__(host)
        self._takes = takes
        self._options: list[str] = []
        self._why_unread = ""

    def take_options(self, words: list[str]) -> None:
        if words not in (["polar_off"], ["polar_on"]):
            raise InputError("pair_style comb3 needs polar_off or polar_on, and nothing else")
        self._options = words

    def read(self, path: str, entries: Entries) -> COMB3 | None:
        self.host.set_values("ghost_cutoff", CUTOFF)
        if self._options == ["polar_on"]:
            self._why_unread = "qte has no dipoles, which polar_on asks for"
        elif strangers := [name for name in entries.names if name and name not in ELEMENTS]:
            self._why_unread = f"{strangers[0]} is no element symbol"
        else:
            try:
                force_field = COMB3(path, _library_for(path)).with_kinds(entries.own_names)
                force_field.reach(list(entries.own_names))  # refuses carbon without a library
            except UnsupportedFileError as error:
                self._why_unread = str(error)
            else:
                return force_field
        return None

    def obstacle(self, setup: Setup, pair: PairStyle) -> str | None:
        assert self.entries
        fix, takes = self.charge_fix, Takes.ALWAYS if pair.is_asked_for else self._takes
        if takes is Takes.NEVER:
            return "`--pair lammps` asks for it"
        if self.force_field is None:
            return self._why_unread
        if theirs := [other for other in setup.fixes_like("qeq/comb") if not other.serial]:
            return f"fix {theirs[0]} needs its ∂U/∂q (`qte lmp --model qeq` replaces that fix)"
        if takes is Takes.WITH_FIX and not fix:
            return "neither comb3/qte nor qte's fix is asked for"
        if fix and not fix.can_take(self.force_field, self.entries.names):
            return "qte's fix has other parameters or types than the force field"
        return None

    def check_lammps_style(self, pair: PairStyle) -> None:
        check_order_of_names(pair.elements)

    def note_on_forces(self) -> str:
        return f"the forces are the gradient of COMB3's energy. {LAMMPS_FORCES}"

    @property
    def parameters(self) -> Parameters:
        assert self.force_field
        return self.force_field.parameters


def _library_for(path: str) -> str:
    """Where LAMMPS finds lib.comb3, or else beside the force field."""
    with suppress(InputError):
        return locate("lib.comb3")
    return os.path.join(os.path.dirname(path), "lib.comb3")
