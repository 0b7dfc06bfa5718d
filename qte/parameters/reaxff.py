"""ReaxFF force fields, those for ACKS2 included, in the units of their files: kcal/mol, Å, and eV for χ.

A value has the number of its place in its entry, from 1: g1 to g39 are general, a1 to a34 belong to an
element, b to a bond, o to an off-diagonal entry, v to an angle, w to a torsion and h to a hydrogen bond.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qte._types import Bools, Floats
from qte.errors import InputError
from qte.parameters.elements import ELEMENTS
from qte.parameters.entries import collect_elements
from qte.parameters.lines import Line, split_lines
from qte.parameters.reaxff_sections import Record, Sections, first_lost, force_field_body

# ReaxFF was fitted with the Coulomb constant rounded to 14.4 eV Å.
REAXFF_COULOMB: dict[str, Any] = {"kernel": "shielded", "constant": 14.4}
_TAPER_START, _CUTOFF, _BOND_SOFTNESS, _N_GENERAL = 12, 13, 35, 39
# Force fields that were not fitted for ACKS2 have a stray 0 or 0.5 there: next to no charge would flow.
_LEAST_SOFTNESS = 1.0
# Values that enter no term, and so may be lost.
_UNUSED = {"general": (14, 19, 23, 27, 35, 37), "element": (13, 19, 23, 24, 27), "bond": (12, 16)}

Key = tuple[int, ...]  # elements, from 0


@dataclass(frozen=True, eq=False)
class ReaxFFFile:
    """A whole force field. The last index of each array is the value's number; index 0 is unused."""

    path: str
    lgvdw: bool
    names: list[str]
    general: Floats  # [g]
    elements: Floats  # [element, a]; a light element's a28 is its a11
    bonds: Floats  # [element, element, b]; zero without an entry
    has_bond: Bools  # [element, element]
    off_diagonal: Floats  # [element, element, o], with the defaults filled in
    angles: dict[Key, list[Floats]]  # by (end, centre, end), in both directions; a list's terms add up
    torsions: dict[Key, Floats]  # in both directions; -1 at both ends is a wildcard. See `torsion`
    hydrogen_bonds: dict[Key, Floats]  # by (donor, hydrogen, acceptor)
    records: dict[str, list[Record]]  # by section, those that count, for messages that name a line

    def torsion(self, *elements: int) -> Floats | None:
        """The w of a chain of four elements, if it has an entry."""
        return self.torsions.get(elements, self.torsions.get((-1, *elements[1:3], -1)))

    def mean(self, a: int) -> Floats:
        """The geometric mean ⟨a⟩ of an element's value, [element, element]. NaN if the signs differ."""
        return _geometric_mean(self.elements[:, a])

    @property
    def is_shielded(self) -> bool:
        """Whether van der Waals is shielded. The first element decides for all."""
        return bool(self.elements[0, 10] > 0.5)

    @property
    def has_inner_wall(self) -> bool:
        return bool(self.elements[0, 30] > 0.01 and self.elements[0, 32] > 0.01)

    @property
    def fingerprint(self) -> str:
        """All names and values that count, as a text that is equal for equal force fields."""
        entries = [[(r.elements, r.values) for r in records] for records in self.records.values()]
        return repr(([name.upper() for name in self.names], entries))

    def place_of(self, name: str) -> int:
        """The index of the element of this name, in any case. As in LAMMPS, three letters are enough."""
        names, wanted = [own.upper() for own in self.names], name.upper()
        places = [n for n, own in enumerate(names) if (own if wanted in names else own[:3]) == wanted]
        if not places:
            raise InputError(f"{self.path} has no element {name}, only {' '.join(self.names)}")
        if len(places) > 1:
            raise self.records["element"][places[1]].lines[0].error(f"{name} is given again; keep one set")
        return places[0]

    def check_values(self, places: Collection[int]) -> None:
        """Raise an error that names the line if a value that these elements need is not finite."""
        for section, records in self.records.items():
            for record in records:
                lost = first_lost(record, _UNUSED.get(section, ()))
                if lost is not None and all(n in places or n < 0 for n in record.elements):
                    raise record.lines[lost].error(
                        f"value {lost} of this {section} entry is no finite number"
                    )

    def charge_parameters(self, places: Mapping[str, int]) -> dict[str, Any]:
        """The form of `Parameters.to_dict`. An element in `places` takes that entry, not its own."""
        return _charge_parameters(self.records["general"][0], self.records["element"], places)


def read_charge_parameters(body: list[Line]) -> dict[str, Any]:
    """The form of `Parameters.to_dict`. The file may end, or be faulty, after its elements."""
    sections = Sections(body)
    return _charge_parameters(_read_general(sections, _CUTOFF), sections.read_elements(), {})


def parse_reaxff(path: str, text: str, lgvdw: bool = False) -> ReaxFFFile:
    """The whole force field in `text`. `path` names it in messages."""
    lines = split_lines(path, text)
    if not (body := force_field_body(lines)):
        raise lines[0].error("a ReaxFF force field starts with a title and the number of general parameters")
    sections = Sections(body)
    general, elements = _read_general(sections, _N_GENERAL), sections.read_elements()
    if not elements:
        raise general.lines[-1].error("no element follows the general parameters")
    for element in elements:
        if lgvdw and len(element.values) < 35:
            raise element.lines[-1].error("lgvdw is set, but this element has no fifth line, of 2 numbers")
        if not lgvdw and len(element.values) == 35:
            raise element.lines[-1].error("a fifth line marks a low-gradient force field: set lgvdw")
    entries = {
        "bond": sections.read_bonds(),
        "off-diagonal": sections.read_entries("off-diagonal", 2, 7 if lgvdw else 6),
        "angle": sections.read_entries("angle", 3, 7),
        "torsion": sections.read_entries("torsion", 4, 5),
        "hydrogen bond": [] if sections.has_ended else sections.read_entries("hydrogen bond", 3, 4),
    }
    records = {"general": [general], "element": elements}
    records |= {name: _entries_in_force(name, found, len(elements)) for name, found in entries.items()}
    file = _assemble(path, lgvdw, records)
    if not (file.is_shielded or file.has_inner_wall):
        line = elements[0].lines[10]
        raise line.error("the first element gives van der Waals neither shielding nor an inner wall")
    return file


def _read_general(sections: Sections, needed: int) -> Record:
    general = sections.read_general()
    if (count := len(general.values) - 1) < needed:
        raise general.lines[0].error(
            f"a ReaxFF force field has over {needed - 1} general parameters, not {count}"
        )
    taper_start, cutoff = general.values[_TAPER_START], general.values[_CUTOFF]
    if not 0 <= taper_start < cutoff < math.inf:
        raise general.lines[_CUTOFF].error(f"a taper cannot run from {taper_start} to {cutoff} Å")
    return general


def _entries_in_force(section: str, records: list[Record], n_elements: int) -> list[Record]:
    """The entries that count: not those for elements that the file lacks, nor those that are replaced."""
    if section == "torsion":  # a wildcard at either end is one at both
        records = [
            Record((-1, *r.elements[1:3], -1), r.values, r.lines) if -1 in r.elements else r for r in records
        ]
    records = [record for record in records if max(record.elements) < n_elements]
    if section == "angle":
        return [record for record in records if not abs(record.values[2]) <= 0.001]
    if section == "off-diagonal":
        return records
    if section == "hydrogen bond":
        return [r for r in {r.elements: r for r in records}.values() if not r.values[1] <= 0]
    return list({min(r.elements, r.elements[::-1]): r for r in records}.values())


def _assemble(path: str, lgvdw: bool, records: dict[str, list[Record]]) -> ReaxFFFile:
    elements = np.array([[*record.values, 0.0, 0.0][:35] for record in records["element"]])
    elements[:, 28] = np.where(elements[:, 3] < 21, elements[:, 11], elements[:, 28])
    n = len(elements)
    bonds, has_bond = np.zeros((n, n, 17)), np.zeros((n, n), bool)
    for key, values in _in_both_directions(records["bond"]):
        bonds[key], has_bond[key] = values, True
    angles = defaultdict(list)
    for key, values in _in_both_directions(records["angle"]):
        angles[key].append(values)
    return ReaxFFFile(
        path=path,
        lgvdw=lgvdw,
        names=[record.lines[0].fields[0] for record in records["element"]],
        general=np.array(records["general"][0].values),
        elements=elements,
        bonds=bonds,
        has_bond=has_bond,
        off_diagonal=_off_diagonal(elements, records["off-diagonal"]),
        angles=dict(angles),
        torsions=dict(_in_both_directions(records["torsion"])),
        hydrogen_bonds={record.elements: np.array(record.values) for record in records["hydrogen bond"]},
        records=records,
    )


def _in_both_directions(records: list[Record]) -> list[tuple[Key, Floats]]:
    return [(key, np.array(r.values)) for r in records for key in sorted({r.elements, r.elements[::-1]})]


def _off_diagonal(elements: Floats, records: list[Record]) -> Floats:
    pairs = np.zeros((len(elements), len(elements), 8))
    for o, a in (1, 5), (2, 4), (3, 9), (7, 33):
        pairs[..., o] = _geometric_mean(elements[:, a])
    for o, a in (4, 1), (5, 7), (6, 17):
        pairs[..., o] = (elements[:, a, None] + elements[:, a]) / 2
    for key, values in _in_both_directions(records):
        for o, value in enumerate(values):
            if value > 0 or (o == 7 and value == 0):
                pairs[key][o] = value
    return pairs


def _geometric_mean(values: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.sqrt(np.outer(values, values))


def _charge_parameters(general: Record, elements: list[Record], places: Mapping[str, int]) -> dict[str, Any]:
    named = [(record.lines[0].fields[0].capitalize(), record) for record in elements]  # LAMMPS ignores case
    named = [(name, record) for name, record in named if name not in places]
    entries = []
    for name, record in named + [(name, elements[place]) for name, place in places.items()]:
        a = record.values
        if name in ELEMENTS:
            values = {"chi": a[14], "hardness": 2 * a[15], "gamma": a[6], "bond_cutoff": a[23]}
            entries.append((record.lines[0], name, values))
    g = general.values
    softness = g[_BOND_SOFTNESS] if len(g) > _BOND_SOFTNESS else math.nan
    return collect_elements(entries, general.lines[0].path) | {
        "bond_softness": softness if _LEAST_SOFTNESS < softness < math.inf else None,
        "coulomb_form": REAXFF_COULOMB | {"cutoff": g[_CUTOFF], "taper_start": g[_TAPER_START]},
    }
