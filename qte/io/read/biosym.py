"""The .car and .arc files of Materials Studio. `end` closes a molecule, and a second `end` the frame."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ase import Atoms

from qte._text.fields import parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte.io.frame import Frame
from qte.io.read.columns import Rows
from qte.io.read.elements import symbol_of_label, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.records import make_cell
from qte.io.read.space_groups import named_operations
from qte.io.read.symmetry import expand_sites

_FIELDS = dict.fromkeys(["name"], str) | dict.fromkeys("xyz", float)
_FIELDS |= dict.fromkeys(["residue", "number", "type", "element"], str)
_PERIODIC_AXES = {"OFF": 0, "2D": 2, "ON": 3}


class FrameText(NamedTuple):
    rows: Rows
    cell: Rows  # the line PBC, if there are periodic axes
    periodic_axes: int


def split(lines: Lines) -> Iterator[FrameText]:
    axes = None
    while text := lines.next().strip():
        if axes is None and text.startswith("HELIX"):
            raise LineError(lines.number, "a helix cannot be read; export the whole cell")
        if text.startswith("PBC="):
            axes = _PERIODIC_AXES.get(text[4:].strip())
        elif text.startswith("!DATE"):
            if axes is None:
                raise LineError(lines.number, "expected PBC=ON, PBC=OFF or PBC=2D before the first frame")
            cell = Rows.take(lines, 1 if axes else 0, "lines of the cell")
            yield FrameText(_atoms(lines), cell, axes)
        elif re.match(r"\S+(\s+-?\d+\.\d{6,}){3}", text):
            raise LineError(lines.number, f"expected a title and !DATE before {excerpt(text)}")


def _atoms(lines: Lines) -> Rows:
    rows, has_closed = Rows([], []), False
    while text := lines.next():
        is_end = text.strip().lower() == "end"
        if is_end and has_closed:
            break
        if not is_end:
            rows.add(text, lines.number)
        has_closed = is_end
    if not has_closed or not len(rows):
        raise LineError(lines.number, "expected a molecule's atoms, and then the line 'end'")
    return rows


def parse(text: FrameText, hints: Hints) -> Frame:
    rows = text.rows
    table = rows.columns(_FIELDS, surplus=True)
    numbers = to_atomic_numbers(table["element"], lambda name: symbol_of_label(name, hints), rows.error)
    atoms = Atoms(numbers=numbers, positions=np.column_stack([table[axis] for axis in "xyz"]))
    if not text.periodic_axes:
        return Frame(atoms)
    line, count = text.cell.lines[0], 3 * (text.periodic_axes - 1)
    words = text.cell.texts[0].replace("(", " (", 1).strip().removeprefix("PBC").split()
    cell, group = (
        [parse_field(word, float, "the cell", line) for word in words[:count]],
        " ".join(words[count:]),
    )
    group = group[1:].removesuffix(")") if group.startswith("(") else group
    if len(cell) != count:
        raise LineError(line, f"expected PBC and the cell, found {excerpt(text.cell.texts[0])}")
    is_p1 = group.replace(" ", "").upper() in ("", "P1")
    if text.periodic_axes == 2:
        if not is_p1:
            raise LineError(
                line, f"the plane group {excerpt(group)} cannot be applied; export the cell in p1"
            )
        atoms.cell[:2], atoms.pbc[:2] = make_cell([*cell[:2], 1, 90, 90, cell[2]], line).array[:2], True
        return Frame(atoms)
    atoms.cell, atoms.pbc = make_cell(cell, line), True
    if not is_p1:
        _, operations = named_operations(group, atoms.cell, line)[0]
        atoms, _ = expand_sites(atoms, operations, table["name"], rows.error)
    return Frame(atoms)
