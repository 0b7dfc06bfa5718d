"""Kinds of atom, which are elements or the labels of a parameter set, by name and by number."""

from collections.abc import Iterable

from qte.errors import InputError
from qte.parameters.elements import LABEL_STRIDE, SYMBOLS
from qte.parameters.parameters import Parameters
from qte.parameters.validation import limits_of


def number_of(name: str, parameters: Parameters | None) -> int:
    """The number of an element or a label: see `LABEL_STRIDE`."""
    if name in SYMBOLS:
        return SYMBOLS.index(name)
    labels = parameters.labels if parameters else {}
    if name not in labels:
        known = f", nor one of the labels {', '.join(labels)}" if labels else ""
        raise InputError(f"{name!r} is no element symbol{known}")
    return SYMBOLS.index(labels[name]) + LABEL_STRIDE * (1 + list(labels).index(name))


def names_of(numbers: Iterable[int], parameters: Parameters) -> list[str]:
    labels = list(parameters.labels)
    return [labels[n // LABEL_STRIDE - 1] if n >= LABEL_STRIDE else SYMBOLS[n] for n in numbers]


def elements_of(names: Iterable[str], parameters: Parameters) -> list[str]:
    labels = parameters.labels
    return [labels.get(name, name) for name in names]


def charge_limits(name: str, parameters: Parameters) -> tuple[float, float]:
    return limits_of(parameters.labels.get(name, name), parameters[name])
