"""From the labels, type numbers and masses in a file to elements. What is not clear is never guessed."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from ase.data import atomic_masses
from numpy.typing import NDArray

from qte._text.lines import quoted
from qte._types import Ints
from qte.errors import InputError
from qte.io.read.hints import Hints
from qte.parameters.elements import ELEMENTS, SYMBOLS

# Makes the error for the atom with this index.
Blame = Callable[[Any, str], InputError]

# Letters, then anything that starts with no letter: O, O1, Fe3+, C_R, H12A.
_LABEL = re.compile(r"([A-Za-z]+)([^A-Za-z].*)?")
# Force fields and the PDB give these names to hydrogen, carbon, nitrogen, oxygen, sulphur and phosphorus.
_ALSO_ATOM_NAMES = re.compile(r"[HNO].|C[^L]|S[GB]|P[AB]")


def by_value(values: NDArray[Any], symbol_of: Callable[[Any], str], blame: Blame) -> Ints:
    """Atomic numbers, from a function of each distinct value. It may raise InputError."""
    distinct, firsts, which = np.unique(values, return_index=True, return_inverse=True)
    numbers = np.zeros(len(distinct), np.int64)
    for kind in np.argsort(firsts):
        try:
            numbers[kind] = SYMBOLS.index(symbol_of(distinct[kind].item()))
        except InputError as error:
            raise blame(firsts[kind], str(error)) from None
    return numbers[which]


def symbol_of_type(number: int, hints: Hints) -> str:
    if not 1 <= number <= len(hints.types):
        raise InputError(f"--types gives no element for type {number}")
    return hints.types[number - 1]


def symbol_of_label(label: str, hints: Hints) -> str:
    """In any case. Capitals that could be the name of a lighter atom, like CA, bring a warning."""
    if symbol := plain_symbol(label, hints):
        return symbol
    letters = letters_of(label)
    symbol = letters.capitalize()
    if symbol not in ELEMENTS:
        remedy = f"name its element, as in --types {letters or label}=C"
        raise InputError(f"{quoted(label)} is not an element symbol; {remedy}")
    if _ALSO_ATOM_NAMES.fullmatch(letters.upper()):
        remedy = f"if it names a {symbol[0]} atom, give --types {letters}={symbol[0]}"
        warnings.warn(f"{letters} is read as the element {symbol}; {remedy}", stacklevel=1)
    return symbol


def plain_symbol(label: str, hints: Hints) -> str | None:
    """The element, if the user names it or the label spells it properly."""
    letters = letters_of(label)
    named = hints.labels.get(label) or hints.labels.get(letters)
    return named or (letters if letters in ELEMENTS else "H" if letters == "D" else None)


def symbol_of_mass(mass: float) -> str | None:
    # Close enough for carbon's usual 12.0; too close for a united CH2 (14.027) or a placeholder 1.0.
    masses = atomic_masses[1:]
    (matches,) = np.nonzero(np.abs(mass - masses) < np.minimum(1e-3 * masses, 0.03))
    return SYMBOLS[matches[0] + 1] if len(matches) == 1 else None


def letters_of(label: str) -> str:
    match = _LABEL.fullmatch(label)
    return match[1] if match else ""
