"""CIF in the space group P1, a block for each frame, with the column _atom_site_charge."""

import warnings
from collections.abc import Iterator

import numpy as np
from ase.cell import Cell
from ase.io.cif import CIFBlock

from qte.io.frame import Frame
from qte.io.write.box import box_of
from qte.io.write.provenance import Provenance, elements_of
from qte.io.write.rows import rows, symbols
from qte.result import Result

_P1 = """_space_group_name_H-M_alt 'P 1'
_space_group_IT_number 1
loop_
_space_group_symop_operation_xyz
'x, y, z'
"""


def text(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms = frame.atoms
    record = "\n".join(run.record_lines(elements_of(atoms)))
    yield f"data_frame_{frame.number}\n_audit_creation_method\n;\n{record}\n;\n"
    kind, coordinates = "Cartn", atoms.positions
    if atoms.pbc.any():
        if not atoms.pbc.all():
            warnings.warn("a CIF cannot say that an axis is open: read it back with --pbc", stacklevel=1)
        box = box_of(frame)
        kind, coordinates = "fract", (atoms.positions @ box.rotation - box.origin) @ np.linalg.inv(box.cell)
        yield from rows([np.array(CIFBlock.cell_tags), Cell(box.cell).cellpar()])
        yield _P1
    names = ["label", "type_symbol", f"{kind}_x", f"{kind}_y", f"{kind}_z", "charge"]
    yield "loop_\n" + "".join(f"_atom_site_{name}\n" for name in names)
    # Not every reader of CIF knows exponents.
    template = "%s%d %s %.14f %.14f %.14f %.14f\n"
    yield from rows([symbols(atoms), frame.ids, symbols(atoms), coordinates, result.charges], template)
    yield "\n"
