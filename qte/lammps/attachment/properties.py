"""The custom per-atom properties of `attach`. They migrate with their atoms and go into restart files."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FIX = "qte_atoms"
_DOUBLE_2D = 3  # LAMMPS's code for an array of doubles


def define(lmp: Any) -> None:
    """Define the charge, the starting charge, and the atom's ID and position at the last evaluation."""
    if not lmp.has_id("fix", FIX):
        type(lmp).command(
            lmp, f"fix {FIX} all property/atom d_qte d_qte_start d_qte_id d2_qte_position 3 writedata no"
        )


def of_atoms(lmp: Any, name: str) -> NDArray[Any]:
    """A view of any of LAMMPS's per-atom arrays, good until atoms next come, go or migrate."""
    n, shape = lmp.extract_setting("nlocal"), (3,) if name in ("x", "d2_qte_position") else ()
    if n == 0 or (name == "q" and not lmp.extract_setting("q_flag")):
        return np.zeros((n, *shape), int if name in ("id", "type", "molecule") else float)
    if shape:  # the LAMMPS of 2024 would take a custom array for a vector
        return lmp.numpy.extract_atom(name, _DOUBLE_2D, nelem=n, dim=3)
    return lmp.numpy.extract_atom(name, nelem=n, dim=1)
