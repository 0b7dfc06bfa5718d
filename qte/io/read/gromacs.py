"""GROMACS's .gro files, frame by frame."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ase import Atoms, units
from numpy.typing import NDArray

from qte._text.fields import fields_of, is_number, parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.io.frame import Frame
from qte.io.read.atom_names import numbers_from_names
from qte.io.read.columns import FixedColumns, Rows
from qte.io.read.elements import drop_dummies
from qte.io.read.hints import Hints
from qte.io.read.notes import shape_of, skip_notes
from qte.io.read.records import parse_count

NANOMETRE = 10.0  # Å

_NUMBERS_START = 20  # after four fields of five characters
_WIDEST_NUMBER = 30


class FrameText(NamedTuple):
    title: str
    rows: Rows
    box: Rows


def split(lines: Lines) -> Iterator[FrameText]:
    is_first = True
    while first := lines.next():
        # A blank title has been passed over, unless the next line is a count too.
        title, count = (
            (first, lines.next()) if shape_of(" ".join(fields_of(lines.peek()))) == "n" else ("", first)
        )
        if not is_first and not title and not is_number("".join(fields_of(first))):
            skip_notes(lines, first)
            return
        rows = Rows.take(lines, parse_count(count, lines.number), "atoms")
        box = Rows.take(lines, 1, "lines of the box")
        if not is_first:
            lines.warn_of_abrupt_end()
        is_first = False
        yield FrameText(title.strip(), rows, box)


def parse(text: FrameText, hints: Hints) -> Frame:
    rows = text.rows
    if not len(rows):
        raise text.box.error(0, "there are no atoms")
    # The precision is free, and the distance between the decimal points tells it.
    points = [match.start() for match in re.finditer(r"\.", rows.texts[0][_NUMBERS_START:])]
    if len(points) < 3 or (width := points[1] - points[0]) > _WIDEST_NUMBER:
        raise rows.error(0, f"expected x, y and z from column 21 on, found {excerpt(rows.texts[0])}")
    table = FixedColumns(rows, _NUMBERS_START + 6 * width)
    table.require(_NUMBERS_START + 3 * width, "x, y and z from column 21 on")
    starts = _NUMBERS_START + width * np.arange(6)

    def vectors(name: str, starts: NDArray[np.int64], default: str = "") -> Floats:
        return NANOMETRE * np.column_stack(
            [table.numbers(name, at + 1, at + width, default) for at in starts]
        )

    atoms = build_named_atoms(
        table.words(11, 15), table.words(6, 10), vectors("a position", starts[:3]), rows, hints
    )
    if np.char.isdecimal(sequence := table.words(1, 5)).all():
        atoms.arrays["residuenumbers"] = sequence.astype(np.int64)
    if len(points) >= 6:
        atoms.set_velocities(vectors("a velocity", starts[3:], "0") / (1000 * units.fs))
    set_box(atoms, text.box)
    atoms.info["comment"] = text.title
    return Frame(drop_dummies(atoms))


def build_named_atoms(
    names: NDArray[np.str_], residues: NDArray[np.str_], positions: Floats, rows: Rows, hints: Hints
) -> Atoms:
    atoms = Atoms(
        numbers=numbers_from_names(names, residues, positions, hints, rows.error), positions=positions
    )
    atoms.arrays |= {"label": names, "atomtypes": names, "residuenames": residues}  # the last two as in ASE
    return atoms


def set_box(atoms: Atoms, box: Rows) -> None:
    """Set the cell from its diagonal, and then its other six components, in nm. Zeros mean no cell."""
    line, words = box.lines[0], fields_of(box.texts[0])
    if len(words) not in (3, 9):
        raise LineError(line, f"expected the 3 or 9 numbers of the box, found {excerpt(box.texts[0])}")
    cell = np.zeros(9)
    cell[[0, 4, 8, 1, 2, 3, 5, 6, 7][: len(words)]] = [
        parse_field(word, float, "the box", line) for word in words
    ]
    atoms.cell = NANOMETRE * cell.reshape(3, 3)
    atoms.pbc = atoms.cell.array.any(axis=1)
