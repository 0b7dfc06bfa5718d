"""What the parameters may be."""

import re
from collections.abc import Mapping
from typing import Any

from qte._checks import finite, one_of, positive
from qte.errors import InputError
from qte.parameters.elements import ELEMENTS, SYMBOLS, valence_limits

KEYS = ("chi", "hardness", "gamma", "zeta", "n", "core_charge", "gaussian", "zeta_overlap", "bond_cutoff")
LIMITS = ("charge_min", "charge_max")  # their defaults are never stored: see `limits_of`
COULOMB_WORDS = ("kernel", "summation")
COULOMB_NUMBERS = ("cutoff", "alpha", "constant", "taper_start", "accuracy")
_REQUIRED = ("chi", "hardness")
_POSITIVE = ("hardness", "gamma", "zeta", "gaussian", "zeta_overlap")


def validate_coulomb_form(form: Mapping[str, Any]) -> dict[str, Any]:
    """A copy whose names and types are checked. `qte.Coulomb` judges the values."""
    if not isinstance(form, Mapping):
        raise InputError(f"the Coulomb form must map names to values, not be {form!r}")
    checked = {}
    for key, value in form.items():
        one_of("a setting of the Coulomb form", key, COULOMB_WORDS + COULOMB_NUMBERS)
        if key in COULOMB_WORDS and not isinstance(value, str):
            raise InputError(f"the Coulomb {key} must be a name, not {value!r}")
        checked[key] = value if key in COULOMB_WORDS else finite(f"the Coulomb {key}", value)
    return checked


def shell(name: str, n: Any) -> int:
    if finite(name, n) not in range(1, 8):
        raise InputError(f"{name} must be a whole number from 1 to 7, not {n}")
    return int(n)


def validate_element(symbol: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `values` in plain Python numbers. Those of a label also name its element."""
    if isinstance(values, Mapping) and "element" in values:
        return _validate_label(symbol, values)
    if symbol not in ELEMENTS:
        raise InputError(
            f"{symbol!r} is not an element symbol such as 'O' or 'Ti'; a label needs the key 'element'"
        )
    return _validate_values(symbol, symbol, values)


def _validate_label(label: str, values: Mapping[str, Any]) -> dict[str, Any]:
    numbers = dict(values)
    element = numbers.pop("element")
    if not isinstance(element, str) or element not in ELEMENTS:
        raise InputError(f"the element of {label} must be a symbol such as 'O' or 'Ti', not {element!r}")
    if label == element:
        return _validate_values(label, element, numbers)
    if label in SYMBOLS or label == "NULL":
        raise InputError(f"{label} has a meaning of its own, so it cannot be a label of {element}")
    if not isinstance(label, str) or not re.fullmatch(r"[A-Za-z][!-~]*", label):
        raise InputError(f"a label is one word of ASCII that begins with a letter, unlike {label!r}")
    return {"element": str(element)} | _validate_values(label, element, numbers)


def limits_of(element: str, values: Mapping[str, Any]) -> tuple[float, float]:
    """`charge_min` and `charge_max`, which default to a full and an empty valence shell."""
    full, empty = valence_limits(element)
    return values.get("charge_min", float(full)), values.get("charge_max", float(empty))


def _validate_values(symbol: str, element: str, values: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"the parameters of {symbol} must map names to numbers, not be {values!r}")
    checked: dict[str, float] = {}
    for key, value in values.items():
        if key not in KEYS + LIMITS:
            raise InputError(f"unknown parameter {key!r} for {symbol}; known are {', '.join(KEYS + LIMITS)}")
        check = shell if key == "n" else positive if key in _POSITIVE else finite
        checked[key] = check(f"{key} of {symbol}", value)
    for key in _REQUIRED:
        if key not in checked:
            raise InputError(f"{symbol} needs the parameter {key!r}")
    low, high = limits_of(element, checked)
    if low > high:
        raise InputError(f"charge_min of {symbol} ({low:g}) is above its charge_max ({high:g})")
    return checked
