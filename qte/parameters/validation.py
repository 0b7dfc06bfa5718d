"""What the parameters of one element may be."""

import math
from collections.abc import Mapping
from numbers import Real

from qte.errors import InputError
from qte.parameters.elements import ELEMENTS

KEYS = ("chi", "hardness", "gamma", "zeta", "n", "core_charge", "gaussian", "zeta_overlap", "bond_cutoff")
_REQUIRED = ("chi", "hardness")
_POSITIVE = ("hardness", "gamma", "zeta", "gaussian", "zeta_overlap")


def finite_number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def checked_element(symbol: str, values: Mapping[str, float]) -> dict[str, float]:
    """A copy of `values` in plain Python numbers."""
    if symbol not in ELEMENTS:
        raise InputError(f"{symbol!r} is not an element symbol such as 'O' or 'Ti'")
    if not isinstance(values, Mapping):
        raise InputError(f"the parameters of {symbol} must map names to numbers, not be {values!r}")
    checked = {}
    for key, value in values.items():
        if key not in KEYS:
            raise InputError(f"unknown parameter {key!r} for {symbol}; known are {', '.join(KEYS)}")
        checked[key] = finite_number(value, f"{key} of {symbol}")
        if key in _POSITIVE and value <= 0:
            raise InputError(f"{key} of {symbol} must be positive, not {value}")
    for key in _REQUIRED:
        if key not in checked:
            raise InputError(f"{symbol} needs the parameter {key!r}")
    if "n" in checked:
        if checked["n"] not in range(1, 8):
            raise InputError(f"n of {symbol} must be a whole number from 1 to 7, not {values['n']}")
        checked["n"] = int(checked["n"])
    return checked
