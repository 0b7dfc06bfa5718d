"""Tripos's mol2, a molecule for each frame. Names, types, residues and bonds are the input's."""

from collections.abc import Iterator

import numpy as np
from ase.cell import Cell
from numpy.typing import NDArray

from qte.errors import warn
from qte.io.frame import Bonds, Frame
from qte.io.write.output_cell import output_cell
from qte.io.write.provenance import Provenance, elements_of
from qte.io.write.rows import format_rows, labels, symbols, words
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms, n = frame.atoms, len(frame.atoms)
    bonds = frame.bonds or Bonds(np.empty((0, 2), np.int64), np.empty(0, str))
    positions, crystal = atoms.positions, ""
    if atoms.pbc.any():
        if not atoms.pbc.all():
            warn("a mol2 file cannot say that an axis is open: read it back with --pbc")
        box = output_cell(frame)
        cell = Cell(box.cell).cellpar()
        positions = box.to_fractional(positions) @ Cell.new(cell).array
        crystal = f"@<TRIPOS>CRYSIN\n{' '.join(f'{number:.12f}' for number in cell)} 1 1\n"
    residues = words(atoms, "residue", "residuenames", default=np.full(n, "UNL"))
    numbers = words(atoms, "residue_number", "residuenumbers", default=np.full(n, "1"))
    name = " ".join(str(atoms.info.get("comment", "")).split()).lstrip("#@") or f"frame {frame.number}"

    yield "".join(f"# {line}\n" for line in run.record_lines(elements_of(atoms), result))
    yield f"@<TRIPOS>MOLECULE\n{name}\n{n} {len(bonds.types)} {len(np.unique(numbers))} 0 0\n"
    yield "SMALL\nUSER_CHARGES\n\n@<TRIPOS>ATOM\n"
    types = words(atoms, "atom_type", default=_sybyl_types(frame, bonds))
    columns = [np.arange(1, n + 1), labels(frame), positions, types, numbers, residues, result.charges]
    yield from format_rows(columns, "%7d %-6s %16.10f %16.10f %16.10f %-6s %4s %-6s %17.14f\n")
    formal = atoms.get_initial_charges()
    if frame.bonds and formal.any() and np.all(formal == formal.round()):
        yield "@<TRIPOS>UNITY_ATOM_ATTR\n"
        yield from format_rows([np.flatnonzero(formal) + 1, formal[formal != 0]], "%d 1\ncharge %d\n")
    yield "@<TRIPOS>BOND\n"
    yield from format_rows(
        [np.arange(1, len(bonds.types) + 1), bonds.ends + 1, bonds.types], "%6d %5d %5d %s\n"
    )
    yield crystal + "\n"


def _sybyl_types(frame: Frame, bonds: Bonds) -> NDArray[np.str_]:
    """The SYBYL types, those of C, N, O, P and S by their bonds. Others have their element alone."""
    elements = symbols(frame.atoms)

    def count(*types: str) -> NDArray[np.int64]:
        chosen = np.isin(bonds.types, types) if types else slice(None)
        return np.bincount(bonds.ends[chosen].ravel(), minlength=len(elements))

    is_c_or_n = np.isin(elements, ["C", "N"])
    rules = {
        "": (count() == 0) | ~np.isin(elements, ["C", "N", "O", "P", "S"]),
        ".4": (elements == "N") & (count() == 4),
        ".ar": is_c_or_n & (count("ar") > 0),
        ".1": is_c_or_n & (count("3") + count("2") // 2 > 0) & (count() < 3),
        ".2": (count("2", "3", "ar") > 0) & (count() < 4) & (elements != "P"),
    }
    return np.char.add(elements, np.select(list(rules.values()), list(rules), ".3"))
