"""LAMMPS's text dumps, of style atom or custom."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qte._text.fields import fields_of, is_number, parse_field
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats
from qte.errors import warn
from qte.io.frame import Frame
from qte.io.read.columns import Columns, Rows
from qte.io.read.hints import Hints
from qte.io.read.lammps_atoms import build_atoms, check_units
from qte.io.read.notes import has_three_numbers, skip_notes
from qte.io.read.records import parse_count

_INTEGER_COLUMNS = ("id", "type", "mol", "proc", "procp1", "ix", "iy", "iz")
_TEXT_COLUMNS = ("typelabel", "element")
_MOST_WORDS = 100  # in an item other than ATOMS
_REMEDY = "mend it, or choose the whole frames with --index"


class Item(NamedTuple):
    line: int
    words: list[str]  # after its name


class FrameText(NamedTuple):
    items: dict[str, Item]
    rows: Rows


def split(lines: Lines) -> Iterator[FrameText]:
    while lines.peek():
        items = _items(lines)
        if "UNITS" in items:  # only in the first frame, which may be skipped
            check_units(" ".join(items["UNITS"].words), items["UNITS"].line + 1)
        line, words = items["NUMBER OF ATOMS"]
        count = parse_count(" ".join(words), line + 1)
        rows = Rows.from_line(lines.number + 1, lines.take(count))
        promise = f"{count} atoms that line {line + 1} promises"
        if len(rows) < count:
            raise LineError(lines.number, f"the file ends after {len(rows)} of the {promise}; {_REMEDY}")
        lines.warn_of_abrupt_end()
        has_ended = not "ITEM:".startswith(lines.peek()[:5])
        if has_ended and (is_number(lines.peek().split()[0]) or _is_data(lines.peek())):
            rows.columns(_column_types(items["ATOMS"]))  # a frame that is too short is named more exactly
            raise LineError(lines.number + 1, f"{excerpt(lines.peek())} follows the {promise}")
        yield FrameText(items, rows)
        if has_ended:
            skip_notes(lines, lines.next(), _is_data)


def _is_data(text: str) -> bool:
    return "ITEM:" in text or has_three_numbers(text)


def _items(lines: Lines) -> dict[str, Item]:
    items: dict[str, Item] = {}
    while "ATOMS" not in items:
        text = " ".join(lines.next().split())
        if "ITEM:".startswith(text) and not lines.peek():
            raise LineError(lines.number, f"the file ends before the frame's atoms; {_REMEDY}")
        name = text.removeprefix("ITEM:").strip()
        name = next((start for start in ("BOX BOUNDS", "ATOMS") if name.startswith(start)), name)
        if not text.startswith("ITEM:") or name in items:
            raise LineError(lines.number, f"expected the frame's next ITEM, found {excerpt(text)}")
        words = fields_of(text.partition(name or ":")[2])
        items[name] = Item(lines.number, words)
        while name != "ATOMS" and len(words) < _MOST_WORDS and not "ITEM:".startswith(lines.peek()[:5]):
            words += fields_of(lines.next())
    for name in "NUMBER OF ATOMS", "BOX BOUNDS":
        if name not in items:
            raise LineError(lines.number, f"the frame has no 'ITEM: {name}' before its atoms")
    return items


def parse(text: FrameText, hints: Hints) -> Frame:
    items, rows = text
    cell, origin, pbc = _box(items["BOX BOUNDS"], hints)
    columns = rows.columns(_column_types(items["ATOMS"]))
    if "typelabel" in columns:
        columns["label"] = columns.pop("typelabel")
    _drop_default_elements(columns, hints)
    if "id" not in columns:
        warn("the dump has no ids: its atoms must keep their order between frames")
    atoms = build_atoms(columns, _pop_positions(columns, cell, origin, items["ATOMS"].line), rows, hints)
    atoms.cell, atoms.pbc = cell, pbc
    atoms.set_celldisp(origin)
    for name, kind in ("TIMESTEP", int), ("TIME", float):
        if name in items:
            atoms.info[name.lower()] = parse_field(
                " ".join(items[name].words), kind, name, items[name].line + 1
            )
    return Frame(atoms, in_lammps_box=True)


def _box(item: Item, hints: Hints) -> tuple[Floats, Floats, list[bool]]:
    """The cell, its origin and its periodic axes."""
    labels = [word for word in item.words if word.isalpha()]
    numbers = [parse_field(word, float, "a bound", item.line) for word in item.words[len(labels) :]]
    pbc = [boundary == "pp" for boundary in labels[-3:]]
    if len(pbc) == 3 and set("".join(labels[-3:])) <= set("pfsm"):
        del labels[-3:]
    elif hints.pbc is not None:
        pbc = list(hints.pbc)
    else:
        raise LineError(item.line, "the box has no boundary conditions such as 'pp pp ff'; give --pbc")
    if (" ".join(labels), len(numbers)) not in (("", 6), ("xy xz yz", 9), ("abc origin", 12)):
        raise LineError(item.line, f"cannot make a box of {excerpt(' '.join(item.words))}")
    table = np.reshape(numbers, (3, -1))
    if "abc" in labels:
        return table[:, :3], table[:, 3], pbc
    # The bounds enclose the tilted cell: take off what the tilts add on each side.
    tilts = np.zeros((3, 3))
    if labels:
        tilts[[1, 2, 2], [0, 0, 1]] = table[:, 2]
    low = table[:, 0] - tilts.clip(max=0).sum(axis=0)
    high = table[:, 1] - tilts.clip(min=0).sum(axis=0)
    return np.diag(high - low) + tilts, low, pbc


def _column_types(item: Item) -> dict[str, type]:
    if len(set(item.words)) < len(item.words) or {"numbers", "positions"} & set(item.words):
        raise LineError(item.line, "a column's name comes twice, or is reserved")
    if not item.words:
        raise LineError(item.line, "'ITEM: ATOMS' must name the columns, as in 'ITEM: ATOMS id type x y z'")
    whole = [name for name in item.words if name in _INTEGER_COLUMNS or name.startswith(("i_", "i2_"))]
    return {name: str if name in _TEXT_COLUMNS else int if name in whole else float for name in item.words}


def _drop_default_elements(columns: Columns, hints: Hints) -> None:
    """Drop a column `element` that is all C, as LAMMPS writes it without dump_modify element."""
    if "element" not in columns or np.any(columns["element"] != "C"):
        return
    kinds = columns.get("type", columns.get("label", np.empty(0)))
    if len(np.unique(kinds)) > 1 or "mass" in columns or "label" in columns or (hints.types and len(kinds)):
        del columns["element"]
    elif len(columns["element"]):
        warn("the dump calls all atoms C, as LAMMPS does by default; if wrong, give --types")


def _pop_positions(columns: Columns, cell: Floats, origin: Floats, line: int) -> Floats:
    for suffix in ("", "u", "s", "su"):  # unwrapped, scaled
        names = [axis + suffix for axis in "xyz"]
        if all(name in columns for name in names):
            coordinates = np.column_stack([columns.pop(name) for name in names])
            return origin + coordinates @ cell if "s" in suffix else coordinates
    raise LineError(line, "the dump needs the columns x y z, or their scaled or unwrapped forms")
