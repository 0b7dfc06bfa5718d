"""From the per-atom columns of a LAMMPS file to atoms, without guessing elements."""

import warnings

import numpy as np
from ase import Atoms
from ase.data import atomic_masses

from qte._types import Floats, Ints
from qte.errors import InputError
from qte.parameters.elements import ELEMENTS, SYMBOLS

Columns = dict[str, np.ndarray]

# ASE's names for LAMMPS's columns.
_ARRAY_NAMES = {"q": "initial_charges", "mass": "masses", "mol": "mol-id"}


def check_units(style: str) -> None:
    if style not in ("real", "metal"):
        raise InputError(f"LAMMPS units '{style}' are not Å and e; only 'real' and 'metal' can be read")


def build_atoms(
    columns: Columns,
    positions: Floats,
    cell: Floats,
    origin: Floats,
    pbc: list[bool],
    types: list[str] | None,
) -> Atoms:
    """Atoms in the order of their ids. `type` holds numbers and `element` names, which may be any label."""
    atoms = Atoms(_atomic_numbers(columns, types), positions, cell=cell, celldisp=origin, pbc=pbc)
    for name, column in columns.items():
        if name != "element":
            atoms.new_array(_ARRAY_NAMES.get(name, name), column)
    return atoms[np.argsort(columns["id"])] if "id" in columns else atoms


def _atomic_numbers(columns: Columns, types: list[str] | None) -> Ints:
    """From `types`, else from the file's names, else from its masses."""
    named = _from_names(columns["element"]) if "element" in columns else None
    weighed = _from_masses(columns["mass"]) if "mass" in columns else None
    if named is not None and weighed is not None and np.any(named != weighed):
        stated = None  # a label such as CA, or a mass that is not the element's
    else:
        stated = weighed if named is None else named

    if types is None or "type" not in columns:
        if stated is None:
            remedy = "give those of types 1, 2, …" if "type" in columns else "add a type column, and map it"
            raise InputError(f"the file does not tell its elements: {remedy} with --types")
        return stated
    unknown = (columns["type"] < 1) | (columns["type"] > len(types))
    if unknown.any():
        raise InputError(f"--types gives no element for type {columns['type'][unknown][0]}")
    given = np.array([SYMBOLS.index(symbol) for symbol in types])[columns["type"] - 1]
    if stated is not None and np.any(given != stated):
        atom = np.argmax(given != stated)
        warnings.warn(
            f"--types makes type {columns['type'][atom]} {SYMBOLS[given[atom]]}, "
            f"though the file suggests {SYMBOLS[stated[atom]]}",
            stacklevel=1,
        )
    return given


def _from_names(names: np.ndarray) -> Ints | None:
    # Case counts: CA and HO are common labels of carbon and hydrogen.
    distinct, kinds = np.unique(names, return_inverse=True)
    if not ELEMENTS.issuperset(distinct):
        return None
    return np.array([SYMBOLS.index(name) for name in distinct], dtype=np.int64)[kinds]


def _from_masses(masses: Floats) -> Ints | None:
    # Close enough for carbon's usual 12.0; too close for a united CH2 (14.027) or a placeholder 1.0.
    distinct, kinds = np.unique(masses, return_inverse=True)
    elements = atomic_masses[1:]
    matches = np.abs(distinct[:, None] - elements) < np.minimum(1e-3 * elements, 0.03)
    if np.any(matches.sum(axis=1) != 1):
        return None
    return matches.argmax(axis=1)[kinds] + 1
