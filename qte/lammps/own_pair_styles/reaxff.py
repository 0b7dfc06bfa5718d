"""pair_style reaxff/qte."""

import os
from typing import ClassVar

from qte._checks import one_of
from qte.errors import InputError
from qte.force_fields.reaxff.force_field import ReaxFF, control_of, file_of, pairs_with_other_forces
from qte.force_fields.reaxff.units import KCAL_PER_MOL
from qte.lammps.compiled.host import Host
from qte.lammps.fix.parameters import locate
from qte.lammps.own_pair_styles.entries import Entries
from qte.lammps.own_pair_styles.style import OwnStyle
from qte.lammps.setup import NO, YES, Command, PairStyle, Setup

_SWITCHES = {"checkqeq": True, "enobonds": True, "lgvdw": False, "list/blocking": False}
# These have no effect, as qte's lists grow, and its table is always fine enough.
_SIZES = "safezone", "mincap", "minhbonds", "tabulate"
_CHARGE_FIXES = "qeq/reax", "qeq/shielded", "qeq/rel/reax", "qtpie/reax", "acks2/reax"


class OwnReaxff(OwnStyle):
    name = "reaxff"
    units = "real"
    per_ev = 1 / KCAL_PER_MOL
    coulomb_terms = "coulomb", "self"
    places: ClassVar[dict[str, int]] = {
        "bond": 1,
        "coordination": 2,
        "lone_pair": 3,
        "angle": 5,
        "penalty": 6,
        "coalition": 7,
        "hydrogen_bond": 8,
        "torsion": 9,
        "conjugation": 10,
        "van_der_waals": 11,
        "coulomb": 12,
        "self": 14,
    }
    force_field: ReaxFF | None

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._control: str | None = None
        self._switches = dict(_SWITCHES)

    def take_options(self, words: list[str]) -> None:
        if len(words) % 2 == 0:
            raise InputError("pair_style reaxff needs a control file or NULL, and then keywords with values")
        switches = dict(_SWITCHES)
        for keyword, value in zip(words[1::2], words[2::2], strict=True):
            if one_of("a keyword of pair_style reaxff", keyword, [*_SWITCHES, *_SIZES]) in _SWITCHES:
                switches[keyword] = one_of(keyword, value, YES + NO) in YES
            elif not _is_size(value):
                raise InputError(f"{keyword} must be a number, and not negative, unlike {value}")
        with self.host.comm.agree():
            self._control = None if words[0] == "NULL" else os.path.abspath(locate(words[0]))
        self._switches = switches

    def read(self, path: str, entries: Entries) -> ReaxFF:
        lgvdw, enobonds = self._switches["lgvdw"], self._switches["enobonds"]
        force_field = ReaxFF(path, control=self._control, lgvdw=lgvdw, enobonds=enobonds)
        force_field = force_field.with_kinds(entries.own_names)
        force_field.reach(list(entries.own_names))  # refuses the entries that are missing or unusable
        file, control = file_of(force_field), control_of(force_field)
        rows = [name and file.elements[file.place_of(name)] for name in entries.names]
        for name, column, factor in ("chi", 14, 1), ("eta", 15, 2), ("gamma", 6, 1), ("bcut_acks2", 23, 1):
            self.host.set_values(name, [0.0 if row is None else factor * row[column] for row in rows])
        for name, place in ("taper_start", 12), ("cutoff", 13), ("bond_softness", 35):
            self.host.set_values(name, file.general[place])
        self.host.set_values(
            "ghost_cutoff", max(file.general[13], control.hbond_cutoff, control.nbrhood_cutoff)
        )
        return force_field

    def obstacle(self, setup: Setup, pair: PairStyle) -> str | None:
        theirs = [fix for fix in setup.fixes_like(*_CHARGE_FIXES) if not fix.serial]
        if self._switches["checkqeq"] and not self.charge_fix and len(theirs) != 1:
            return "`checkqeq yes` asks for exactly one of ReaxFF's charge fixes"
        for fix in theirs:
            if fix.style.startswith("acks2"):
                return f"fix {fix} has terms that only LAMMPS's style adds (`--model acks2` has them too)"
            if "NULL" in pair.elements and self._may_hold_null_types(setup, fix):
                return f"the group of fix {fix} has a NULL type, which only LAMMPS's list hides from it"
        return None

    def note_on_forces(self) -> str:
        assert self.force_field
        assert self.entries
        pairs = pairs_with_other_forces(self.force_field, list(self.entries.own_names))
        return (
            "the forces are the gradient of ReaxFF's energy. Those of LAMMPS's style are not at a torsion "
            "with a straight angle" + (f", nor where {', '.join(pairs)} have a π bond" if pairs else "")
        )

    def _may_hold_null_types(self, setup: Setup, fix: Command) -> bool:
        assert self.entries
        host, groups = self.host, [adder.group_bit for adder in setup.fixes_like("deposit", "pour", "widom")]
        strangers = host.in_group(fix.group_bit) & ~self.entries.takes_part(host.types)
        return fix.group_bit in (1, *groups) or host.comm.any(strangers.any())


def _is_size(word: str) -> bool:
    try:
        return float(word) >= 0
    except ValueError:
        return False
