"""Extended XYZ. The input's columns and keys are kept; qte's are `charge` and those that start with qte_."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms, FixCartesian
from ase.io.extxyz import key_val_dict_to_str
from ase.stress import voigt_6_to_full_3x3_stress
from numpy.typing import NDArray

from qte.io.frame import Frame
from qte.io.write.provenance import Provenance, elements_of
from qte.io.write.rows import format_rows, input_columns, symbols
from qte.result import Result

_KINDS = {"b": "L", "i": "I", "u": "I", "f": "R", "U": "S"}


def format_frame(frame: Frame, result: Result, run: Provenance) -> Iterator[str]:
    atoms = frame.atoms
    columns = {"species": symbols(atoms), "pos": atoms.positions, "charge": result.charges}
    if "id" in atoms.arrays:
        columns["id"] = frame.ids
    if result.forces is not None:
        columns["qte_forces"] = result.forces
    for name, array in (input_columns(atoms) | _move_mask(atoms)).items():
        columns.setdefault(re.sub(r"[\[\]]", "_", name), array)  # brackets would quote what is between them
    declared = [
        f"{name}:{_KINDS[a.dtype.kind]}:{a.shape[1] if a.ndim > 1 else 1}" for name, a in columns.items()
    ]

    keys: dict[str, Any] = {"Lattice": atoms.cell.array.T} if atoms.cell.any() else {}
    keys |= {"Properties": ":".join(declared), "pbc": atoms.pbc}
    if atoms.get_celldisp().any():
        keys["Origin"] = atoms.get_celldisp().ravel()
    keys |= {"qte_version": run.version, "qte_model": run.model, "qte_energy": result.energy}
    keys |= {"qte_total_charge": result.total_charge, "qte_dipole": result.dipole}
    keys |= {f"qte_{name}": heat for name, heat in run.heats(result).items()}
    if result.stress is not None:
        keys["qte_stress"] = result.stress
    for key, value in atoms.info.items():
        if not key.startswith("qte_") and str(value).strip() and re.fullmatch(r"[\w./-]+", key):
            keys.setdefault(key, _as_value(key, value))
    keys["qte_settings"] = _as_value("", "_JSON " + json.dumps(run.record(elements_of(atoms))))
    yield f"{len(atoms)}\n{key_val_dict_to_str(keys)}\n"
    yield from format_rows([_as_fields(array) for array in columns.values()])


def _move_mask(atoms: Atoms) -> dict[str, NDArray[np.bool_]]:
    free = np.ones((len(atoms), 3), bool)
    for constraint in atoms.constraints:
        if isinstance(constraint, FixAtoms | FixCartesian):
            free[constraint.index] &= ~np.asarray(getattr(constraint, "mask", True))
    return {} if free.all() else {"move_mask": free[:, 0] if np.all(free == free[:, :1]) else free}


def _as_fields(array: NDArray[Any]) -> NDArray[Any]:
    """A column as single words, since empty text or blanks would shift the columns behind it."""
    if array.dtype.kind == "b":
        return np.where(array, "T", "F")
    if array.dtype.kind != "U":
        return array
    distinct, which = np.unique(array, return_inverse=True)
    return np.array(["_".join(word.split()) or "_" for word in distinct], str)[which].reshape(array.shape)


def _as_value(key: str, value: Any) -> Any:
    if key == "stress" and np.shape(value) == (6,):
        return voigt_6_to_full_3x3_stress(value)
    # A line break or a backslash would damage the rest of the comment line.
    return " ".join(value.split()).replace("\\", "\\\\") if isinstance(value, str) else value
