"""LAMMPS's data files."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qte._text.fields import fields_of, is_number, parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.errors import InputError, warn
from qte.io.frame import DataFile, Frame
from qte.io.read.columns import Columns, Rows
from qte.io.read.hints import Hints
from qte.io.read.lammps_atoms import build_atoms, check_units
from qte.io.read.records import parse_count

# The columns before x y z.
_STYLES = {
    "atomic": ("id", "type"),
    "charge": ("id", "type", "q"),
    "molecular": ("id", "mol", "type"),
    "full": ("id", "mol", "type", "q"),
}
_SAME_COLUMNS = {"bond": "molecular", "angle": "molecular"}
_OTHER_STYLES = re.compile(
    "amoeba|apip|body|bpm|dielectric|dipole|[emt]?dpd|electron|ellipsoid|hybrid|line|oxdna|peri|rheo|smd|sph"
    "|sphere|spin|template|tri|wavepacket"
)
# Sections, and the header's word for the number of their rows.
_COUNTED = {name: name.lower() for name in ("Atoms", "Bonds", "Angles", "Dihedrals", "Impropers")}
# A section's name is a line of words without numbers, unlike a row that starts with a type label.
# That of a fix is any word, or any words between blank lines.
_SECTION = re.compile(r"[A-Z][A-Za-z0-9]*( [A-Z][A-Za-z]*)*|[A-Za-z_]\S*")
_WORDS = re.compile(r"[A-Za-z_]\S*( [A-Za-z_]\S*)*")

Header = dict[str, tuple[int, list[str]]]  # the line and the numbers of each entry, by the words after them


class _Section(NamedTuple):
    line: int
    comment: str
    rows: Rows


def split(lines: Lines) -> Iterator[list[str]]:
    yield lines.rest()


def parse(lines: list[str], hints: Hints) -> Frame:
    if units := re.search(r"units = (\w+)", lines[0]):  # as write_data records them
        check_units(units[1], 1)
    sections = _sections(lines)
    header = _header(sections[""].rows)
    if "Atoms" not in sections or not header.keys() >= {"atoms", "atom types"}:
        raise InputError("a data file needs a title, the lines 'N atoms' and 'N atom types', and Atoms")
    _check_counts(header, sections)
    section = sections["Atoms"]
    rows, types = section.rows, _Types(header, sections, lines)
    style = _STYLES[_atom_style(section, types, hints)]

    for name in sections:
        if "q" not in style and re.search(r"(?i)charge|^q$", name):
            warn(f"the section {name} is not read; --total-charge sets the total")

    kinds = {name: {"type": str, "q": float}.get(name, int) for name in style} | dict.fromkeys("xyz", float)
    flags = dict.fromkeys(("ix", "iy", "iz") if _width(rows) > len(kinds) else (), int)
    columns = rows.columns(kinds | flags)
    data_file = _data_file(lines, section, columns)
    cell, origin = _box(header)
    positions = np.column_stack([columns.pop(axis) for axis in "xyz"])
    if flags:
        positions += np.column_stack([columns.pop(name) for name in flags]) @ cell
    atoms = build_atoms(columns | types.columns(columns["type"], rows), positions, rows, hints)
    atoms.cell, atoms.pbc = cell, _pbc(lines[: section.line], hints)
    atoms.set_celldisp(origin)
    atoms.info["comment"] = lines[0].strip()
    return Frame(atoms, in_lammps_box=True, data_file=data_file)


def _sections(lines: list[str]) -> dict[str, _Section]:
    """The sections by name. The header is the one without a name."""
    sections: dict[str, _Section] = {}
    name, section = "", _Section(1, "", Rows([], []))
    for number, line in enumerate(lines[1:], start=2):
        text, _, comment = line.partition("#")
        text = " ".join(text.split())
        stands_alone = not (lines[number - 2].strip() or "".join(lines[number : number + 1]).strip())
        if (_WORDS if stands_alone else _SECTION).fullmatch(text):
            sections[name], name = section, text
            if name in sections:
                raise LineError(number, f"a second section {name}")
            section = _Section(number, comment, Rows([], []))
        elif text:
            section.rows.add(text, number)
    return sections | {name: section}


def _header(rows: Rows) -> Header:
    header = {}
    for line, text in zip(rows.lines, rows.texts, strict=True):
        words = fields_of(text)
        numbers = [word for word in words if not word.isalpha()]
        header[" ".join(words[len(numbers) :])] = line, numbers
    return header


def _check_counts(header: Header, sections: dict[str, _Section]) -> None:
    velocities = {"Velocities": "atoms"} if "Velocities" in sections else {}
    for name, word in (_COUNTED | velocities).items():
        line, numbers = header.get(word, (1, ["0"]))
        promised = parse_count(" ".join(numbers), line)
        found = len(sections[name].rows) if name in sections else 0
        if found != promised:
            raise LineError(line, f"the header promises {promised} {word}, but {name} has {found} rows")
    if not len(sections["Atoms"].rows):
        raise LineError(sections["Atoms"].line, "there are no atoms")


class _Types:
    """The file's atom types, each of which may be written as its number or as its label."""

    def __init__(self, header: Header, sections: dict[str, _Section], lines: list[str]) -> None:
        line, numbers = header["atom types"]
        self._count = parse_field(" ".join(numbers), int, "the number of atom types", line)
        self._labels: dict[int, str] = {}
        self._masses: dict[int, float] = {}
        self._comments: dict[int, str] = {}  # as in "1 12.011 # C"
        if section := sections.get("Atom Type Labels"):
            self._labels = self._by_type(section.rows, "label", str)
        if section := sections.get("Masses"):
            self._masses = self._by_type(section.rows, "mass", float)
            for line in section.rows.lines:
                row, _, comment = lines[line - 1].partition("#")
                if len(comment.split()) == 1:
                    self._comments[self.number(row.split()[0]) or 0] = comment.strip()

    def number(self, name: str) -> int | None:
        if re.fullmatch("[0-9]{1,18}", name):
            return int(name) if 1 <= int(name) <= self._count else None
        return next((number for number, label in self._labels.items() if label == name), None)

    def columns(self, names: Any, rows: Rows) -> Columns:
        distinct, firsts, which = np.unique(names, return_index=True, return_inverse=True)
        numbers = [self._require_number(name, rows, row) for name, row in zip(distinct, firsts, strict=True)]
        columns = {"type": np.array(numbers)[which]}
        for name, values in ("label", self._labels or self._comments), ("mass", self._masses):
            if values.keys() >= set(numbers):
                columns[name] = np.array([values[number] for number in numbers])[which]
        return columns

    def _by_type(self, rows: Rows, name: str, kind: type) -> dict[int, Any]:
        table = rows.columns({"type": str, name: kind})
        return {
            self._require_number(table["type"][row], rows, row): table[name][row] for row in range(len(rows))
        }

    def _require_number(self, name: str, rows: Rows, row: int) -> int:
        number = self.number(name)
        if number is None:
            raise rows.error(row, f"{excerpt(name)} is none of the header's {self._count} atom types")
        return number


def _width(rows: Rows) -> int:
    return len(fields_of(rows.texts[0]))


def _atom_style(section: _Section, types: _Types, hints: Hints) -> str:
    """The style that the user or the file names, else the only one whose columns fit."""
    rows = section.rows
    named = hints.atom_style or "".join(section.comment.lower().split()[:1]).partition("/")[0]
    named = _SAME_COLUMNS.get(named, named)
    if _OTHER_STYLES.fullmatch(named):
        raise LineError(section.line, f"the atom style {named} cannot be read; write a dump instead")
    fitting = [name for name, style in _STYLES.items() if _width(rows) - len(style) in (3, 6)]
    if named in _STYLES:
        if named not in fitting:
            raise rows.error(
                0, f"{_width(rows)} columns do not fit the atom style {named}; give --atom-style"
            )
        return named
    if len(fitting) > 1:
        table = rows.columns(dict.fromkeys(("id", "second", "third"), str), surplus=True)
        second, third = (np.unique(table[name]).tolist() for name in ("second", "third"))
        as_charge = all(map(types.number, second)) and all(map(is_number, third))
        if not (as_charge and all(map(types.number, third))):
            fitting = ["molecular" if all(map(types.number, third)) else "charge"]
    if not fitting:
        raise rows.error(0, f"{_width(rows)} columns fit none of the atom styles {', '.join(_STYLES)}")
    if len(fitting) > 1:
        raise LineError(section.line, f"the atom style may be {' or '.join(fitting)}; give --atom-style")
    return fitting[0]


def _data_file(lines: list[str], section: _Section, columns: Columns) -> DataFile:
    start = [columns[name] for name in ("id", "mol", "type") if name in columns]
    end = [columns[name] for name in ("x", "y", "z", "ix", "iy", "iz") if name in columns]
    return DataFile(lines[: section.line - 1], lines[section.rows.lines[-1] :], start, end)


def _box(header: Header) -> tuple[Floats, Floats]:
    """The cell and its origin."""

    def numbers(name: str, count: int) -> list[float]:
        if name not in header:
            raise InputError(f"the header has no line '… {name}'")
        line, words = header[name]
        values = [parse_field(word, float, name, line) for word in words]
        if len(values) != count:
            raise LineError(line, f"expected {count} numbers before {name!r}")
        return values

    if "avec" in header:
        table = np.array([numbers(name, 3) for name in ("avec", "bvec", "cvec", "abc origin")])
        return table[:3], table[3]
    low, high = np.transpose([numbers(f"{axis}lo {axis}hi", 2) for axis in "xyz"])
    cell = np.diag(high - low)
    for name, (line, _) in header.items():
        if "xy" in name.lower() and name != "xy xz yz":  # the tilts must not be lost
            raise LineError(line, "expected three tilts and the words 'xy xz yz'")
    if "xy xz yz" in header:
        cell[[1, 2, 2], [0, 0, 1]] = numbers("xy xz yz", 3)
    return cell, low


def _pbc(head: list[str], hints: Hints) -> list[bool]:
    if recorded := re.search(r"^# qte boundary ([pf]) ([pf]) ([pf])$", "\n".join(head), re.MULTILINE):
        return [boundary == "p" for boundary in recorded.groups()]
    if hints.pbc is None:
        assumption = "a data file holds no boundary conditions: all three axes are taken as periodic"
        warn(f"{assumption}; --pbc sets them")
    return [True] * 3
