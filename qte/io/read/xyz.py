"""XYZ and extended XYZ."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from ase import Atoms

from qte._text.fields import fields_of, is_number, parse_field, parse_flag
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Ints
from qte.errors import warn
from qte.io.frame import Frame
from qte.io.read.columns import Columns, Rows
from qte.io.read.elements import symbol_of_atomic_number, symbol_of_label, symbol_of_type, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.notes import shape_of, skip_notes
from qte.io.read.records import parse_count
from qte.io.read.xyz_comment import jmol_cell, parse_info, set_charge, take_key

_KINDS: dict[str, type] = {"R": float, "I": int, "S": str, "L": bool}
_NUMBER = re.compile("[0-9]{1,18}")
_MOST_COLUMNS = 100_000
# The columns that have a meaning here, in any case.
_KNOWN = """species pos id type initial_charges charge frozen_charge external_potential fragment
    kind chi hardness"""
_NAMES = {name: name for name in _KNOWN.split()} | {"charges": "charge", "positions": "pos"}
_SHORT_LABEL = re.compile(r"[A-Za-z]{1,2}([^A-Za-z].*)?")
_LIKE_A_CELL = re.compile(
    r"\b((unit)?cell|lattice|box)\D{0,12}\d|^(-?\d+(\.\d*)?(\s+|$)){3,9}$", re.IGNORECASE
)


class FrameText(NamedTuple):
    comment: str
    line: int  # of the comment
    rows: Rows
    vectors: Rows  # the cell, as lines VEC1 x y z


def split(lines: Lines) -> Iterator[FrameText]:
    is_first = True
    while start := lines.next():
        line = lines.number + 1
        count = parse_count(start, lines.number)
        comment, rows = lines.take(1), lines.take(count)
        if not comment or len(rows) < count:
            cause = f"the file ends after {len(rows)} of the {count} atoms that line {line - 1} promises"
            raise LineError(lines.number, f"{cause}; mend it, or choose the whole frames with --index")
        if not is_first:
            lines.warn_of_abrupt_end()
        vectors = []
        while lines.peek().upper().startswith("VEC"):
            vectors.append(lines.next())
        last = lines.number
        while lines.peek().startswith("#"):
            lines.next()
        following = fields_of(lines.peek())
        has_ended = bool(following) and not (len(following) == 1 and is_number(following[0]))
        is_atom = partial(_is_atom, {shape_of(row) for row in rows} if has_ended else set())
        if has_ended and is_atom(lines.peek()):
            cause = f"line {line - 1} promises {count} atoms, but {excerpt(lines.peek())} follows them"
            raise LineError(lines.number + 1, cause)
        is_first = False
        vector_rows = Rows.from_line(last + 1 - len(vectors), vectors)
        yield FrameText(comment[0].strip(), line, Rows.from_line(line + 1, rows), vector_rows)
        if has_ended:
            skip_notes(lines, lines.next(), is_atom)


def parse(text: FrameText, hints: Hints) -> Frame:
    comment, lattice = take_key(text.comment, "Lattice")
    comment, pbc = take_key(comment, "pbc")
    comment, properties = take_key(comment, "Properties")
    columns = _columns(text, properties)
    atoms = Atoms(numbers=_atomic_numbers(columns, text, hints), positions=columns.pop("pos"))
    atoms.arrays |= columns
    atoms.info = parse_info(comment, is_extended=comment != text.comment)
    set_charge(atoms, comment)

    if lattice is not None:
        if len(lattice) != 9:
            raise LineError(text.line, 'expected nine numbers in quotes, as in Lattice="4 0 0 0 4 0 0 0 4"')
        atoms.cell = np.reshape([parse_field(word, float, "Lattice", text.line) for word in lattice], (3, 3))
        atoms.pbc = True
    elif hints.cell is None and len(jmol := jmol_cell(comment) or ()) == 9:
        atoms.cell = np.reshape([parse_field(word, float, "unitcell", text.line) for word in jmol], (3, 3))
        atoms.pbc = atoms.cell.array.any(axis=1)
    elif len(text.vectors):
        _set_vectors(atoms, text.vectors)
    elif hints.cell is None and _LIKE_A_CELL.search(comment):
        warn("the comment line seems to give a cell, which is not read; use --cell")
    elif hints.cell is None and hints.pbc is None and "Timestep" in comment:
        warn("LAMMPS's XYZ files hold no box: give --cell, or --pbc none if that is meant")
    if pbc is not None:
        if len(pbc) not in (1, 3):
            raise LineError(text.line, 'expected three flags in quotes, as in pbc="T T F"')
        atoms.pbc = np.resize([parse_flag(word, "pbc", text.line) for word in pbc], 3)
    if np.shape(atoms.info.get("Origin", 0)) == (3,):
        atoms.set_celldisp(atoms.info.pop("Origin"))
    return Frame(atoms)


def _is_atom(shapes: set[str], text: str) -> bool:
    """Whether a line looks like an atom: it has a symbol and a position, or the shape of a frame's rows."""
    shape = shape_of(text)
    return shape in shapes or (shape.startswith("wnnn") and bool(_SHORT_LABEL.fullmatch(text.split()[0])))


def _columns(text: FrameText, properties: list[str] | None) -> Columns:
    declared = _parse_properties(
        "species:S:1:pos:R:3" if properties is None else "".join(properties), text.line
    )
    fields = {
        name: [name] if width == 1 else [f"{name}[{place}]" for place in range(1, width + 1)]
        for name, (_, width) in declared.items()
    }
    fields["pos"] = ["pos.x", "pos.y", "pos.z"]
    kinds = {field: declared[name][0] for name in fields for field in fields[name]}
    table = text.rows.columns(kinds, surplus=properties is None)
    if properties is None and len(text.rows) and any(map(is_number, fields_of(text.rows.texts[0])[4:5])):
        remedy = "name them in the comment line, as in Properties=species:S:1:pos:R:3:initial_charges:R:1"
        warn(f"the columns after the fourth are not read; {remedy}")
    return {
        name: table[name] if len(parts) == 1 else np.column_stack([table[part] for part in parts])
        for name, parts in fields.items()
    }


def _parse_properties(properties: str, line: int) -> dict[str, tuple[type, int]]:
    """The kind and the width of each column."""
    if not re.fullmatch(r"([^:]+:[RISLrisl]:[1-9][0-9]{0,5}(:|$))+", properties):
        raise LineError(line, f"expected Properties like species:S:1:pos:R:3, found {excerpt(properties)}")
    parts, declared = properties.split(":"), {}
    for name, kind, width in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        name = _NAMES.get(name.lower(), name)
        if name in declared or name == "numbers":
            raise LineError(line, f"Properties has a second column {excerpt(name)}")
        declared[name] = _KINDS[kind.upper()], int(width)
    if sum(width for _, width in declared.values()) > _MOST_COLUMNS:
        raise LineError(line, f"Properties has more than {_MOST_COLUMNS:,} columns")
    if declared.get("pos") != (float, 3) or not declared.keys() & {"species", "Z", "type"}:
        raise LineError(line, "Properties needs species:S:1 and pos:R:3")
    return declared


def _atomic_numbers(columns: Columns, text: FrameText, hints: Hints) -> Ints:
    make_error = text.rows.error
    if "Z" in columns:
        columns.pop("species", None)
        return to_atomic_numbers(columns.pop("Z"), symbol_of_atomic_number, make_error)
    labels = (columns.pop("species") if "species" in columns else columns["type"]).astype(str)
    distinct = np.unique(labels).tolist()
    numbers = {int(label) for label in distinct if _NUMBER.fullmatch(label)}
    # LAMMPS writes its types in this column, and types count from 1: so H, He and Li cannot be told.
    are_types = "type" in columns or "Timestep" in text.comment or 2 in numbers or numbers == {1}
    if numbers and are_types and not hints.types:
        cause = "the atoms have numbers that may be types, not symbols"
        raise make_error(0, f"{cause}: give the elements of 1, 2, … with --types")

    def symbol_of(label: str) -> str:
        if not _NUMBER.fullmatch(label):
            return symbol_of_label(label, hints)
        if hints.types:
            return symbol_of_type(int(label), hints)
        warn("the atoms' numbers are read as atomic numbers; for types, give --types")
        return symbol_of_atomic_number(int(label))

    if hints.kinds or any(not label.isalpha() and not label.isdecimal() for label in distinct):
        columns.setdefault("label", labels)
    return to_atomic_numbers(labels, symbol_of, make_error)


def _set_vectors(atoms: Atoms, rows: Rows) -> None:
    table = rows.columns({"VECn": str} | dict.fromkeys("xyz", float))
    if np.char.upper(table["VECn"]).tolist() != ["VEC1", "VEC2", "VEC3"][: len(rows)]:
        raise rows.error(0, "expected the cell vectors VEC1, VEC2 and VEC3, in this order")
    atoms.cell[: len(rows)] = np.column_stack([table[axis] for axis in "xyz"])
    atoms.pbc[: len(rows)] = True
