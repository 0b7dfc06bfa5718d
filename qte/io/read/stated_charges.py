"""The total charge in the files of programs whose readers in ASE pass over it."""

import re

from qte._text.fields import parse_real
from qte._text.files import open_binary, open_text
from qte.errors import warn

_BEFORE_THE_CHARGE = {
    "cjson": r'"total ?charge"\s*:',
    "cp2k-restart": r"^\s*CHARGE(?=\s+[-+]?\d+\s*$)",
    "espresso-in": r"^[^!]*\btot_charge\s*=",
    "gamess-us-out": r"^\s*CHARGE OF MOLECULE\s*=",
    "gaussian-out": r"^\s*Charge =(?=\s*-?\d+ Multiplicity =\s*\d+(\s*$| in supermolecule|.*\breal\b))",
    "nwchem-in": r"^\s*charge\s",
    "nwchem-out": r"^\s*charge\s+[:=]",
    "orca-output": r"^\s*Total Charge\s+Charge\s+\.+",
    "turbomole": r"^\s*\$(eht\b.*\bcharge\s*=|chrg)",
}


def stated_charge(path: str, format: str) -> float:
    """The total charge in e that the file states, or 0."""
    if format not in _BEFORE_THE_CHARGE:
        return 0.0
    entry = re.compile(_BEFORE_THE_CHARGE[format] + r"\s*(?P<q>[-+]?(\d+\.?\d*|\.\d+)([de][-+]?\d+)?)", re.I)
    with open_binary(path) as (binary, _), open_text(binary) as file:
        charges = {parse_real(found["q"]) for line in file if (found := entry.search(line))}
    if len(charges) > 1:
        listed = " and ".join(f"{charge:g}" for charge in sorted(charges))
        cause = f"the file states the charges {listed}, and none is used"
        warn(f"{cause}; choose frames with --index, and give --total-charge")
    return charges.pop() if len(charges) == 1 else 0.0
