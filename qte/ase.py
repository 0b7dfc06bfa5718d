"""qte as an ASE calculator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators import calculator

from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError

__all__ = ["Calculator"]

# Per-atom input that ASE does not watch by itself.
_ARRAYS = ("id", "frozen_charge", "external_potential", "fragment", "kind", "chi", "hardness")


class Calculator(calculator.Calculator):
    """The electrostatic part of a potential: add the rest with ASE's `SumCalculator`.

    Each new geometry is solved once, whatever is asked of it, and so enters the history once. With
    `remember=False` none does, which suits line searches; `equilibrator.solve(atoms)` then accepts one.
    """

    def __init__(self, equilibrator: Equilibrator, *, remember: bool = True) -> None:
        if not isinstance(equilibrator, Equilibrator):
            raise InputError(f"Calculator needs a qte.Equilibrator, not {equilibrator!r}")
        super().__init__()
        self.equilibrator, self.remember = equilibrator, remember
        self._has_forces = not getattr(run_of(equilibrator).settings.model, "hydrogen", False)
        self.implemented_properties = ["charges", "dipole", "energy", "free_energy"]
        if self._has_forces:
            self.implemented_properties += ["forces", "stress"]

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        changes = super().check_state(atoms, tol)
        if self.atoms is None:
            return changes
        old, new = self.atoms.arrays, atoms.arrays
        return changes + [
            name for name in _ARRAYS if not np.array_equal(old.get(name, ()), new.get(name, ()))
        ]

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = tuple(calculator.all_changes),
    ) -> None:
        atoms = self.atoms if atoms is None else atoms
        if atoms is None:
            raise InputError("the calculator has no atoms yet")
        # ASE calls again for a property that is missing, such as the stress of a molecule.
        if self.results and not self.check_state(atoms):
            return
        self.results: dict[str, Any] = {}
        self.atoms = atoms.copy()
        result = self.equilibrator.solve(atoms, self._has_forces, remember=self.remember)
        found = {name: getattr(result, name.removeprefix("free_")) for name in self.implemented_properties}
        self.results = {name: value for name, value in found.items() if value is not None}

    def _get_name(self) -> str:
        return "qte"
