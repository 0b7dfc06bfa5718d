"""VASP's POSCAR and CONTCAR, and files in which several of them are joined."""

import io
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms, FixScaled

from qte._text.fields import fields_of, is_number, parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.io.frame import Frame
from qte.io.read.columns import Rows
from qte.io.read.elements import symbol_of_label, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.records import parse_count
from qte.parameters.elements import ELEMENTS

VECTOR = dict.fromkeys("xyz", float)


class Header(NamedTuple):
    title: str
    scale: Floats  # of x, y and z
    cell: Floats
    names: list[str]  # of the groups of atoms; VASP 4 has none
    counts: list[int]
    line: int  # of the names


def split(lines: Lines) -> Iterator[Lines]:
    """Yield each structure. A further one shows by its scale, three vectors, and then counts and a mode."""
    texts = lines.rest()
    shapes = "".join(map(_shape, texts))
    further = [match.start() - 1 for match in re.finditer("[inv][vi]{3}w{0,99}i{1,99}w", shapes)][1:]
    for start, end in pairwise([0, *further, len(texts)]):
        part = Lines(io.StringIO("".join(f"{text}\n" for text in texts[start:end])))
        part.number = start
        yield part


def _shape(text: str) -> str:
    """A letter for what a line holds: w for a word, i for integers, v for a vector, n for a number."""
    words = fields_of(text)
    if not words or not is_number(words[0]):
        return "w" if words else " "
    return "i" if "".join(words).isdecimal() else "v" if len(words) > 2 else "n"


def parse(lines: Lines, hints: Hints) -> Frame:
    header = read_header("".join(lines.take(1)), lines)
    mode, count = _words(lines)[0], sum(header.counts)
    is_selective = mode[0] in "sS"
    mode = _words(lines)[0] if is_selective else mode
    if mode[0] not in "dDfFcCkK":
        raise LineError(lines.number, f"expected Direct or Cartesian, found {excerpt(mode)}")
    flags = dict.fromkeys(("free x", "free y", "free z") if is_selective else (), bool)
    sites = Rows.take(lines, count, "atoms").columns(VECTOR | flags, surplus=True)
    following = fields_of("".join(lines.take(1)))  # velocities come after an empty line or a word
    if len(following) >= 3 and all(map(is_number, following[:3])):
        raise LineError(lines.number, f"more positions follow the {count} atoms that the counts promise")

    atoms = build_poscar_atoms(
        header, np.column_stack([sites[axis] for axis in "xyz"]), mode[0] in "cCkK", hints
    )
    if is_selective:
        fixed = ~np.column_stack([sites[name] for name in flags])
        masks = [mask for mask in np.unique(fixed, axis=0) if mask.any()]
        chosen = [(np.flatnonzero((fixed == mask).all(axis=1)), mask) for mask in masks]
        atoms.constraints = [FixAtoms(rows) if mask.all() else FixScaled(rows, mask) for rows, mask in chosen]
    atoms.info["comment"] = header.title.strip()
    return Frame(atoms)


def read_header(title: str, lines: Lines) -> Header:
    """Read from the scale to the counts. Both the names and the counts may run over several lines."""
    words = _words(lines)
    words = words[:3] if len(words) > 2 and is_number(words[2]) else words[:1]
    scale, line = (
        np.array([parse_field(word, float, "the scale", lines.number) for word in words]),
        lines.number,
    )
    cell = np.column_stack(list(Rows.take(lines, 3, "cell vectors").columns(VECTOR, surplus=True).values()))
    if len(scale) == 1 and scale[0] < 0:  # the volume
        scale = np.cbrt(-scale / abs(np.linalg.det(cell)))
    if not np.all((scale > 0) & (scale < np.inf)):
        raise LineError(line, "the scale must be positive, or minus the volume of a cell that has one")

    names: list[str] = []
    line = lines.number + 1
    while not is_number((words := _words(lines))[0]):
        names += words
    counts = [parse_count(word, lines.number) for word in words]
    while (not names or len(counts) < len(names)) and _shape(lines.peek()) == "i":
        counts += [parse_count(word, lines.number) for word in _words(lines)]
    if names and len(counts) != len(names):
        raise LineError(lines.number, f"expected a count for each of {excerpt(' '.join(names))}")
    if not any(counts):
        raise LineError(lines.number, "there are no atoms")
    return Header(title, scale, cell * scale, names, counts, line)


def build_poscar_atoms(header: Header, coordinates: Floats, is_cartesian: bool, hints: Hints) -> Atoms:
    names, size = header.names, len(header.counts)
    if not names:  # VASP 4 leaves the elements to POTCAR; a title like SiO2 may have any order
        names = list(hints.types) or header.title.split()
        if len(names) != size or not ELEMENTS.issuperset(names):
            raise LineError(
                header.line, f"the file does not name its {size} elements: give them with --types"
            )
    labels = np.array([name.partition("/")[0] for name in names])  # as in Na_pv/6a2f546d
    numbers = to_atomic_numbers(
        labels, lambda name: symbol_of_label(name, hints), lambda _, cause: LineError(header.line, cause)
    )
    atoms = Atoms(numbers=np.repeat(numbers, header.counts), cell=header.cell, pbc=True)
    atoms.positions = coordinates * header.scale if is_cartesian else np.dot(coordinates, header.cell)
    if hints.kinds:
        groups = labels if header.names else np.arange(1, size + 1)
        atoms.arrays["label" if header.names else "type"] = np.repeat(groups, header.counts)
    return atoms


def _words(lines: Lines) -> list[str]:
    words = fields_of(lines.next())
    if not words:
        raise LineError(lines.number, "the header is incomplete")
    return words
