"""CIF in the space group P1, a block for each frame, with the column _atom_site_charge."""

from collections.abc import Iterator

import numpy as np
from ase.cell import Cell
from ase.io.cif import CIFBlock
from numpy.typing import NDArray

from qte.errors import warn
from qte.io.frame import Frame
from qte.io.write.output_cell import output_cell
from qte.io.write.provenance import Provenance, elements_of
from qte.io.write.rows import format_rows, labels, symbols
from qte.result import Result

_P1 = """_space_group_name_H-M_alt 'P 1'
_space_group_IT_number 1
loop_
_space_group_symop_operation_xyz
'x, y, z'
"""


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms = frame.atoms
    record = "\n".join(run.record_lines(elements_of(atoms), result))
    yield f"data_frame_{frame.number}\n_audit_creation_method\n;\n{record}\n;\n"
    kind, coordinates = "Cartn", atoms.positions
    if atoms.pbc.any():
        if not atoms.pbc.all():
            warn("a CIF cannot say that an axis is open: read it back with --pbc")
        box = output_cell(frame)
        kind, coordinates = "fract", box.to_fractional(atoms.positions)
        yield from format_rows([np.array(CIFBlock.cell_tags), Cell(box.cell).cellpar()])
        yield _P1
    names = ["label", "type_symbol", f"{kind}_x", f"{kind}_y", f"{kind}_z", "charge"]
    yield "loop_\n" + "".join(f"_atom_site_{name}\n" for name in names)
    # Not every reader of CIF knows exponents.
    template = "%s %s %.14f %.14f %.14f %.14f\n"
    yield from format_rows([_site_labels(frame), symbols(atoms), coordinates, result.charges], template)
    yield "\n"


def _site_labels(frame: Frame) -> NDArray[np.str_]:
    """Labels that all differ: the later copies of a site get their row, as in O1_7."""
    from gemmi.cif import quote

    names = labels(frame)
    suffixes = np.char.add("_", np.arange(1, len(names) + 1).astype(str))
    originals, firsts = np.unique(names, return_index=True)
    is_copy = ~np.isin(np.arange(len(names)), firsts)
    while (clashes := is_copy & np.isin(names, originals)).any():
        names = np.where(clashes, np.char.add(names, suffixes), names)
    return np.array([quote(name.encode("ascii", errors="replace").decode()) for name in names.tolist()], str)
