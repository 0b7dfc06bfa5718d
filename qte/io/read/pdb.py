"""The Protein Data Bank's format, model by model."""

import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._text.fields import value_of
from qte._text.lines import LineError, Lines, quoted
from qte._types import Ints
from qte.io.frame import Frame
from qte.io.read.columns import Rows, cell_of
from qte.io.read.elements import by_value, letters_of, plain_symbol, symbol_of_label
from qte.io.read.hints import Hints
from qte.parameters.elements import ELEMENTS

# Residues whose atoms' names begin with their one-letter element: CA is carbon here, and HG hydrogen.
_RESIDUES = """ALA ARG ASN ASP CYS CYX GLN GLU GLY HIS HID HIE HIP HSD HSE HSP ILE LEU LYS MET PHE PRO SER THR
    TRP TYR VAL ACE NME A C G U DA DC DG DT HOH WAT SOL TIP3 SPC"""
_ORGANIC = frozenset(_RESIDUES.split())
_HOLDS_POSITION = re.compile(r"(?!REMARK|TITLE|HEADER|SIGATM|TVECT).{26,}(\s*-?\d+\.\d{3}\b){3}")


class Text(NamedTuple):
    rows: Rows
    crystal: tuple[int, str] | None  # CRYST1 and its line, which holds for all later models


def split(lines: Lines) -> Iterator[Text]:
    crystal, needs_end = None, False
    rows = Rows([], [])
    while lines.peek():
        line = lines.next().lstrip()
        if line.startswith(("ATOM", "HETATM")):
            rows.add(line, lines.number)
        elif line.startswith("CRYST1"):
            crystal = lines.number, line
        elif line.startswith(("END", "MODEL")) and not line.startswith(("ENDROOT", "ENDBRANCH")):
            needs_end = True
            if rows:
                yield Text(rows, crystal)
                rows = Rows([], [])
        elif _HOLDS_POSITION.match(line[:100]):
            raise LineError(lines.number, f"expected ATOM or HETATM before a position, found {quoted(line)}")
    if rows and needs_end:
        raise LineError(lines.number, "the file ends within a model; if that is whole, add the line ENDMDL")
    if rows:
        yield Text(rows, crystal)


def parse(text: Text, hints: Hints) -> Frame:
    rows = text.rows
    records = np.array(rows.texts, "U80")
    damaged = (np.char.str_len(records) < 54) | (np.char.find(records, "\t", 0, 54) >= 0)
    if damaged.any():
        raise rows.error(np.argmax(damaged), "expected x, y and z in the columns 31 to 54, and no tabs")
    characters = np.char.ljust(records, 80).view("U1").reshape(-1, 80)

    def field(first: int, last: int, default: str = "") -> NDArray[np.str_]:
        """By the standard's columns, which count from 1."""
        texts = np.char.strip(characters[:, first - 1 : last].copy().view(f"U{last - first + 1}")[:, 0])
        return np.where(texts == "", default, texts)

    def numbers(name: str, first: int, last: int, default: str = "") -> NDArray[np.float64]:
        return Rows(field(first, last, default).tolist(), rows.lines).columns({name: float})[name]

    positions = np.column_stack([numbers("x", 31, 38), numbers("y", 39, 46), numbers("z", 47, 54)])
    occupancy = numbers("the occupancy", 55, 60, "1")
    partial = (occupancy > 0) & (occupancy < 0.999)  # many programs write 0 for every atom
    if partial.any():
        raise rows.error(np.argmax(partial), "the site is partly occupied; keep one atom a site, at 1.00")
    names, residues = field(13, 16, "?"), field(18, 21, "?")
    elements = _atomic_numbers(field(77, 78, "?"), names, residues, rows, hints)
    atoms = Atoms(numbers=elements, positions=positions)
    atoms.arrays |= {"label": names, "residue": residues}
    sequence = field(23, 26)
    if np.char.isdecimal(sequence).all():
        atoms.arrays["residue_number"] = sequence.astype(np.int64)
    size, sign = field(79, 79), field(80, 80)
    charged = np.char.isdecimal(size) & np.isin(sign, ["+", "-"])
    if charged.any():
        atoms.arrays["charge"] = np.where(charged, np.char.add(sign, size), "0").astype(float)
    if text.crystal:
        _set_cell(atoms, *text.crystal, hints)
    return Frame(atoms)


def _atomic_numbers(
    elements: NDArray[np.str_], names: NDArray[np.str_], residues: NDArray[np.str_], rows: Rows, hints: Hints
) -> Ints:
    def symbol_of(key: str) -> str:
        element, name, residue = key.split("\n")
        letters = letters_of(name.lstrip("0123456789"))  # as in 1HB
        if name in hints.labels or letters in hints.labels:
            return hints.labels.get(name) or hints.labels[letters]
        if element.isalpha():
            return plain_symbol(element.capitalize(), hints) or symbol_of_label(element, hints)
        if residue in _ORGANIC and letters.startswith(tuple("HCNOSP")) and letters.isupper():
            return letters[0]
        if letters == letters_of(residue) and letters.capitalize() in ELEMENTS:  # an ion
            return letters.capitalize()
        return symbol_of_label(letters or name, hints)

    keys = elements
    for part in "\n", names, "\n", residues:
        keys = np.char.add(keys, part)
    return by_value(keys, symbol_of, rows.error)


def _set_cell(atoms: Atoms, number: int, line: str, hints: Hints) -> None:
    bounds = (6, 15, 24, 33, 40, 47, 54)
    cell = [value_of(line[a:b].strip(), float, "CRYST1", number) for a, b in pairwise(bounds)]
    if cell[:3] in ([1, 1, 1], [0, 0, 0]):  # the standard's way to say that there is none
        return
    atoms.cell, atoms.pbc = cell_of(cell, number), True
    group = line[55:66].strip()
    if group.replace(" ", "").upper() not in ("", "P1") and hints.pbc is None:
        remedy = "use a CIF for the crystal, or --pbc none for the molecule"
        warnings.warn(f"the copies of the space group {group} are not made; {remedy}", stacklevel=1)
