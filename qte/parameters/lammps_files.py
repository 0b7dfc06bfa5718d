"""The parameter files of LAMMPS's fix qeq/reaxff, read into the form of `Parameters.to_dict`."""

import math
import os
from collections import deque
from collections.abc import Sequence
from typing import Any

from qte.errors import InputError
from qte.parameters.elements import ELEMENTS, symbols_of_types
from qte.parameters.text import Line, read_lines
from qte.parameters.validation import checked_element

# ReaxFF was fitted with the Coulomb constant rounded to 14.4 eV Å.
_REAXFF_COULOMB = {"kernel": "shielded", "constant": 14.4}
# Places among a force field's general parameters, from 0.
_TAPER_START, _CUTOFF, _BOND_SOFTNESS = 11, 12, 34

# Where an element was found, its symbol and its parameters.
_Entry = tuple[Line, str, dict[str, float]]


def read_parameter_file(path: str | os.PathLike[str], types: Sequence[str] | None) -> dict[str, Any]:
    lines = read_lines(path)
    if not lines:
        raise InputError(f"{os.fspath(path)} holds no parameters")
    first = lines[0]
    if len(first.fields) > 1 and first.has_numbers(len(first.fields)):
        return _read_table(lines, types)
    # A force field's first line is a title, which may be blank.
    body = lines[1:] if first.number == 1 or not first.has_numbers(1) else lines
    if not body or not body[0].fields[0].isdecimal() or body[0].has_numbers(2):
        raise first.error(
            "this starts neither a ReaxFF force field (a title, then the number of general parameters) "
            "nor a table of 'type chi J gamma' (numbers between blanks, any heading behind a #)"
        )
    return _read_force_field(body)


def _read_table(lines: list[Line], types: Sequence[str] | None) -> dict[str, Any]:
    rows: dict[int, tuple[Line, dict[str, float]]] = {}
    for line in lines:
        if len(line.fields) != 4:
            raise line.error(f"expected the 4 columns 'type chi J gamma', found {len(line.fields)}")
        number = line.integer("a type number")
        if number in rows:
            raise line.error(f"type {number} is given twice")
        chi, hardness, gamma = line.numbers(3, "the numbers 'type chi J gamma'", start=1)
        rows[number] = line, {"chi": chi, "hardness": hardness, "gamma": gamma}
    path = lines[0].path
    if types is None:
        raise InputError(f"{path} numbers its atom types: give their elements, in order, as types (--types)")
    symbols = dict(enumerate(symbols_of_types(types), start=1))
    if rows.keys() != symbols.keys():
        raise InputError(f"{path} has the types {sorted(rows)}, but elements were given for {list(symbols)}")
    entries = [(line, symbols[number], values) for number, (line, values) in rows.items()]
    return _sort_out(entries, path) | {"coulomb_form": _REAXFF_COULOMB}


def _read_force_field(lines: list[Line]) -> dict[str, Any]:
    unread = deque(lines)

    def take() -> Line:
        if not unread:
            raise lines[-1].error("the file ends before the last element of the ReaxFF force field")
        return unread.popleft()

    n_general = take().integer("the number of general parameters")
    if n_general <= _CUTOFF:
        raise lines[0].error(f"a ReaxFF force field has over {_CUTOFF} general parameters, not {n_general}")
    general = [take().numbers(1, "a general ReaxFF parameter")[0] for _ in range(n_general)]
    taper_start, cutoff = general[_TAPER_START], general[_CUTOFF]
    if not 0 <= taper_start < cutoff < math.inf:
        raise lines[1 + _CUTOFF].error(f"a taper cannot run from {taper_start} to {cutoff} Å")
    softness = general[_BOND_SOFTNESS] if n_general > _BOND_SOFTNESS else math.nan

    n_elements = take().integer("the number of elements")
    for _ in range(3):  # headings, unless they were comments
        if unread and not unread[0].has_numbers(8, start=1):
            take()
    entries = []
    for _ in range(n_elements):
        head = take()
        name = head.fields[0]
        first = head.numbers(8, "an element's name and 8 numbers", start=1)
        second, third, _fourth = (take().numbers(8, f"8 numbers for {name}") for _ in range(3))
        if unread and unread[0].has_numbers(2) and not unread[0].has_numbers(3):
            take()  # the fifth line of a low-gradient force field
        values = {"chi": second[5], "hardness": 2 * second[6], "gamma": first[5], "bond_cutoff": third[6]}
        if name.capitalize() in ELEMENTS:  # LAMMPS ignores case
            entries.append((head, name.capitalize(), values))
    return _sort_out(entries, lines[0].path) | {
        "bond_softness": softness if math.isfinite(softness) else None,
        "coulomb_form": _REAXFF_COULOMB | {"cutoff": cutoff, "taper_start": taper_start},
    }


def _sort_out(entries: list[_Entry], path: str) -> dict[str, Any]:
    """Set faulty and ambiguous elements aside: files often hold some that nobody uses."""
    found: dict[str, dict[str, float]] = {}
    unusable: dict[str, str] = {}
    for line, symbol, values in entries:
        try:
            if found.setdefault(symbol, checked_element(symbol, values)) != values:
                raise InputError(f"{symbol} is given again with other values; keep one set for each element")
        except InputError as error:
            unusable.setdefault(symbol, str(line.error(str(error))))
    elements = {symbol: values for symbol, values in found.items() if symbol not in unusable}
    if not elements:
        raise InputError(next(iter(unusable.values()), f"{path} names no chemical element"))
    return {"elements": elements, "unusable": unusable}
