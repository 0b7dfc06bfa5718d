"""The operations of a space group that a file only names. gemmi holds the tables."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from ase.cell import Cell
from ase.spacegroup import Spacegroup
from ase.spacegroup.spacegroup import SpacegroupNotFoundError

from qte._text.lines import LineError, excerpt
from qte.io.read.symmetry import Operations

if TYPE_CHECKING:
    import gemmi

# After a symbol: the origin or the axes. The ICSD writes S and Z for the origins 1 and 2.
_CHOICE = re.compile(r"(?::\s*|\s\(?origin\s*(?:choice)?\s*|\so)([12hr])\)?$|\s?([sz])$|\s(h|r|hr)$")
_CHOICES = {"s": "1", "z": "2", "hr": "h"}
_SKEW = 0.02  # the most by which an operation may change a product of cell vectors, relatively


def named_operations(name: str, cell: Cell, line: int, origin: str = "") -> list[tuple[str, Operations]]:
    """The settings that a symbol or a number may mean in this cell, by name, with the usual one first."""
    import gemmi

    group, choice = find_group(name)
    if group is None:
        raise LineError(line, f"the space group {excerpt(name)} is unknown; list its symmetry operations")
    settings = [group, *(other for other in gemmi.spacegroup_table() if other.number == group.number)]
    if group.ext in ("1", "2"):
        choice = choice or origin
        settings = [other for other in settings[1:] if other.hm == group.hm]
        settings = [other for other in settings if other.ext == choice] or settings
    elif group.ext in ("H", "R"):  # the cell tells the axes
        settings = settings[1:]
    else:  # a short monoclinic symbol leaves the unique axis to the cell
        settings = [other for other in settings if other.hm.replace(" 1", "") == group.hm.replace(" 1", "")]
    found = [(other.xhm(), _operations(other.operations(), other.number)) for other in settings]
    found = [(symbol, operations) for symbol, operations in found if _fits(operations, cell)]
    if not found:
        cause = f"the cell lacks the symmetry of {group.xhm()} in this setting"
        raise LineError(line, f"{cause}; list the symmetry operations")
    return found if group.ext in ("1", "2") else found[:1]


def hall_operations(symbol: str, cell: Cell, line: int) -> Operations:
    import gemmi

    try:
        group = gemmi.symops_from_hall(symbol.replace("_", " ").replace(";", " "))
    except (RuntimeError, ValueError):
        raise LineError(line, f"the Hall symbol {excerpt(symbol)} is not valid") from None
    known = gemmi.find_spacegroup_by_ops(group)
    operations = _operations(group, known.number if known else 1)
    if not _fits(operations, cell):
        raise LineError(line, f"the cell lacks the symmetry of the Hall symbol {excerpt(symbol)}")
    return operations


def find_group(name: str) -> "tuple[gemmi.SpaceGroup | None, str]":
    """The group of a number or of a short, full or old symbol, and the choice that follows the symbol."""
    import gemmi

    symbol, choice = " ".join(name[:100].lower().split()), ""
    if match := _CHOICE.search(symbol):
        symbol, choice = symbol[: match.start()], match[1] or match[2] or match[3]
    symbol = re.sub(r"(\d)-(?=[\s/]|$)", r"-\1", re.sub(r"[_~(){}$]", "", symbol)).strip()  # P2_1/c, P 1-
    if not re.fullmatch(r"[1-9][0-9]{0,2}|[a-z][ -~]+", symbol):
        return None, ""
    group = gemmi.find_spacegroup_by_name(symbol) or gemmi.find_spacegroup_by_name(_short_symbol(symbol))
    return group, _CHOICES.get(choice, choice)


def _short_symbol(symbol: str) -> str:
    """The short symbol, which names only planes, but for a tetragonal or hexagonal group's main axis."""
    lattice, *axes = symbol.split()
    is_cubic = axes[1:2] in (["3"], ["-3"])
    kept = 1 if axes and axes[0][0] in "46" and not is_cubic else 0
    return " ".join([lattice, *axes[:kept], *(axis.rpartition("/")[2] for axis in axes[kept:])])


def _operations(group: "gemmi.GroupOps", number: int) -> Operations:
    """A group's operations, in ASE's order where it has the setting, so that atoms are numbered alike."""
    import gemmi

    rotations, translations = (np.array([getattr(op, part) for op in group]) for part in ("rot", "tran"))
    own = Operations(rotations / gemmi.Op.DEN, translations / gemmi.Op.DEN)
    for setting in 1, 2:
        with suppress(SpacegroupNotFoundError):
            other = Operations(*map(np.array, zip(*Spacegroup(number, setting).get_symop(), strict=True)))
            if _as_set(other) == _as_set(own):
                return other
    return own


def _as_set(operations: Operations) -> set[tuple[int, ...]]:
    rows = np.column_stack([operations.rotations.reshape(-1, 9), np.rint(24 * operations.translations) % 24])
    return set(map(tuple, rows.tolist()))


def _fits(operations: Operations, cell: Cell) -> bool:
    metric, rotations = cell.array @ cell.array.T, operations.rotations
    change = rotations.transpose(0, 2, 1) @ metric @ rotations - metric
    return bool(np.all(np.abs(change) <= _SKEW * np.outer(cell.lengths(), cell.lengths())))
