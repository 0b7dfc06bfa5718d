"""LAMMPS's text dumps, of style atom or custom."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TextIO

import numpy as np
from ase import Atoms

from qte._types import Floats
from qte.errors import InputError
from qte.io.lammps_atoms import Columns, build_atoms, check_units

_INTEGER_COLUMNS = ("id", "type", "mol", "proc", "procp1", "ix", "iy", "iz")
_TEXT_COLUMNS = ("typelabel", "element")


class Frame(NamedTuple):
    items: dict[str, list[str]]  # the words of each ITEM, after its name
    rows: list[str]


def split_frames(file: TextIO) -> Iterator[Frame]:
    filled = filter(str.strip, file)
    line = next(filled, "")
    while line:
        items: dict[str, list[str]] = {}
        while line and "ATOMS" not in items:
            name, words = _item(line)
            items[name] = words
            while name != "ATOMS" and (line := next(filled, "")) and not line.lstrip().startswith("ITEM:"):
                words += line.split()
        if "UNITS" in items:  # only in the first frame, which may be skipped
            check_units(items["UNITS"][0])
        rows = list(islice(filled, _n_atoms(items))) if "ATOMS" in items else []
        line = next(filled, "")
        if line and not "ITEM:".startswith(line.lstrip()[:5]):
            raise InputError(f"expected {len(rows)} atoms, but {line.strip()[:60]!r} follows them")
        yield Frame(items, rows)


def _item(line: str) -> tuple[str, list[str]]:
    text = " ".join(line.split()).removeprefix("ITEM: ")
    for name in ("BOX BOUNDS", "ATOMS"):
        if text.startswith(name):
            return name, text.removeprefix(name).split()
    return text, []


def _n_atoms(items: dict[str, list[str]]) -> int:
    count = "".join(items.get("NUMBER OF ATOMS", [])[:1])
    if not count.isdecimal():
        raise InputError("expected 'ITEM: NUMBER OF ATOMS' and a number")
    return int(count)


def parse_frame(frame: Frame, types: list[str] | None) -> Atoms:
    items, rows = frame
    if "ATOMS" not in items or "BOX BOUNDS" not in items:
        raise InputError("the frame is incomplete: it needs 'ITEM: BOX BOUNDS' and 'ITEM: ATOMS'")
    if len(rows) < _n_atoms(items):
        raise InputError(f"the file ends after {len(rows)} of {_n_atoms(items)} atoms")
    if rows and not rows[-1].endswith("\n"):
        warnings.warn("the dump's last line has no end: its last number may be cut short", stacklevel=1)
    cell, origin, pbc = _box(items["BOX BOUNDS"])
    columns = _columns(items["ATOMS"], rows)
    if "id" not in columns:
        warnings.warn("the dump has no ids: its atoms must keep their order between frames", stacklevel=1)
    positions = _pop_positions(columns, cell, origin)
    atoms = build_atoms(columns, positions, cell, origin, pbc, types)
    for name, kind in (("TIMESTEP", int), ("TIME", float)):
        if name in items:
            atoms.info[name.lower()] = kind(items[name][0])
    return atoms


def _box(words: list[str]) -> tuple[Floats, Floats, list[bool]]:
    """The cell, its origin and its periodic axes."""
    labels = [word for word in words if word.isalpha()]
    boundaries = labels[-3:]
    if len(boundaries) < 3 or not set("".join(boundaries)) <= set("pfsm"):
        raise InputError("'ITEM: BOX BOUNDS' must end with the boundary conditions, such as 'pp pp ff'")
    pbc = [boundary == "pp" for boundary in boundaries]
    table = np.array(words[len(labels) :], dtype=float).reshape(3, -1)
    if labels[:-3] == ["abc", "origin"]:
        return table[:, :3], table[:, 3], pbc
    if (labels[:-3], table.shape[1]) not in (([], 2), (["xy", "xz", "yz"], 3)):
        raise InputError(f"cannot make a box of {' '.join(words)!r}")
    # The bounds enclose the tilted cell: take off what the tilts add on each side.
    tilts = np.zeros((3, 3))
    if labels[:-3]:
        tilts[[1, 2, 2], [0, 0, 1]] = table[:, 2]
    low = table[:, 0] - tilts.clip(max=0).sum(axis=0)
    high = table[:, 1] - tilts.clip(min=0).sum(axis=0)
    return np.diag(high - low) + tilts, low, pbc


def _columns(names: list[str], rows: list[str]) -> Columns:
    dtype = np.dtype([(name, _column_type(name)) for name in names])
    table = np.loadtxt(rows, dtype, comments=None, ndmin=1) if rows else np.empty(0, dtype)
    columns = {name: table[name] for name in names}
    # Without dump_modify element, LAMMPS calls every type C.
    kinds = columns.get("type", columns.get("typelabel", []))
    if "element" in columns and np.all(columns["element"] == "C") and len(np.unique(kinds)) > 1:
        del columns["element"]
    if "typelabel" in columns:
        columns.setdefault("element", columns["typelabel"])
    return columns


def _column_type(name: str) -> str:
    if name in _TEXT_COLUMNS:
        return "U32"
    return "int64" if name in _INTEGER_COLUMNS or name.startswith(("i_", "i2_")) else "float64"


def _pop_positions(columns: Columns, cell: Floats, origin: Floats) -> Floats:
    for suffix in ("", "u", "s", "su"):  # unwrapped, scaled
        names = [axis + suffix for axis in "xyz"]
        if all(name in columns for name in names):
            coordinates = np.column_stack([columns.pop(name) for name in names])
            return origin + coordinates @ cell if "s" in suffix else coordinates
    raise InputError("the dump needs the columns x y z, or their scaled or unwrapped forms")
