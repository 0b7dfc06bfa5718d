"""From the labels, type numbers and masses in a file to elements. What is not clear is never guessed."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._text.lines import excerpt
from qte._types import Ints
from qte.errors import InputError, warn
from qte.io.read.hints import Hints
from qte.parameters.elements import ELEMENTS, SYMBOLS

# Makes the error for the atom with this index.
MakeError = Callable[[Any, str], InputError]

DUMMY = SYMBOLS[0]  # a site that is no atom

# Letters, then anything that starts with no letter: O, O1, Fe3+, C_R, H12A.
_LABEL = re.compile(r"([A-Za-z]+)([^A-Za-z].*)?")
# Force fields and the PDB give these names to hydrogen, carbon, nitrogen, oxygen, sulphur and phosphorus.
ALSO_ATOM_NAMES = re.compile(r"[HNO].|C[^L]|S[GB]|P[AB]")


def to_atomic_numbers(values: NDArray[Any], symbol_of: Callable[[Any], str], make_error: MakeError) -> Ints:
    """Return each value's atomic number. `symbol_of` sees each distinct value, and may raise InputError."""
    distinct, firsts, which = np.unique(values, return_index=True, return_inverse=True)
    numbers = np.zeros(len(distinct), np.int64)
    for kind in np.argsort(firsts):
        try:
            numbers[kind] = SYMBOLS.index(symbol_of(distinct[kind].item()))
        except InputError as error:
            raise make_error(firsts[kind], str(error)) from None
    return numbers[which]


def symbol_of_type(number: int, hints: Hints) -> str:
    if not 1 <= number <= len(hints.types):
        raise InputError(f"--types gives no element for type {number}")
    return hints.types[number - 1]


def symbol_of_atomic_number(number: Any) -> str:
    if number not in range(1, len(SYMBOLS)):
        raise InputError(f"{number} is no atomic number")
    return SYMBOLS[int(number)]


def symbol_of_label(label: str, hints: Hints) -> str:
    """The element of a label in any case. One that could name a lighter atom, like CA, brings a warning."""
    if symbol := plain_symbol(label, hints):
        return symbol
    letters = letters_of(label)
    symbol = letters.capitalize()
    if symbol not in ELEMENTS:
        remedy = f"name its element, as in --types {letters or label}=C"
        raise InputError(f"{excerpt(label)} is not an element symbol; {remedy}")
    if ALSO_ATOM_NAMES.fullmatch(letters.upper()):
        remedy = f"if it names a {symbol[0]} atom, give --types {letters}={symbol[0]}"
        warn(f"{letters} is read as the element {symbol}; {remedy}")
    return symbol


def plain_symbol(label: str, hints: Hints) -> str | None:
    """The element, if the user names it or the label spells it properly."""
    letters = letters_of(label)
    named = hints.labels.get(label) or hints.labels.get(letters)
    return named or (letters if letters in ELEMENTS else "H" if letters == "D" else None)


def drop_dummies(atoms: Atoms) -> Atoms:
    """Return the atoms without the sites of atomic number 0, with a warning if there are any."""
    is_atom = atoms.numbers > 0
    if is_atom.all():
        return atoms
    if not is_atom.any():
        raise InputError("all its sites are dummies")
    warn(f"{np.sum(~is_atom)} dummy or virtual sites are left out", kind="dummy sites")
    return atoms[is_atom]


def letters_of(label: str) -> str:
    match = _LABEL.fullmatch(label)
    return match[1] if match else ""
