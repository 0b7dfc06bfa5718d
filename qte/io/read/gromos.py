"""The .g96 files of GROMOS and GROMACS, frame by frame."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qte._text.fields import fields_of
from qte._text.lines import LineError, Lines
from qte.io.frame import Frame
from qte.io.read.columns import Rows
from qte.io.read.elements import drop_dummies
from qte.io.read.gromacs import NANOMETRE, build_named_atoms, set_box
from qte.io.read.hints import Hints
from qte.io.read.notes import skip_notes
from qte.io.read.records import make_cell

_FIELDS = {"residue number": str, "residue": str, "name": str, "number": str} | dict.fromkeys("xyz", float)


@dataclass
class FrameText:
    rows: Rows
    box: Rows | None = None
    general_box: Rows | None = None


def split(lines: Lines) -> Iterator[FrameText]:
    frame = None
    while name := lines.next().strip():
        if name.startswith("#"):
            continue
        if frame and not re.fullmatch(r"[A-Z][A-Z\d]*", name):
            skip_notes(lines, name)
            break
        line, rows = lines.number, _block(lines, name)
        if name == "POSITIONRED":
            raise LineError(line, "POSITIONRED names no atoms; write the frames with POSITION, or as .gro")
        if name in ("POSITION", "BOX", "GENBOX") and not len(rows):
            raise LineError(line, f"the block {name} is empty")
        if name == "POSITION":
            if frame:
                yield frame
            frame = FrameText(rows)
        elif name in ("BOX", "GENBOX"):
            if frame is None:
                raise LineError(line, f"expected POSITION before {name}")
            frame.box, frame.general_box = (rows, None) if name == "BOX" else (None, rows)
    if frame:
        yield frame


def _block(lines: Lines, name: str) -> Rows:
    rows = Rows([], [])
    while (text := lines.next()).strip() != "END":
        if not text:
            raise LineError(lines.number, f"the file ends before the END of {name[:30]}")
        if not text.lstrip().startswith("#"):
            rows.add(text, lines.number)
    return rows


def parse(text: FrameText, hints: Hints) -> Frame:
    table = text.rows.columns(_FIELDS)
    positions = NANOMETRE * np.column_stack([table[axis] for axis in "xyz"])
    atoms = build_named_atoms(table["name"], table["residue"], positions, text.rows, hints)
    if text.box:
        set_box(atoms, text.box)
    elif (box := text.general_box) and fields_of(box.texts[0]) != ["0"]:  # 0 is a vacuum
        columns = Rows(box.texts[1:4], box.lines[1:4]).columns(dict.fromkeys("abc", float))
        numbers = np.column_stack(list(columns.values()))
        if fields_of(box.texts[0]) not in (["1"], ["2"]) or len(numbers) < 2 or numbers[2:].any():
            raise box.error(0, "expected a rectangular or triclinic GENBOX that is not rotated")
        atoms.cell, atoms.pbc = make_cell([*NANOMETRE * numbers[0], *numbers[1]], box.lines[0]), True
    return Frame(drop_dummies(atoms))
