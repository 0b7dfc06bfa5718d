"""LAMMPS's tables of one line for each atom type or element."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from qte._advice import Advice
from qte._checks import finite, positive
from qte.errors import InputError
from qte.parameters.elements import BOHR, ELEMENTS, symbols_of_types
from qte.parameters.entries import Entry, collect_elements
from qte.parameters.lines import Line
from qte.parameters.reaxff import REAXFF_COULOMB

ADD_GAUSSIANS = Advice(python="Parameters.with_gaussians", command="--gaussians")
_GIVE_TYPES = Advice(python="types", command="--types", fix="the keyword `types`")
_REAXFF = ("chi", "hardness", "gamma")
_ACKS2 = (*_REAXFF, "bond_cutoff")
_GENERAL = (*_REAXFF, "zeta", "core_charge")  # fix qeq/point, qeq/shielded, qeq/slater and .streitz

_TYPES = re.compile(r"([0-9]{1,9})|([0-9]{0,9})\*([0-9]{0,9})")  # 2, or a range: *, 2*, *3, 2*3
_LABEL = re.compile(r"([A-Za-z]{1,2})([0-9]*|_\w+)", re.ASCII)  # an element, and what tells its types apart


def is_table(lines: list[Line]) -> bool:
    first = lines[1] if has_softness(lines) else lines[0]
    name = first.fields[0]
    return bool(_TYPES.fullmatch(name) or _LABEL.fullmatch(name)) and first.has_numbers(1, start=1)


def read_table(lines: list[Line], types: Sequence[str] | None) -> dict[str, Any]:
    path, first = lines[0].path, lines[0]
    if has_softness(lines):
        (softness,) = first.numbers(1, "the bond softness")
        with first.blame():
            finite("the bond softness", softness)
        stored = _collect_with_labels(_entries(lines[1:], _ACKS2, types), path)
        return stored | {"bond_softness": softness, "coulomb_form": REAXFF_COULOMB}
    width = first.width
    if width == len(_REAXFF):
        return _collect_with_labels(_entries(lines, _REAXFF, types), path) | {"coulomb_form": REAXFF_COULOMB}
    if width == 1:
        raise first.error(
            "two columns are Gaussian exponents, which only add to other parameters"
            + ADD_GAUSSIANS.after(": read those, then this file with ")
        )
    if width != len(_GENERAL):
        raise first.expected(
            "'type chi J gamma', 'type chi J gamma zeta Z', or a line with ACKS2's bond softness "
            "before 'type chi J gamma b'"
        )
    # A zero marks an exponent that is not in use. With both or neither, only the user knows the kernel.
    entries = [
        (line, symbol, {key: value for key, value in values.items() if value or key not in ("gamma", "zeta")})
        for line, symbol, values in _entries(lines, _GENERAL, types)
    ]
    used = tuple(key for key in ("gamma", "zeta") if any(key in values for *_, values in entries))
    forms: dict[tuple[str, ...], dict[str, Any]] = {
        ("gamma",): REAXFF_COULOMB,
        ("zeta",): {"kernel": "streitz", "summation": "wolf"},
    }
    return _collect_with_labels(entries, path) | {"coulomb_form": forms.get(used, {})}


def read_gaussians(
    lines: list[Line], types: Sequence[str] | None, labels: Collection[str]
) -> dict[str, float]:
    """The Gaussian exponents in 1/Å², by element or by one of the `labels`."""
    exponents: dict[str, float] = {}
    for line, name, values in _entries(lines, ("exponent",), types, labels):
        symbol = name if name in labels else _element(name)
        with line.blame():
            exponent = positive(f"the exponent of {symbol}", values["exponent"]) / BOHR**2
        if exponents.setdefault(symbol, exponent) != exponent:
            raise line.error(f"{symbol} is given again with another exponent; keep one for each element")
    return exponents


def has_softness(lines: list[Line]) -> bool:
    return len(lines) > 1 and lines[0].has_numbers(1) and lines[0].width == 0


def _entries(
    lines: list[Line], keys: tuple[str, ...], types: Sequence[str] | None, labels: Collection[str] = ()
) -> list[Entry]:
    layout = f"'type {' '.join(keys)}'"
    rows = []
    for line in lines:
        if line.width != len(keys):
            raise line.expected(f"the {len(keys) + 1} columns {layout}")
        numbers = line.numbers(len(keys), f"the numbers {layout}", start=1)
        rows.append((line, dict(zip(keys, numbers, strict=True))))
    if _TYPES.fullmatch(lines[0].fields[0]):
        return _by_type(rows, types, labels)
    return _by_name(rows, labels)


def _by_name(rows: list[tuple[Line, dict[str, float]]], labels: Collection[str]) -> list[Entry]:
    """An entry for each row. O1 and O2 are labels where their values differ, and else name their element."""
    variants = defaultdict(set)
    for line, values in rows:
        variants[_element(line.fields[0])].add(str(values))
    entries = []
    for line, values in rows:
        name, symbol = line.fields[0], _element(line.fields[0])
        if not symbol and name not in labels:
            raise line.expected("an element symbol first")
        is_label = name in labels or (len(variants[symbol]) > 1 and not name.isalpha())
        entries.append((line, name if is_label else symbol, values))
    return entries


def _element(name: str) -> str:
    """The element of a symbol in any case, or of a label that begins with one; else empty."""
    label = _LABEL.fullmatch(name)
    return label[1].capitalize() if label and label[1].capitalize() in ELEMENTS else ""


def _names_of_types(types: Sequence[str], labels: Collection[str]) -> list[str]:
    if isinstance(types, str) or not isinstance(types, Sequence):
        return symbols_of_types(types)  # which refuses them
    return [
        name if name in labels or (_element(name) and not name.isalpha()) else symbols_of_types([name])[0]
        for name in map(str, types)
    ]


def _collect_with_labels(entries: list[Entry], path: str) -> dict[str, Any]:
    named = [
        (line, name, values if name in ELEMENTS else {"element": _element(name)} | values)
        for line, name, values in entries
    ]
    return collect_elements(named, path, "keep one set for each element, or label its types as in O1 O2")


def _by_type(
    rows: list[tuple[Line, dict[str, float]]], types: Sequence[str] | None, labels: Collection[str]
) -> list[Entry]:
    """An entry for each type. As in LAMMPS, a line overrides an earlier range, and a range any line."""
    path = rows[0][0].path
    if types is None:
        raise InputError(
            f"{path} numbers its atom types{_GIVE_TYPES.after(': give their elements, in order, as ')}"
        )
    symbols = dict(enumerate(_names_of_types(types, labels), start=1))
    found: dict[int, tuple[Line, dict[str, float]]] = {}
    alone = set()
    for line, values in rows:
        if not (match := _TYPES.fullmatch(line.fields[0])):
            raise line.expected("a type number first")
        if match[1]:
            first = last = int(match[1])
            if first in alone:
                raise line.error(f"type {first} is given twice")
            alone.add(first)
        else:
            first, last = int(match[2] or 1), int(match[3] or len(symbols))
            if not 1 <= first <= last <= len(symbols):
                raise line.error(
                    f"{match[0]} is no range of the {len(symbols)} types whose elements were given"
                )
        found |= dict.fromkeys(range(first, last + 1), (line, values))
    if found.keys() != symbols.keys():
        raise InputError(f"{path} has the types {sorted(found)}, but elements were given for {list(symbols)}")
    return [(found[number][0], symbol, found[number][1]) for number, symbol in symbols.items()]
