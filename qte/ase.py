"""qte as an ASE calculator."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators import calculator

from qte._checks import not_negative
from qte._run.checks import ASE_ARRAYS, stated_charge
from qte._run.evaluation import gather_result
from qte._run.inputs import Request
from qte._run.settings import ASSIGNABLE
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError, warn
from qte.result import Result

__all__ = ["Calculator"]

_ARRAYS = ("id", "kind", *ASE_ARRAYS.values())  # per-atom input that ASE does not watch by itself
_ROUNDING = 1e-10  # Å; what wrapping or scaling may leave of an atom that has not moved
_OWN = ("equilibrator", "remember", "dt")


class Calculator(calculator.Calculator):
    """A whole potential, if the equilibrator has a force field. Otherwise it is the electrostatic part:
    add the rest with ASE's `SumCalculator`.

    Each new geometry is solved once, whatever is asked of it, and so enters the history once. With
    `remember=False` none does, which suits line searches; `equilibrator.solve(atoms)` then accepts one.

    dt: the time of a step in fs (not in ASE's units), for a model with a rate. Wrapping the atoms is no step,
        nor is anything that leaves atoms with momenta at their places in the cell, as a barostat does.

    `heat` is the sum of `Result.heat` over the geometries that have entered the history, in eV.
    """

    equilibrator: Equilibrator
    remember: bool
    dt: float | None
    _last_step: Atoms | None = None  # the last geometry that this calculator entered into the history

    def __init__(self, equilibrator: Equilibrator, *, remember: bool = True, dt: float | None = None) -> None:
        super().__init__()
        self.heat, self._solved_in = 0.0, (0, 0)
        self.set(equilibrator=equilibrator, remember=remember, dt=dt)

    def set(self, **settings: Any) -> dict[str, Any]:
        """Takes the arguments of the calculator, and what can be assigned to its equilibrator."""
        if unknown := [name for name in settings if name not in (*_OWN, *ASSIGNABLE)]:
            raise InputError(
                f"{unknown[0]} cannot be set, only {', '.join(_OWN + ASSIGNABLE)} can: pass the other "
                "settings to a new qte.Equilibrator"
            )
        if not settings:
            return {}
        own = {name: settings.get(name, getattr(self, name, None)) for name in _OWN}
        if not isinstance(own["equilibrator"], Equilibrator):
            raise InputError(f"Calculator needs a qte.Equilibrator, not {own['equilibrator']!r}")
        if own["dt"] is not None:
            own["dt"] = not_negative("dt", own["dt"])
        run = run_of(own["equilibrator"])
        if passed_on := {name: settings[name] for name in ASSIGNABLE if name in settings}:
            with run.guard.call():
                run.assign(**passed_on)
        # A geometry that is in the history has had its time step: a new dt is for the next one.
        if any(
            own[name] != getattr(self, name, None) for name in _OWN if name != "dt" or not own["remember"]
        ):
            self.results: dict[str, Any] = {}
            self._last_step = None
        vars(self).update(own)
        self.implemented_properties = ["charges", "dipole", "energy", "energies", "free_energy"]
        if run.settings.model.has_forces:
            self.implemented_properties += ["forces", "stress"]
        return settings

    def __setattr__(self, name: str, value: Any) -> None:
        """An assignment of a setting acts or raises, as `set` does."""
        if (name in _OWN and "equilibrator" in vars(self)) or self._is_setting(name, value):
            self.set(**{name: value})
        else:
            super().__setattr__(name, value)

    def _is_setting(self, name: str, value: Any) -> bool:
        if type(self) is not Calculator or "equilibrator" not in vars(self):
            return False  # a subclass may have any attributes of its own
        if name == "parameters":  # ASE keeps a dictionary there
            return not isinstance(value, dict)
        return name in run_of(self.equilibrator).settings.names()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"results": self._current_results()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._solved_in = self._circumstances()

    def __copy__(self) -> "Calculator":
        """Even a shallow copy has a history of its own."""
        return copy.deepcopy(self)

    def reset(self) -> None:
        """Forget the last results. The history is the equilibrator's."""
        super().reset()
        run = run_of(self.equilibrator)
        if run.settings.model.has_history and run.history:
            warn("the history stays: call equilibrator.reset() to forget it", stacklevel=2)

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        changes = super().check_state(atoms, tol)
        if self.atoms is None:
            return changes
        old, new = self.atoms.arrays, atoms.arrays
        changes += [name for name in _ARRAYS if not np.array_equal(old.get(name, ()), new.get(name, ()))]
        if stated_charge(self.atoms) != stated_charge(atoms):
            changes.append("charge")
        return changes if self._current_results() or not self.results else [*changes, "equilibrator"]

    def get_property(self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True) -> Any:
        self.results = self._current_results()
        return super().get_property(name, atoms, allow_calculation)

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
        self.results = {}
        self.atoms = atoms.copy()
        has_forces = "forces" in self.implemented_properties
        if self._is_same_instant(atoms):
            result = self._solve_at_rest(atoms, has_forces)
        else:
            result = self.equilibrator.solve(atoms, has_forces, remember=self.remember, dt=self.dt)
        found = {name: getattr(result, name.removeprefix("free_")) for name in self.implemented_properties}
        self.results = {name: value for name, value in found.items() if value is not None}
        self._solved_in = self._circumstances()
        if self.remember:
            self.heat += result.heat
            self._last_step = self.atoms

    def _is_same_instant(self, atoms: Atoms) -> bool:
        """Whether no time has passed since the last geometry. In any time, atoms with momenta would move."""
        last, run = self._last_step, run_of(self.equilibrator)
        if last is None or run.history is None or not _are_at_same_sites(last, atoms):
            return False
        if atoms.get_momenta().any():
            return True
        is_wrapped = not np.array_equal(last.positions, atoms.positions)
        return is_wrapped and np.array_equal(last.cell, atoms.cell)

    def _solve_at_rest(self, atoms: Atoms, forces: bool) -> Result:
        """Solve without a step of the charges in time. All ranks call it together."""
        run = run_of(self.equilibrator)
        with run.guard.call():
            request = Request(is_whole=True, forces=forces, dt=None if self.dt is None else 0.0, at_rest=True)
            return gather_result(run.comm, run.solve(atoms, request))

    def _circumstances(self) -> tuple[int, int]:
        """What outdates a result besides the atoms. A trial also depends on the steps accepted since."""
        run = run_of(self.equilibrator)
        return run.resets, run.steps if run.settings.model.has_history and not self.remember else 0

    def _current_results(self) -> dict[str, Any]:
        return self.results if self.results and self._solved_in == self._circumstances() else {}

    def _get_name(self) -> str:
        return "qte"


def _are_at_same_sites(last: Atoms, atoms: Atoms) -> bool:
    """Whether the atoms have only been wrapped, or carried along by a deformation of the cell."""
    if not (np.array_equal(last.numbers, atoms.numbers) and np.array_equal(last.pbc, atoms.pbc)):
        return False
    try:
        shifts = atoms.get_scaled_positions(wrap=False) - last.get_scaled_positions(wrap=False)
    except np.linalg.LinAlgError:  # the solver names what is wrong with the cell
        return False
    with np.errstate(all="ignore"):  # and with the positions
        shifts -= np.rint(shifts) * atoms.pbc
        return bool(np.all(np.abs(shifts @ atoms.cell.complete().array) < _ROUNDING))
