"""Checks of the options that several models have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qte._checks import positive
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.overlap import Overlap
from qte.parameters import SYMBOLS

ByPair = float | Mapping[str, float]  # one number, or one for each pair of elements such as "C-O"


def validate_overlap(overlap: Any) -> Overlap:
    if not isinstance(overlap, Overlap | None):
        raise InputError(f"overlap must be a qte.Overlap, not {overlap!r}")
    return overlap or Overlap()


def validate_by_pair(name: str, values: Any) -> ByPair:
    if not isinstance(values, Mapping):
        return positive(name, values)
    checked: dict[str, float] = {}
    for pair, value in values.items():
        symbols = sorted(str(pair).split("-"))
        if len(symbols) != 2 or not set(symbols) <= set(SYMBOLS):
            raise InputError(f"the keys of {name} must be pairs of elements such as 'C-O', not {pair!r}")
        if checked.setdefault("-".join(symbols), positive(f"{name} of {pair}", value)) != value:
            raise InputError(f"{name} has two values for {pair}")
    return checked


def pair_matrix(name: str, values: ByPair, symbols: list[str]) -> Floats:
    """The values as [kind, kind]."""
    if not isinstance(values, Mapping):
        return np.full((len(symbols),) * 2, values)
    pairs = ["-".join(sorted([a, b])) for a in symbols for b in symbols]
    if missing := sorted(set(pairs) - set(values)):
        raise InputError(f"{name} has no value for {', '.join(missing)}")
    return np.reshape([values[pair] for pair in pairs], (len(symbols),) * 2)
