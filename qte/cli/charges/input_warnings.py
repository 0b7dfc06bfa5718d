"""Warnings where the charges may not be the ones that the user means."""

from argparse import Namespace
from typing import Any

import numpy as np
from ase import Atoms

from qte._run.settings import MODELS
from qte.errors import warn
from qte.io.frame import Frame

_CHARGE_COLUMNS = ("charge", "q", "partial_charge", "partial_charges")


class InputWarnings:
    def __init__(self, arguments: Namespace, settings: dict[str, Any]) -> None:
        self._arguments, self._model = arguments, MODELS[settings["model"]["name"]]
        self._has_total = settings["total_charge"] is not None
        self._count = 0  # of the previous frame's atoms

    def check(self, frame: Frame) -> None:
        atoms, arguments = frame.atoms, self._arguments
        if not (arguments.neutral or arguments.charges_from):
            self._check_charges(atoms)
        has_history = self._model.has_history and not arguments.independent
        if has_history and not frame.is_unrelated and "id" not in atoms.arrays and len(atoms) < self._count:
            warn(
                "atoms vanish from a file without an id column: the history takes them to be the last ones. "
                "Add ids, or give --independent if the frames are unrelated"
            )
        self._count = len(atoms)

    def _check_charges(self, atoms: Atoms) -> None:
        charges = atoms.get_initial_charges()
        if np.all(np.abs(charges) < 1e-6):
            for name, column in atoms.arrays.items():
                if name.lower() in _CHARGE_COLUMNS and column.dtype.kind in "if" and column.any():
                    warn(f"the input's column {name} is not used; --charges-from {name} starts from it")
            return
        total, remedy = f"{charges.sum():z.6f} e", "--neutral starts from neutral atoms"
        if self._model.keeps_starting_charges:
            if np.any(charges[~atoms.arrays.get("frozen_charge", np.zeros(len(atoms), bool))]):
                use = "are the starting charges, and each fragment keeps its share"
                warn(
                    f"the input's charges (sum {total}) {use}; if they come from QEq, {remedy}",
                    kind="starting charges",
                )
        elif abs(charges.sum()) > 1e-6 and not self._has_total:
            warn(
                f"the input's charges are the starting charges, so the total is {total}; {remedy}",
                kind="total",
            )
