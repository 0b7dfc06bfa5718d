"""LAMMPS's data files. One that was read is written again with nothing changed but its charges."""

from collections.abc import Iterator

import numpy as np
from ase.data import atomic_masses, atomic_numbers

from qte.io.frame import DataFile, Frame
from qte.io.write.lammps_types import types_of
from qte.io.write.output_cell import OutputCell, output_cell
from qte.io.write.provenance import Provenance, elements_of
from qte.io.write.rows import format_rows
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms, file = frame.atoms, frame.data_file or _new_file(frame, run)
    title, *header = file.before
    record = [
        *run.record_lines(elements_of(atoms), result),
        f"qte boundary {' '.join(np.where(atoms.pbc, 'p', 'f'))}",
    ]
    header = [f"# {line}" for line in record] + [line for line in header if not line.startswith("# qte ")]
    yield "\n".join([title, *header, f"Atoms # {'full' if len(file.start) == 3 else 'charge'}", "", ""])
    order = np.argsort(frame.ids)
    charges = result.charges[order[np.searchsorted(frame.ids, file.start[0], sorter=order)]]
    yield from format_rows([*file.start, charges, *file.end])
    yield "\n".join([*file.after, ""])


def _new_file(frame: Frame, run: Provenance) -> DataFile:
    atoms, box = frame.atoms, output_cell(frame)
    types, elements = types_of(atoms, run)
    masses = {kind: atomic_masses[atomic_numbers[symbol]] for kind, symbol in elements.items()}
    if "masses" in atoms.arrays:
        kinds, firsts = np.unique(types, return_index=True)
        masses |= dict(zip(kinds.tolist(), atoms.arrays["masses"][firsts], strict=True))
    before = ["LAMMPS data file by qte", "", f"{len(atoms)} atoms", f"{max(elements)} atom types", ""]
    before += [*_box_lines(box), "", "Masses", ""]
    for kind in range(1, max(elements) + 1):
        before.append(f"{kind} {masses.get(kind, 1.0)} # {elements.get(kind, 'unused')}")
    molecules = [atoms.arrays["mol"]] if "mol" in atoms.arrays else []
    return DataFile([*before, ""], [], [frame.ids, *molecules, types], [atoms.positions @ box.rotation])


def _box_lines(box: OutputCell) -> list[str]:
    if box.is_general:
        lines = dict(zip(("avec", "bvec", "cvec", "abc origin"), [*box.cell, box.origin], strict=True))
    else:
        bounds = np.column_stack([box.origin, box.origin + np.diag(box.cell)])
        lines = {f"{axis}lo {axis}hi": pair for axis, pair in zip("xyz", bounds, strict=True)}
        lines |= {"xy xz yz": box.tilts} if box.tilts.any() else {}
    return [f"{' '.join(map(str, numbers.tolist()))} {name}" for name, numbers in lines.items()]
