"""The Protein Data Bank's format, model by model."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ase import Atoms

from qte._text.fields import parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte.errors import warn
from qte.io.frame import Frame
from qte.io.read.atom_names import numbers_from_names
from qte.io.read.columns import FixedColumns, Rows
from qte.io.read.elements import drop_dummies
from qte.io.read.hints import Hints
from qte.io.read.records import make_cell
from qte.io.read.symmetry import warn_of_copies

_HOLDS_POSITION = re.compile(r"(?!REMARK|TITLE|HEADER|SIGATM|TVECT).{26,}(\s*-?\d+\.\d{3}\b){3}")
_REMARK_ON_MISSING = re.compile(r"REMARK (465|470|610) MISSING")
_POSITION = re.compile(r"([ \d-]{3}\d\.\d{3}){3}")
# From column 73 on: an element in its columns 77 and 78, or in a word that is one or two columns off.
_ELEMENT = re.compile(r".{2} ([A-Za-z]{2})(?![A-Za-z])|.{4}(?!.\d[^+-]) {0,3}([A-Za-z]{1,2})(?![A-Za-z])")
# AutoDock puts a charge in the columns 71 to 76, and its own types behind that.
_AUTODOCK = re.compile(r"\.\d{3} +(A|[HNOS][ADS])\b")
_CHARGE = re.compile(r".{5,8}?(?<![\d+-])(\d)([+-])")


class FrameText(NamedTuple):
    rows: Rows
    crystal: tuple[int, str] | None  # CRYST1 and its line, which holds for all later models


def split(lines: Lines) -> Iterator[FrameText]:
    crystal, needs_end = None, False
    rows = Rows([], [])
    while lines.peek():
        line = lines.next().lstrip()
        if line.startswith(("ATOM", "HETATM")):
            rows.add(_align_columns(line), lines.number)
        elif line.startswith("CRYST1"):
            crystal = lines.number, line
        elif line.startswith(("END", "MODEL")) and not line.startswith(("ENDROOT", "ENDBRANCH")):
            needs_end = True
            if rows:
                yield FrameText(rows, crystal)
                rows = Rows([], [])
        elif _REMARK_ON_MISSING.match(line):
            warn("the file's remarks list missing residues or atoms, and qte adds none")
        elif _HOLDS_POSITION.match(line[:100]):
            raise LineError(lines.number, f"expected ATOM or HETATM before a position, found {excerpt(line)}")
    if rows and needs_end:
        raise LineError(lines.number, "the file ends within a model; if that is whole, add the line ENDMDL")
    if rows:
        yield FrameText(rows, crystal)


def _align_columns(line: str) -> str:
    """Move the position back to its columns, if a serial number or a name has shifted it."""
    if line[34:51:8] != "...":
        for shift in 1, -1, 2, -2:
            if _POSITION.match(line, 30 + shift):
                return line[: 30 + min(shift, 0)].ljust(30) + line[30 + shift :]
    return line


def parse(text: FrameText, hints: Hints) -> Frame:
    rows = text.rows
    table = FixedColumns(rows, 84)
    table.require(54, "x, y and z in the columns 31 to 54")
    positions = np.column_stack(
        [table.numbers(x, at, at + 7) for x, at in {"x": 31, "y": 39, "z": 47}.items()]
    )
    occupancy = table.numbers("the occupancy", 55, 60, "1")
    partial = (occupancy > 0) & (occupancy < 0.999)  # many programs write 0 for every atom
    if partial.any():
        raise rows.error(np.argmax(partial), "the site is partly occupied; keep one atom a site, at 1.00")
    names, residues = table.words(13, 16, "?"), table.words(18, 21, "?")
    tails, which = np.unique(table.raw(73, 84), return_inverse=True)
    elements = np.array([_element(tail) for tail in tails.tolist()])[which]
    atoms = Atoms(numbers_from_names(names, residues, positions, hints, rows.error, elements), positions)
    atoms.arrays |= {"label": names, "residue": residues}
    sequence = table.words(23, 26)
    if np.char.isdecimal(sequence).all():
        atoms.arrays["residue_number"] = sequence.astype(np.int64)
    if any(charges := [_CHARGE.match(tail) for tail in tails.tolist()]):
        atoms.arrays["charge"] = np.array([float(q[2] + q[1]) if q else 0.0 for q in charges])[which]
    if text.crystal:
        _set_cell(atoms, *text.crystal, hints)
    return Frame(drop_dummies(atoms))


def _element(tail: str) -> str:
    """The element in the columns from 73 on, or "" if there is none. Some programs write X for none."""
    if match := _AUTODOCK.match(tail):
        return match[1][0].replace("A", "C")
    match = _ELEMENT.match(tail)
    element = (match[1] or match[2]) if match else ""
    return "" if element == "X" else element


def _set_cell(atoms: Atoms, number: int, line: str, hints: Hints) -> None:
    bounds = (6, 15, 24, 33, 40, 47, 54)
    cell = [parse_field(line[a:b].strip(), float, "CRYST1", number) for a, b in pairwise(bounds)]
    if cell[:3] in ([1, 1, 1], [0, 0, 0]):  # the standard's way to say that there is none
        return
    atoms.cell, atoms.pbc = make_cell(cell, number), True
    warn_of_copies(line[55:66].strip(), hints)
