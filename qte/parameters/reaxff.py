"""ReaxFF force fields, those for ACKS2 included."""

import math
from collections import deque
from typing import Any

from qte.parameters.elements import ELEMENTS
from qte.parameters.entries import sort_out
from qte.parameters.lines import Line

# ReaxFF was fitted with the Coulomb constant rounded to 14.4 eV Å.
REAXFF_COULOMB = {"kernel": "shielded", "constant": 14.4}
# Places among a force field's general parameters, from 0.
_TAPER_START, _CUTOFF, _BOND_SOFTNESS = 11, 12, 34
# Force fields that were not fitted for ACKS2 have a stray 0 or 0.5 there: next to no charge would flow.
_LEAST_SOFTNESS = 1.0


def force_field_body(lines: list[Line]) -> list[Line]:
    """The lines from the number of general parameters on, or none if this is no force field."""
    # The first line is a title, which may be blank.
    body = lines[1:] if lines[0].number == 1 or not lines[0].has_numbers(1) else lines
    return body if body and body[0].fields[0].isdecimal() and not any(line.width for line in body[:2]) else []


def read_force_field(lines: list[Line]) -> dict[str, Any]:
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
    return sort_out(entries, lines[0].path) | {
        "bond_softness": softness if _LEAST_SOFTNESS < softness < math.inf else None,
        "coulomb_form": REAXFF_COULOMB | {"cutoff": cutoff, "taper_start": taper_start},
    }
