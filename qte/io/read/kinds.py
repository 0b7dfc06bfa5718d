"""Which atoms have labels of the parameters, so that atoms of one element can differ."""

import numpy as np
from ase import Atoms

from qte.io.read.elements import letters_of
from qte.io.read.hints import Hints


def assign_kinds(atoms: Atoms, hints: Hints) -> None:
    """Fill the column `kind`: from the file's own, else from the user's word on the type or label."""
    if not hints.kinds:
        return
    kinds = atoms.arrays.get("kind", np.full(len(atoms), "")).astype(str)
    for column in "type", "label":
        if column in atoms.arrays and atoms.arrays[column].ndim == 1 and len(atoms):
            names, which = np.unique(atoms.arrays[column].astype(str), return_inverse=True)
            found = [
                hints.kinds.get(name) or hints.kinds.get(letters_of(name), "") for name in names.tolist()
            ]
            kinds = np.where(kinds == "", np.array(found)[which], kinds)
    atoms.arrays["kind"] = np.where(kinds == "", atoms.get_chemical_symbols(), kinds)
