"""Warnings where the charges may not be the ones that the user means."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np
from ase import Atoms

from qte import Result
from qte.io.frame import Frame

LARGE_CHARGE = 3.0  # e

_WITH_HISTORY = ("qte", "qte+")
_WITH_STARTING_CHARGES = (*_WITH_HISTORY, "sqe", "fragments")  # the others use only their sum
_CHARGE_COLUMNS = ("charge", "q", "partial_charge", "partial_charges")


class Doubts:
    def __init__(self, arguments: Namespace, settings: dict[str, Any]) -> None:
        self._arguments, self._model = arguments, settings["model"]["name"]
        self._has_total = settings["total_charge"] is not None
        self._count = 0  # of the previous frame's atoms

    def of_input(self, frame: Frame) -> None:
        atoms, arguments = frame.atoms, self._arguments
        if not (arguments.neutral or arguments.charges_from):
            self._of_charges(atoms)
        has_history = self._model in _WITH_HISTORY and not arguments.independent
        if has_history and "id" not in atoms.arrays and len(atoms) < self._count:
            _warn(
                "atoms vanish from a file without an id column: the history takes them to be the last ones. "
                "Add ids, or give --independent if the frames are unrelated"
            )
        self._count = len(atoms)

    def of_result(self, frame: Frame, result: Result) -> None:
        atoms, sizes = frame.atoms, np.abs(result.charges)
        if sizes.max(initial=0) > LARGE_CHARGE:
            atom = int(sizes.argmax())
            _warn(
                f"atom {frame.ids[atom]} ({atoms.symbols[atom]}) of frame {frame.number} has a charge of "
                f"{result.charges[atom]:.2f} e; beyond {LARGE_CHARGE:g} e, check the elements, the "
                "distances, and that the parameters suit the Coulomb kernel"
            )
        for key in ("charge", "total_charge", "Charge"):
            stated = atoms.info.get(key)
            if isinstance(stated, int | float | np.number) and abs(stated - result.total_charge) > 1e-3:
                _warn(f"the input's {key}={stated} is not used; --total-charge sets it")

    def _of_charges(self, atoms: Atoms) -> None:
        charges = atoms.get_initial_charges()
        if np.all(np.abs(charges) < 1e-6):
            for name, column in atoms.arrays.items():
                if name.lower() in _CHARGE_COLUMNS and column.dtype.kind in "if" and column.any():
                    _warn(f"the input's column {name} is not used; --charges-from {name} starts from it")
            return
        total, remedy = f"{charges.sum():z.6f} e", "--neutral starts from neutral atoms"
        if self._model in _WITH_STARTING_CHARGES:
            if np.any(charges[~atoms.arrays.get("frozen_charge", np.zeros(len(atoms), bool))]):
                use = "are the starting charges, and each fragment keeps its share"
                _warn(f"the input's charges (sum {total}) {use}; if they come from QEq, {remedy}")
        elif abs(charges.sum()) > 1e-6 and not self._has_total:
            _warn(f"the input's charges are the starting charges, so the total is {total}; {remedy}")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
