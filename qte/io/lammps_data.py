"""LAMMPS's data files."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple, TextIO

import numpy as np
from ase import Atoms

from qte._types import Floats
from qte.errors import InputError
from qte.io.lammps_atoms import Columns, build_atoms, check_units

# The columns before x y z.
_STYLES = {
    "atomic": ("id", "type"),
    "charge": ("id", "type", "q"),
    "molecular": ("id", "mol", "type"),
    "full": ("id", "mol", "type", "q"),
}
_SAME_COLUMNS = {"bond": "molecular", "angle": "molecular"}
# A section's name is a line of words without numbers, unlike a row that starts with a type label.
_SECTION = re.compile(r"^[ \t]*([A-Z][A-Za-z0-9]*(?:[ \t]+[A-Z][A-Za-z]*)*)[ \t]*(?:#(.*))?$", re.MULTILINE)


class _Section(NamedTuple):
    comment: str
    text: str


def split_frames(file: TextIO) -> Iterator[str]:
    yield file.read()


def parse_frame(text: str, types: list[str] | None) -> Atoms:
    title, _, body = text.partition("\n")
    if units := re.search(r"units = (\w+)", title):  # as write_data records them
        check_units(units[1])
    header_text, *parts = _SECTION.split(body)
    header = _header(header_text)
    sections = {
        " ".join(name.split()): _Section(comment or "", rows)
        for name, comment, rows in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    }
    if "Atoms" not in sections or not header.keys() >= {"atoms", "atom types"}:
        raise InputError("a data file needs the lines 'N atoms' and 'N atom types' and an Atoms section")
    table = _table(sections["Atoms"])
    if len(table) != header["atoms"][0]:
        raise InputError(f"the header promises {header['atoms'][0]:.0f} atoms, but there are {len(table)}")

    # A type is written as its number or as its label.
    labels = {int(number): label for number, label in _table(sections.get("Atom Type Labels"))}
    type_of = {str(number): number for number in range(1, int(header["atom types"][0]) + 1)}
    type_of |= {label: number for number, label in labels.items()}
    masses = {type_of[row[0]]: float(row[1]) for row in _table(sections.get("Masses"))}

    style = _STYLES[_atom_style(table, sections["Atoms"].comment, list(type_of))]
    columns: Columns = {
        name: table[:, place].astype(np.float64 if name == "q" else np.int64)
        for place, name in enumerate(style)
        if name != "type"
    }
    names, kinds = np.unique(table[:, style.index("type")], return_inverse=True)
    numbers = [type_of[name] for name in names]
    for name, values in (
        ("type", dict(zip(numbers, numbers, strict=True))),
        ("element", labels),
        ("mass", masses),
    ):
        if values.keys() >= set(numbers):
            columns[name] = np.array([values[number] for number in numbers])[kinds]

    cell, origin = _box(header)
    positions, images = np.hsplit(table[:, len(style) :], [3])
    shifts = images.astype(np.int64) @ cell if images.size else 0
    atoms = build_atoms(columns, positions.astype(float) + shifts, cell, origin, [True] * 3, types)
    atoms.info["comment"] = title.strip()
    warnings.warn("a data file holds no boundary conditions: all three axes are periodic", stacklevel=1)
    return atoms


def _header(text: str) -> dict[str, list[float]]:
    """The numbers of each line, by the words that follow them."""
    header = {}
    for line in text.split("\n"):
        words = line.partition("#")[0].split()
        numbers = [float(word) for word in words if not word.isalpha()]
        header[" ".join(words[len(numbers) :])] = numbers
    return header


def _table(section: _Section | None) -> np.ndarray:
    rows = re.sub("#.*", "", section.text).strip() if section else ""
    return np.loadtxt(rows.split("\n"), dtype=str, comments=None, ndmin=2) if rows else np.empty((0, 2), str)


def _atom_style(table: np.ndarray, comment: str, type_names: list[str]) -> str:
    """The style named after `Atoms`, else the only one whose columns fit."""
    fitting = [
        name
        for name, style in _STYLES.items()
        if table.shape[1] - len(style) in (3, 6) and np.isin(table[:, style.index("type")], type_names).all()
    ]
    named = comment.strip().removesuffix("/kk")
    named = _SAME_COLUMNS.get(named, named)
    if named in _STYLES:
        if named not in fitting:
            raise InputError(f"the columns or types of the Atoms section do not fit the atom style {named}")
        return named
    if not fitting:
        raise InputError(f"the Atoms section fits none of the atom styles {', '.join(_STYLES)}")
    if len(fitting) > 1:
        raise InputError(f"the atom style may be {' or '.join(fitting)}: name it, as in 'Atoms # charge'")
    return fitting[0]


def _box(header: dict[str, list[float]]) -> tuple[Floats, Floats]:
    """The cell and its origin."""
    general = "avec" in header
    lines = ("avec", "bvec", "cvec", "abc origin") if general else ("xlo xhi", "ylo yhi", "zlo zhi")
    for line in lines:
        if line not in header:
            raise InputError(f"the header has no line '… {line}'")
    table = np.array([header[line] for line in lines])
    if general:
        return table[:3], table[3]
    cell = np.diag(table[:, 1] - table[:, 0])
    cell[[1, 2, 2], [0, 0, 1]] = header.get("xy xz yz", 0.0)
    return cell, table[:, 0]
