"""The atom types of a LAMMPS file that is written."""

import numpy as np
from ase import Atoms

from qte._types import Ints
from qte.io.write.provenance import Provenance
from qte.parameters.elements import SYMBOLS

_MOST_TYPES = 100_000


def types_of(atoms: Atoms, run: Provenance) -> tuple[Ints, dict[int, str]]:
    """Each atom's type, and the types' elements. The input's types are kept where each is one element."""
    own = atoms.arrays.get("type", np.empty(0))
    if own.ndim == 1 and own.dtype.kind == "i" and np.all((own >= 1) & (own <= _MOST_TYPES)):
        pairs = np.unique(np.column_stack([own, atoms.numbers]), axis=0).tolist()
        elements = {kind: SYMBOLS[number] for kind, number in pairs}
        if len(elements) == len(pairs):
            return own, dict(enumerate(run.types, start=1)) | elements
    first = np.array([run.types.index(symbol) + 1 if symbol in run.types else 0 for symbol in SYMBOLS])
    return first[atoms.numbers], dict(enumerate(run.types, start=1))
