"""The atoms that LAMMPS holds on this rank, and what qte stores with them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._types import Bools, Floats
from qte.lammps.attachment import properties
from qte.lammps.fix.kinds import Kinds
from qte.system import System

_ROUNDING = 1e-10  # Å; what wrapping and triclinic coordinates may do to a position


class LocalAtoms:
    def __init__(self, lmp: Any, symbols: Sequence[str], molecules_are_fragments: bool) -> None:
        self._lmp, self._molecules_are_fragments = lmp, molecules_are_fragments
        self.symbols = list(symbols)
        self._kinds = Kinds(symbols)
        properties.define(lmp)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return properties.of_atoms(self._lmp, name)

    def box(self) -> tuple[Floats, Bools]:
        low, high, xy, yz, xz, periodic, _ = self._lmp.extract_box()
        x, y, z = np.subtract(high, low)
        return np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]]), np.array(periodic, bool)

    def system(self) -> System:
        """A copy of the atoms, which outlasts the next move."""
        return System(
            self._kinds.of(self["type"]),
            self["x"].copy(),
            *self.box(),
            charges=self["d_qte_start"].copy(),
            tags=self["id"].copy(),
            fragments=self["molecule"].copy() if self._molecules_are_fragments else None,
        )

    def find_unmoved(self) -> Bools:
        """Which atoms are where they were last evaluated."""
        cell, periodic = self.box()
        steps = (self["x"] - self["d2_qte_position"]) @ np.linalg.inv(cell)
        return (np.abs((steps - np.round(steps) * periodic) @ cell) < _ROUNDING).all(axis=1)

    def find_renumbered(self) -> Bools:
        old_ids = self["d_qte_id"]
        return (old_ids != 0) & (old_ids != self["id"]) & self.find_unmoved()

    def register_new(self) -> None:
        """Make each new atom's q its starting charge. LAMMPS does not clear its custom properties."""
        ids, old_ids = self["id"], self["d_qte_id"]
        if (new := old_ids != ids).any():
            new &= ~self.find_renumbered()
            self["d_qte_start"][new] = self["d_qte"][new] = self["q"][new]
            self["d2_qte_position"][new] = np.nan
            old_ids[new] = ids[new]
        # A later atom may take both the ID and the slot of a lost one.
        if room := self._lmp.extract_setting("nmax"):
            ids = self._lmp.numpy.extract_atom("d_qte_id", nelem=room, dim=1)
            ids[self._lmp.extract_setting("nlocal") :] = 0

    def record(self, charges: Floats) -> None:
        self["d_qte"][:], self["d_qte_id"][:], self["d2_qte_position"][:] = charges, self["id"], self["x"]
