"""VASP's POSCAR and CONTCAR. ASE reads the file once its elements are certain and its numbers clean."""

import io
import re
from collections.abc import Iterator

import numpy as np
from ase.io.vasp import read_vasp

from qte._text.fields import fields_of, is_number, value_of
from qte._text.lines import LineError, Lines, quoted
from qte.io.frame import Frame
from qte.io.read.columns import Rows, atom_count
from qte.io.read.elements import by_value, symbol_of_label
from qte.io.read.hints import Hints
from qte.parameters.elements import ELEMENTS, SYMBOLS

_VECTOR = dict.fromkeys("xyz", float)


def split(lines: Lines) -> Iterator[Lines]:
    yield lines


def parse(lines: Lines, hints: Hints) -> Frame:
    title = "".join(lines.take(1))
    words = _words(lines)
    words = words[:3] if len(words) > 2 and is_number(words[2]) else words[:1]
    scale = [value_of(word, float, "the scale", lines.number) for word in words]
    cell = _rows(lines, 3, "cell vectors").columns(_VECTOR, surplus=True)
    symbols, counts = _species(lines, title, hints)
    mode = _words(lines)[0]
    is_selective = mode[0] in "sS"
    mode = _words(lines)[0] if is_selective else mode
    if mode[0] not in "dDfFcCkK":
        raise LineError(lines.number, f"expected Direct or Cartesian, found {quoted(mode)}")
    flags = dict.fromkeys(("free x", "free y", "free z") if is_selective else (), bool)
    sites = _rows(lines, sum(counts), "atoms").columns(_VECTOR | flags, surplus=True)
    following = fields_of("".join(lines.take(1)))  # velocities come after an empty line or a word
    if len(following) >= 3 and all(map(is_number, following[:3])):
        raise LineError(
            lines.number, f"more positions follow the {sum(counts)} atoms that the counts promise"
        )

    clean = io.StringIO()
    print("", " ".join(map(repr, scale)), sep="\n", file=clean)
    np.savetxt(clean, np.column_stack(list(cell.values())))
    print(
        " ".join(symbols),
        " ".join(map(str, counts)),
        *["Selective"] * is_selective,
        mode,
        sep="\n",
        file=clean,
    )
    columns = [
        np.where(sites[name], "T", "F") if name in flags else sites[name].astype(str) for name in sites
    ]
    np.savetxt(clean, np.column_stack(columns), "%s")
    clean.seek(0)
    atoms = read_vasp(clean)
    atoms.info["comment"] = title.strip()
    return Frame(atoms)


def _words(lines: Lines) -> list[str]:
    words = fields_of(lines.next())
    if not words:
        raise LineError(lines.number, "the header is incomplete")
    return words


def _rows(lines: Lines, count: int, what: str) -> Rows:
    rows = Rows.from_line(lines.number + 1, lines.take(count))
    if len(rows) < count:
        raise LineError(lines.number, f"the file ends after {len(rows)} of {count} {what}")
    return rows


def _species(lines: Lines, title: str, hints: Hints) -> tuple[list[str], list[int]]:
    """Each group's element and size."""
    names = words = _words(lines)
    line = lines.number
    if names[0].isdecimal():  # VASP 4 leaves the elements to POTCAR; a title like SiO2 may have any order
        names = list(hints.types) or title.split()
        if len(names) != len(words) or not ELEMENTS.issuperset(names):
            raise LineError(line, f"the file does not name its {len(words)} elements: give them with --types")
    else:
        words = _words(lines)
    counts = [atom_count(word, lines.number) for word in words]
    if len(counts) != len(names):
        raise LineError(lines.number, f"expected a count for each of {quoted(' '.join(names))}")
    if not any(counts):
        raise LineError(lines.number, "there are no atoms")
    labels = np.array([re.split("[_/]", name)[0] for name in names])  # as in Na_pv/6a2f546d
    numbers = by_value(labels, lambda name: symbol_of_label(name, hints), lambda _, why: LineError(line, why))
    return [SYMBOLS[number] for number in numbers], counts
