"""The atoms that LAMMPS holds on this rank, and what qte stores with them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._types import Bools, Floats
from qte.parameters import SYMBOLS
from qte.system import System

# Custom properties migrate with their atoms and go into LAMMPS's restart files: the charge, the starting
# charge, and the ID and position that the atom had at the last force evaluation.
_FIX = "qte_atoms"
_PROPERTIES = "d_qte d_qte_start d_qte_id d2_qte_position 3"
_ROUNDING = 1e-10  # Å; what wrapping and triclinic coordinates may do to a position


class LocalAtoms:
    def __init__(self, lmp: Any, symbols: Sequence[str], molecules_are_fragments: bool) -> None:
        self._lmp, self._molecules_are_fragments = lmp, molecules_are_fragments
        self.symbols = list(symbols)
        self._numbers = np.array([SYMBOLS.index(symbol) for symbol in symbols])
        self._has_q = bool(lmp.extract_setting("q_flag"))
        if not lmp.has_id("fix", _FIX):
            lmp.command(f"fix {_FIX} all property/atom {_PROPERTIES} writedata no")

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A view of LAMMPS's array, good until atoms next come, go or migrate."""
        n, shape = self._lmp.extract_setting("nlocal"), (3,) if name in ("x", "d2_qte_position") else ()
        if n == 0 or (name == "q" and not self._has_q):
            return np.zeros((n, *shape), int if name in ("id", "type", "molecule") else float)
        return self._lmp.numpy.extract_atom(name, nelem=n, dim=3 if shape else 1)

    def box(self) -> tuple[Floats, Bools]:
        low, high, xy, yz, xz, periodic, _ = self._lmp.extract_box()
        x, y, z = np.subtract(high, low)
        return np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]]), np.array(periodic, bool)

    def system(self) -> System:
        """A copy, which outlasts the next move."""
        return System(
            self._numbers[self["type"] - 1],
            self["x"].copy(),
            *self.box(),
            charges=self["d_qte_start"].copy(),
            tags=self["id"].copy(),
            fragments=self["molecule"].copy() if self._molecules_are_fragments else None,
        )

    def unmoved(self) -> Bools:
        """Which atoms are where they were last evaluated."""
        cell, periodic = self.box()
        steps = (self["x"] - self["d2_qte_position"]) @ np.linalg.inv(cell)
        return (np.abs((steps - np.round(steps) * periodic) @ cell) < _ROUNDING).all(axis=1)

    def renumbered(self) -> Bools:
        old_ids = self["d_qte_id"]
        return (old_ids != 0) & (old_ids != self["id"]) & self.unmoved()

    def welcome(self) -> None:
        """A new atom's q is its starting charge. LAMMPS leaves its custom properties as it finds them."""
        ids, old_ids = self["id"], self["d_qte_id"]
        if (new := old_ids != ids).any():
            new &= ~self.renumbered()
            self["d_qte_start"][new] = self["d_qte"][new] = self["q"][new]
            self["d2_qte_position"][new] = np.nan
            old_ids[new] = ids[new]
        self.clear_vacant_slots()

    def clear_vacant_slots(self) -> None:
        """A later atom may take both the ID and the slot of a lost one."""
        if room := self._lmp.extract_setting("nmax"):
            ids = self._lmp.numpy.extract_atom("d_qte_id", nelem=room, dim=1)
            ids[self._lmp.extract_setting("nlocal") :] = 0

    def record(self, charges: Floats) -> None:
        self["d_qte"][:], self["d_qte_id"][:], self["d2_qte_position"][:] = charges, self["id"], self["x"]

    def record_failure(self) -> None:
        """No dump may pass old charges off as new."""
        self["d_qte"][:] = np.nan
