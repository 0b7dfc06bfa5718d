"""From the per-atom columns of a LAMMPS file to atoms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import atomic_masses
from numpy.typing import NDArray

from qte._text.lines import LineError
from qte._types import Floats, Ints
from qte.errors import warn
from qte.io.read.columns import Columns, Rows
from qte.io.read.elements import plain_symbol, symbol_of_label, symbol_of_type, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.parameters.elements import SYMBOLS
from qte.parameters.masses import symbol_of_mass

# ASE's names for LAMMPS's columns.
_ARRAY_NAMES = {"q": "initial_charges", "mass": "masses"}


def check_units(style: str, line: int) -> None:
    if style not in ("real", "metal"):
        cause = f"LAMMPS units {style!r} are not Å and e"
        raise LineError(line, f"{cause}; write the file with units real or metal")


def build_atoms(columns: Columns, positions: Floats, rows: Rows, hints: Hints) -> Atoms:
    """Atoms in the order of their ids. `type` holds numbers, `element` symbols and `label` any name."""
    atoms = Atoms(numbers=_atomic_numbers(columns, rows, hints), positions=positions)
    atoms.arrays |= {_ARRAY_NAMES.get(name, name): columns[name] for name in columns if name != "element"}
    if hints.kinds and "element" in columns:
        atoms.arrays.setdefault("label", columns["element"])
    if "id" not in columns:
        return atoms
    order = np.argsort(columns["id"], kind="stable")
    (repeats,) = np.nonzero(np.diff(columns["id"][order]) == 0)
    if len(repeats):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise rows.error(second, f"the id {columns['id'][first]} is in line {rows.lines[first]} already")
    return atoms[order]


def _atomic_numbers(columns: Columns, rows: Rows, hints: Hints) -> Ints:
    """The atomic numbers from the user's types, else from what the file states."""
    stated = _stated_numbers(columns, rows, hints)
    if hints.types and "type" in columns:
        given = to_atomic_numbers(columns["type"], lambda number: symbol_of_type(number, hints), rows.error)
        (differing,) = np.nonzero((given != stated) & (stated > 0))
        if len(differing):
            atom = differing[np.argmin(columns["type"][differing])]
            warn(
                f"--types makes type {columns['type'][atom]} {SYMBOLS[given[atom]]}, "
                f"though the file suggests {SYMBOLS[stated[atom]]}"
            )
        return given
    if not stated.all() and _are_coarse(masses := columns.get("mass", np.ones(1))):
        guessed = _stated_numbers(columns, rows, hints, whole_masses=True)
        if guessed.all():
            pairs = np.unique(np.column_stack([masses, guessed])[stated == 0], axis=0)
            taken = ", ".join(f"{mass:g} as {SYMBOLS[int(number)]}" for mass, number in pairs)
            warn(f"rounded masses are read, {taken}; confirm or correct that with --types")
            return guessed
    if not stated.all():
        atom = np.argmin(stated)
        known = ", ".join(f"{n} {columns[n][atom]}" for n in ("type", "label", "mass") if n in columns)
        remedy = "give the elements of the types 1, 2, … with --types, as in --types C H O"
        if "type" not in columns:
            remedy = (
                "name it, as in --types OW=O" if "label" in columns else "dump type too, and give --types"
            )
        raise rows.error(atom, f"the file does not tell this atom's element ({known or 'no type'}): {remedy}")
    return stated


def _are_coarse(masses: Floats) -> bool:
    """Whether all masses are rounded. A whole one beside exact masses, or 1 alone, is a placeholder."""
    return bool(np.all(masses.clip(0, 1000).round(1) == masses) and np.any(masses != 1))


def _stated_numbers(columns: Columns, rows: Rows, hints: Hints, whole_masses: bool = False) -> Ints:
    """The element on which labels and masses agree, or 0."""

    def numbers(name: str, symbol_of: Callable[[Any], str | None]) -> NDArray[np.int64]:
        if name not in columns:
            return np.zeros(len(rows), np.int64)
        return to_atomic_numbers(columns[name], lambda value: symbol_of(value) or SYMBOLS[0], rows.error)

    if "element" in columns and not (hints.types and "type" in columns):
        return numbers("element", lambda name: symbol_of_label(name, hints))
    # Case counts: CA and HO are common labels of carbon and hydrogen.
    named = numbers("element" if "element" in columns else "label", lambda name: plain_symbol(name, hints))
    weighed = numbers("mass", lambda mass: symbol_of_mass(mass, whole_masses))
    agreed = np.where((named == weighed) | (named == 0) | (weighed == 0), np.maximum(named, weighed), 0)
    if "mass" in columns:  # the label Ho with a rounded mass of 1.0 is a hydrogen's
        initial = numbers("label", lambda name: plain_symbol(name[0], hints))
        agreed[
            (named > 0) & (initial != named) & np.isclose(columns["mass"], atomic_masses[initial], 0.05)
        ] = 0
    chosen = numbers("label", hints.labels.get)
    return np.where(chosen > 0, chosen, agreed)
