"""The comment line of an XYZ frame: the keys of extended XYZ, or prose that may state a charge or a cell."""

import re
from typing import Any

from ase import Atoms
from ase.io.extxyz import key_val_str_to_dict

from qte._run.checks import stated_charge
from qte.errors import warn

_VALUE = r""" "(?:\\.|[^"\\])*" | '[^']*' | \{[^}]*\} | \[\s*\[.*?\]\s*\] | \[[^\]]*\] | \S* """
_ENTRY = re.compile(rf'(?<![\w./"-]) "?([\w./-]+)"? \s*=\s* ({_VALUE})', re.VERBOSE)
_CHARGE = re.compile(
    r"""(?<![\w-]) (?:(?:total|tot|net|formal)_?)? (?:charge|chrg|chg) \s*(?P<sign>[=:]|\s)\s* ["']?
    (?P<value>[-+]?\d{1,9}(?:\.\d*)?(?:e[-+]?\d{1,2})?) (?P<suffix>[-+]?)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_JMOL_CELL = re.compile(r"\bunitcell\s*\[([^\]]*)\]")


def take_key(comment: str, key: str) -> tuple[str, list[str] | None]:
    """Return the comment without this key, and the words of the key's value.

    ASE would overlook the key in lower case or after an apostrophe, and a crystal would become a cluster.
    """
    for entry in _ENTRY.finditer(comment):
        if entry[1].lower() == key.lower():
            return comment[: entry.start()] + comment[entry.end() :], _split_value(entry[2])
    return comment, None


def jmol_cell(comment: str) -> list[str] | None:
    """The words of the cell in a script for Jmol, as Chargemol writes it: unitcell [{a}, {b}, {c}]."""
    found = _JMOL_CELL.search(comment)
    return _split_value(found[1]) if found else None


def parse_info(comment: str, is_extended: bool) -> dict[str, Any]:
    """Return the keys and values for `atoms.info`. Prose goes under the key `comment`."""
    comment = comment.strip()
    if is_extended or re.fullmatch(r'(\w+=("[^"]*"|[^\s"]+)(\s+|$))*', comment):
        try:
            return key_val_str_to_dict(comment) if comment else {}
        except (ValueError, IndexError):
            pass
    return {"comment": comment}


def set_charge(atoms: Atoms, comment: str) -> None:
    """Take the total charge from among other words, as in `hydroxide charge=-1` or `Charge: -1`."""
    if stated_charge(atoms) is not None:
        return
    found = list(_CHARGE.finditer(re.sub(r'="(?![-+\d.]+")(\\.|[^"\\])*"', "", comment)))  # no quoted text
    charges = {float(entry["value"]) for entry in found}
    if not any(charges):
        return
    is_plain = all(entry["sign"] in "=:" and not entry["suffix"] for entry in found)
    if is_plain and len(charges) == 1 and (charge := charges.pop()).is_integer():
        atoms.info["charge"] = int(charge)
    else:
        warn("the comment line seems to give a charge, which is not used; give --total-charge")


def _split_value(value: str) -> list[str]:
    return re.findall(r"""[^\s,"'{}\[\]]+""", value)
