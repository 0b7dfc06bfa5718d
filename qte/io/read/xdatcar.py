"""VASP's XDATCAR, frame by frame. If the cell changes, each frame has a header of its own."""

import re
from collections.abc import Iterator

import numpy as np

from qte._text.lines import LineError, Lines, excerpt
from qte.io.frame import Frame
from qte.io.read.columns import Rows
from qte.io.read.hints import Hints
from qte.io.read.notes import shape_of, skip_notes
from qte.io.read.poscar import VECTOR, Header, build_poscar_atoms, read_header

_MODE = re.compile(r"(direct|cartesian)(\s+configuration.*)?", re.IGNORECASE)
_POSITION = re.compile(r"(\s*-?\d*\.\d+(?!\d)){3}")


def split(lines: Lines) -> Iterator[tuple[Header, bool, Rows]]:
    header = read_header("".join(lines.take(1)), lines)
    while text := lines.peek():
        if not _MODE.fullmatch(text) and not _POSITION.match(text):
            is_scale = re.fullmatch(r"-?\d*\.\d*|1", text)  # after a blank title
            title = "" if is_scale else lines.next()
            if not shape_of(lines.peek()).startswith("n") and not title.lower().startswith("direct"):
                skip_notes(lines, title)
                return
            header = read_header(title, lines)
            text = lines.peek()
        if _MODE.fullmatch(text):
            lines.next()
        elif not lines.follows_blank:  # early versions of VASP 5 put a blank line in the place of the mode
            raise LineError(lines.number + 1, f"expected 'Direct configuration=', found {excerpt(text)}")
        yield header, text[:1] in "cC", Rows.take(lines, sum(header.counts), "atoms")
        lines.warn_of_abrupt_end()


def parse(text: tuple[Header, bool, Rows], hints: Hints) -> Frame:
    header, is_cartesian, rows = text
    coordinates = np.column_stack(list(rows.columns(VECTOR, surplus=True).values()))
    return Frame(build_poscar_atoms(header, coordinates, is_cartesian, hints))
