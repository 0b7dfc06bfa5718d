"""What the parameters of one element may be."""

from collections.abc import Mapping
from typing import Any

from qte._checks import finite, positive
from qte.errors import InputError
from qte.parameters.elements import ELEMENTS

KEYS = ("chi", "hardness", "gamma", "zeta", "n", "core_charge", "gaussian", "zeta_overlap", "bond_cutoff")
_REQUIRED = ("chi", "hardness")
_POSITIVE = ("hardness", "gamma", "zeta", "gaussian", "zeta_overlap")


def shell(name: str, n: Any) -> int:
    if finite(name, n) not in range(1, 8):
        raise InputError(f"{name} must be a whole number from 1 to 7, not {n}")
    return int(n)


def checked_element(symbol: str, values: Mapping[str, float]) -> dict[str, float]:
    """A copy of `values` in plain Python numbers."""
    if symbol not in ELEMENTS:
        raise InputError(f"{symbol!r} is not an element symbol such as 'O' or 'Ti'")
    if not isinstance(values, Mapping):
        raise InputError(f"the parameters of {symbol} must map names to numbers, not be {values!r}")
    checked: dict[str, float] = {}
    for key, value in values.items():
        if key not in KEYS:
            raise InputError(f"unknown parameter {key!r} for {symbol}; known are {', '.join(KEYS)}")
        check = shell if key == "n" else positive if key in _POSITIVE else finite
        checked[key] = check(f"{key} of {symbol}", value)
    for key in _REQUIRED:
        if key not in checked:
            raise InputError(f"{symbol} needs the parameter {key!r}")
    return checked
