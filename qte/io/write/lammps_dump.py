"""LAMMPS's text dumps, which have no room for comments."""

from collections.abc import Iterator

import numpy as np

from qte.io.frame import Frame
from qte.io.write.lammps_types import types_of
from qte.io.write.output_cell import OutputCell, output_cell
from qte.io.write.provenance import Provenance
from qte.io.write.rows import format_rows, input_columns, symbols
from qte.result import Result


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms, box = frame.atoms, output_cell(frame)
    columns = {"id": frame.ids, "type": types_of(atoms, run)[0], "element": symbols(atoms)}
    columns |= dict(zip("xyz", (atoms.positions @ box.rotation).T, strict=True)) | {"q": result.charges}
    if result.forces is not None:
        columns |= dict(zip(("qte_fx", "qte_fy", "qte_fz"), (result.forces @ box.rotation).T, strict=True))
    for name, array in input_columns(atoms).items():
        if array.ndim == 1 and array.dtype.kind != "U" and name != "initial_charges":
            columns.setdefault("mass" if name == "masses" else name, array + 0)  # flags become 0 and 1

    step, time = atoms.info.get("timestep"), atoms.info.get("time")
    if frame.in_lammps_box and time is not None:
        yield f"ITEM: TIME\n{time}\n"
    yield f"ITEM: TIMESTEP\n{step if isinstance(step, int | np.integer) else frame.number}\n"
    yield f"ITEM: NUMBER OF ATOMS\n{len(atoms)}\n"
    yield from _bounds(box, " ".join(np.where(atoms.pbc, "pp", "ff")))
    yield f"ITEM: ATOMS {' '.join(columns)}\n"
    yield from format_rows(list(columns.values()))


def _bounds(box: OutputCell, boundaries: str) -> Iterator[str]:
    if box.is_general:
        kind, table = "abc origin ", [box.cell, box.origin]
    else:  # the bounds enclose the tilted cell
        tilts = np.tril(box.cell, -1)
        low = box.origin + tilts.clip(max=0).sum(axis=0)
        high = box.origin + np.diag(box.cell) + tilts.clip(min=0).sum(axis=0)
        kind, table = ("xy xz yz ", [low, high, box.tilts]) if tilts.any() else ("", [low, high])
    yield f"ITEM: BOX BOUNDS {kind}{boundaries}\n"
    yield from format_rows(table)
