"""MDL's molfiles, V2000 and V3000, and SD files with a molfile in each record."""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ase import Atoms

from qte._text.fields import parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.errors import warn
from qte.io.frame import Bonds, Frame
from qte.io.read.columns import Columns, FixedColumns, Rows
from qte.io.read.elements import symbol_of_label, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.notes import has_three_numbers
from qte.io.read.records import make_bonds, parse_count

_COUNTS = re.compile(r"[ \d]{2}\d[ \d]{2}\d")
_COUNTS_WITH_VERSION = re.compile(r"[ \d]+V[23]000\s*", re.IGNORECASE)
_ATOM_FIELDS = dict.fromkeys("xyz", float) | {"element": str}
_CHARGE_OF_CODE = {"1": 3, "2": 2, "3": 1, "5": -1, "6": -2, "7": -3}
_BOND_OF_CODE = {1: "1", 2: "2", 3: "3", 4: "ar"}


class FrameText(NamedTuple):
    header: list[str]
    rows: Rows  # from the counts to the last property


class _Table(NamedTuple):
    rows: Rows  # of the atoms
    atoms: Columns
    charges: Floats
    bonds: Bonds


def split(lines: Lines) -> Iterator[FrameText]:
    """Yield the records. Their counts are the fourth line, or show by V2000 or V3000 if a title was lost."""
    header: deque[str] = deque(maxlen=3)
    place, has_text, has_table = 0, False, False  # within the record
    has_records = is_record = False
    while True:
        taken = lines.take(1)
        if not taken or taken[0].startswith("$$$$"):
            if has_text and not has_table and not taken and has_records and not is_record:
                warn("the text after the last record is no molecule, and is not read")
            elif has_text and not has_table:
                raise LineError(lines.number, "the record has no line of counts that ends in V2000 or V3000")
            if not taken:
                return
            place, has_text, has_table, is_record = 0, False, False, False
            header.clear()
            continue
        (text,) = taken
        if _COUNTS_WITH_VERSION.fullmatch(text) or (place == 3 and not has_table and _COUNTS.match(text)):
            rows = Rows([text], [lines.number])
            while (text := lines.peek()) and not text.startswith("$$$$") and text.split() != ["M", "END"]:
                rows.add(lines.next(), lines.number)
            if not text and "000" in rows.texts[0].upper().partition("V")[2]:
                warn("the molfile has no line 'M  END': its charges may be lost")
            yield FrameText(list(header), rows)
            has_table = has_records = True
        is_record |= has_three_numbers(text) or text[20:22] in ("2D", "3D")
        header.append(text)
        place, has_text = place + 1, has_text or bool(text.strip())


def parse(text: FrameText, hints: Hints) -> Frame:
    table = _v3000(text.rows) if "V3000" in text.rows.texts[0].upper() else _v2000(text.rows)
    if not len(table.rows):
        raise text.rows.error(0, "there are no atoms")
    numbers = to_atomic_numbers(
        table.atoms["element"], lambda name: symbol_of_label(name, hints), table.rows.error
    )
    atoms = Atoms(numbers=numbers, positions=np.column_stack([table.atoms[axis] for axis in "xyz"]))
    if table.charges.any():
        atoms.set_initial_charges(table.charges)
    atoms.info["comment"] = text.header[0].strip() if len(text.header) == 3 else ""
    if (
        len(atoms) > 2
        and any(line[20:22] == "2D" for line in text.header)
        and not atoms.positions[:, 2].any()
    ):
        warn("the molfile is a 2D drawing, whose distances may not be the molecule's")
    if _lacks_hydrogen(atoms, table.bonds) and not any("RAD" in row for row in text.rows.texts):
        warn("the molfile leaves hydrogen atoms implicit, and qte adds none")
    return Frame(atoms, bonds=table.bonds, is_molecule=True)


def _v2000(rows: Rows) -> _Table:
    n_atoms, n_bonds = (parse_count(rows.texts[0][at : at + 3], rows.lines[0]) for at in (0, 3))
    end = 1 + n_atoms + n_bonds
    if len(rows) < end:
        raise rows.error(-1, f"the record ends before its {n_atoms} atoms and {n_bonds} bonds")
    atom_rows, bond_rows, properties = rows[1 : 1 + n_atoms], rows[1 + n_atoms : end], rows[end:]
    fixed = FixedColumns(bond_rows, 9)
    first, second, codes = (fixed.numbers("a bond's field", at + 1, at + 3) for at in (0, 3, 6))
    bonds = make_bonds(np.arange(1, n_atoms + 1), first, second, _bond_types(codes), bond_rows)

    codes_of_charges = FixedColumns(atom_rows, 39).words(37, 39)
    charges = np.array([_CHARGE_OF_CODE.get(code, 0) for code in codes_of_charges], float)
    entries = [(line, text.split()) for line, text in zip(properties.lines, properties.texts, strict=True)]
    if any(words[:2] in (["M", "CHG"], ["M", "RAD"]) for _, words in entries):
        charges[:] = 0  # these lines supersede the codes
    for line, words in entries:
        if words[:2] == ["M", "CHG"]:
            count, *pairs = [parse_field(word, int, "a field of M CHG", line) for word in words[2:]] or [-1]
            if len(pairs) != 2 * count or not all(1 <= atom <= n_atoms for atom in pairs[::2]):
                raise LineError(line, "expected a count, and as many pairs of an atom and its charge")
            charges[np.array(pairs[::2], int) - 1] = pairs[1::2]
    return _Table(atom_rows, atom_rows.columns(_ATOM_FIELDS, surplus=True), charges, bonds)


def _v3000(rows: Rows) -> _Table:
    blocks = {"ATOM": Rows([], []), "BOND": Rows([], [])}
    block, begun, counts = None, "", None
    for line, row in zip(rows.lines[1:], rows.texts[1:], strict=True):
        text = begun + row.partition("V30 ")[2].rstrip()
        begun, words = text[:-1] if text.endswith("-") else "", text.split()
        if begun or not words:
            continue
        if words[0] in ("BEGIN", "END"):
            block = blocks.get(words[-1]) if words[0] == "BEGIN" else None
        elif words[0] == "COUNTS":
            counts = words[1:3]
        elif block is not None:
            block.add(text, line)
    atom_rows, bond_rows = blocks.values()
    if counts != [str(len(atom_rows)), str(len(bond_rows))]:
        found = f"{len(atom_rows)} atoms and {len(bond_rows)} bonds"
        raise rows.error(0, f"the record has {found}, but its COUNTS are {excerpt(' '.join(counts or ()))}")
    atoms = atom_rows.columns({"id": int, "element": str} | dict.fromkeys("xyz", float), surplus=True)
    links = bond_rows.columns(dict.fromkeys(("id", "type", "first", "second"), int), surplus=True)
    charges = [
        parse_field(stated[1], int, "CHG", line) if (stated := re.search(r"\bCHG=(\S*)", text)) else 0
        for line, text in zip(atom_rows.lines, atom_rows.texts, strict=True)
    ]
    bonds = make_bonds(atoms["id"], links["first"], links["second"], _bond_types(links["type"]), bond_rows)
    return _Table(atom_rows, atoms, np.array(charges, float), bonds)


def _bond_types(codes: Floats) -> list[str]:
    return [_BOND_OF_CODE.get(code, "un") for code in codes.tolist()]


def _lacks_hydrogen(atoms: Atoms, bonds: Bonds) -> bool:
    """Whether a neutral C, N or O has fewer bonds than its valence."""
    valence = np.select([atoms.numbers == number for number in (6, 7, 8)], [4, 3, 2])
    is_short = (bonds.orders_by_atom(len(atoms)) < valence) & (atoms.get_initial_charges() == 0)
    return bool(len(bonds.types) and is_short.any())
