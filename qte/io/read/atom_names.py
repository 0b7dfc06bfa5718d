"""Elements from the names that biomolecular formats give atoms, where CA may be carbon or calcium."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from qte._types import Floats, Ints
from qte.errors import warn
from qte.io.read.elements import (
    ALSO_ATOM_NAMES,
    DUMMY,
    MakeError,
    letters_of,
    symbol_of_label,
    to_atomic_numbers,
)
from qte.io.read.hints import Hints
from qte.parameters.elements import ELEMENTS

_WATERS = frozenset(["HOH", "H2O", "WAT", "SOL", "TIP3", "TIP4", "TIP5", "T3P", "T4P", "SPC", "SPCE", "OPC"])
# Residues whose atoms' names begin with their one-letter element: CA is carbon here, and HG hydrogen.
_RESIDUES = """ALA ARG ASN ASP ASH CYS CYX CYM GLN GLU GLH GLY HIS HID HIE HIP HSD HSE HSP ILE LEU LYS LYN MET
    PHE PRO SER THR TRP TYR VAL ACE NME A C G U DA DC DG DT"""
_ORGANIC = frozenset(_RESIDUES.split())
_POLYMERS = _ORGANIC - {"A", "C", "G", "U"}  # a single letter may name anything
_VIRTUAL_SITES = frozenset(["M", "MW", "EP", "EPW", "LP"])  # of models of water
_IONS = {"LIT": "Li", "SOD": "Na", "POT": "K", "CES": "Cs", "CAL": "Ca", "CLA": "Cl"}  # CHARMM's
# Å. An atom of these elements has a neighbour this near, and the metals that share their names have none.
LONGEST_BOND = {"H": 1.45, "C": 1.58, "N": 1.58, "O": 1.58, "S": 1.87, "P": 1.87}


def numbers_from_names(
    names: NDArray[np.str_],
    residues: NDArray[np.str_],
    positions: Floats,
    hints: Hints,
    make_error: MakeError,
    stated: NDArray[np.str_] | None = None,
) -> Ints:
    """Return atomic numbers, with 0 for a virtual site. `stated` has the file's elements, or empty texts."""
    stated = np.full(len(names), "") if stated is None else stated
    keys = stated
    for part in "\n", names, "\n", residues:
        keys = np.char.add(keys, part)
    guesses: dict[str, str] = {}
    gaps: list[Floats] = []

    def symbol_of(key: str) -> str:
        element, name, residue = key.split("\n")
        letters = letters_of(name.lstrip("0123456789"))  # as in 1HB

        def gap() -> float:
            """The median distance to the nearest atom: a few may collide, or be cut off by the cell."""
            if not gaps:
                gaps.append(nearest_distances(positions))
            return float(np.median(gaps[0][keys == key]))

        if named := hints.labels.get(name) or hints.labels.get(letters):
            return named
        if element == DUMMY or (letters.upper() in _VIRTUAL_SITES and residue in _WATERS):
            return DUMMY
        if element:
            if letters.upper() in ("CL", "BR") and element.upper() == letters[0].upper():
                cause = f"the atom {name} is read as {element}, as the file says"
                warn(f"{cause}; if that was cut short, give --types {letters}=…", kind=f"{letters} cut short")
            return symbol_of_label(element.capitalize(), hints)
        if certain := _certain_element(letters, residue):
            return certain
        if guess := _likely_element(letters, gap):
            is_ion = letters.upper() == letters_of(residue).upper() and guess not in LONGEST_BOND
            if not is_ion:
                guesses[letters] = guess
            return guess
        return symbol_of_label(letters or name, hints)

    numbers = to_atomic_numbers(keys, symbol_of, make_error)
    if guesses:
        taken = " ".join(f"{name}={symbol}" for name, symbol in guesses.items())
        cause = f"the file gives no elements, so its atoms' names are read as {taken}"
        warn(f"{cause}; confirm or correct that with --types")
    warn_of_missing_hydrogen(numbers, residues)
    return numbers


def warn_of_missing_hydrogen(numbers: Ints, residues: NDArray[np.str_]) -> None:
    """Warn if water or a biopolymer has too little hydrogen, as from X-rays or a united-atom force field."""
    for kinds, least in (_WATERS, 1.0), (_POLYMERS, 0.4):  # hydrogen atoms for each heavier one
        members = numbers[np.isin(residues, list(kinds))]
        if np.sum(members == 1) < least * np.sum(members > 1):
            warn("hydrogen atoms are missing from the file's residues, and qte adds none")
            return


def _certain_element(letters: str, residue: str) -> str | None:
    """The element, if the name can mean only one in this residue."""
    capitals, symbol = letters.upper(), letters.capitalize()
    is_spelled_properly = letters == symbol and letters[:1] != "H"  # Ho is a usual name of hydrogen
    if symbol in ELEMENTS and (is_spelled_properly or not ALSO_ATOM_NAMES.fullmatch(capitals)):
        return symbol
    initials = ("H", "O") if residue in _WATERS else LONGEST_BOND if residue in _ORGANIC else ()
    return capitals[0] if capitals[:1] in initials and capitals not in ("NA", *_IONS) else None


def _likely_element(letters: str, gap: Callable[[], float]) -> str | None:
    """Guess the element from one letter or two. Where both are elements, the bond length decides."""
    light, heavy = letters[:1].upper(), letters[:2].capitalize()
    if letters.upper() in _IONS and gap() > max(LONGEST_BOND.values()):
        return _IONS[letters.upper()]
    if heavy not in ELEMENTS:
        return light if light in (*LONGEST_BOND, "F") else None
    if ALSO_ATOM_NAMES.fullmatch(heavy.upper()):
        return light if gap() < LONGEST_BOND[light] else heavy
    return heavy if heavy in ("Cl", "Br", "Si") else None


def nearest_distances(positions: Floats) -> Floats:
    """The distance from each atom to its nearest neighbour in Å, without periodic images."""
    points, which = np.unique(np.nan_to_num(positions).clip(-1e9, 1e9), axis=0, return_inverse=True)
    return KDTree(points).query(points, 2)[0][which.ravel(), 1]
