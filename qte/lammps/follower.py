"""Decides which of LAMMPS's force evaluations enter the history.

A step of dynamics does. The set-up of a run does only if the geometry is new, so that a run may be cut
into pieces. Of a minimiser's trials only the last of each iteration does: that is the accepted point.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError
from qte.lammps.atoms import LocalAtoms
from qte.models import QTE
from qte.result import Result
from qte.system import System

Gradient = Callable[[Floats], Floats]  # q → ∂U/∂q

_MINIMISING = 2  # what lammps_is_running returns then


class Follower:
    def __init__(self, lmp: Any, equilibrator: Equilibrator, atoms: LocalAtoms) -> None:
        self._lmp, self._equilibrator, self._atoms = lmp, equilibrator, atoms
        self._trial: tuple[float, Callable[[], Result]] | None = None  # its iteration, and how to accept it

    def solve(self, elapsed: float, gradient: Gradient | None = None) -> Result:
        """At LAMMPS's positions, `elapsed` steps into a run; with forces unless given a gradient."""
        if self._trial and self._trial[0] != elapsed:
            self.accept_trial()
        self._trial = None
        system = self._atoms.system()
        solve = partial(self._equilibrator.solve_local, system)
        is_repeat = not elapsed and self._is_repeat()
        is_trial = bool(elapsed) and self._lmp.lib.lammps_is_running(self._lmp.lmp) == _MINIMISING
        model = run_of(self._equilibrator).settings.model
        if is_repeat and isinstance(model, QTE) and model.relaxation and not gradient:
            return self._at_last_charges(system, model)
        tape = _Tape(gradient) if gradient and is_trial else None
        result = solve(
            not gradient, remember=not (is_repeat or is_trial), electronegativities=tape or gradient
        )
        if is_trial:
            self._trial = elapsed, partial(solve, electronegativities=tape.replay if tape else None)
        return result

    def accept_trial(self) -> None:
        trial, self._trial = self._trial, None
        if trial:
            trial[1]()

    def drop_trial(self) -> None:
        self._trial = None

    def _is_repeat(self) -> bool:
        """Whether these atoms have been solved where they are, also before a restart."""
        equilibrator, atoms = self._equilibrator, self._atoms
        comm = run_of(equilibrator).comm
        if not (remembered := comm.sum(equilibrator.profile["owned"])):
            return False
        if run_of(equilibrator).settings.model.has_history and comm.any(atoms.renumbered().any()):
            raise InputError(
                "LAMMPS has renumbered the atoms, but the history knows them by their IDs: "
                "use `delete_atoms ... compress no`, or call reset() on the equilibrator"
            )
        solved = atoms.unmoved() & np.isfinite(atoms["d_qte"])
        return bool((comm.sum([len(solved), int(solved.sum())]) == remembered).all())

    def _at_last_charges(self, system: System, model: QTE) -> Result:
        """Implicit QTE would relax further with every solve. A solver that is content at once does not."""
        settings = run_of(self._equilibrator).settings
        idle = Equilibrator(
            QTE(overlap=model.overlap),
            settings.parameters,
            coulomb=settings.coulomb,
            field=settings.field,
            mirror=settings.mirror,
            tolerance=1e300,
            comm=self._lmp.get_mpi_comm() if run_of(self._equilibrator).comm.size > 1 else None,
            threads=self._equilibrator.profile["threads"],
        )
        return idle.solve_local(replace(system, charges=self._atoms["d_qte"]), forces=True)


class _Tape:
    """Records a trial's gradients: once it is known to be accepted, LAMMPS has moved the atoms on."""

    def __init__(self, gradient: Gradient) -> None:
        self._gradient = gradient
        self._values: list[Floats] = []

    def __call__(self, charges: Floats) -> Floats:
        self._values.append(self._gradient(charges))
        return self._values[-1].copy()

    def replay(self, charges: Floats) -> Floats:
        return self._values.pop(0) if len(self._values) > 1 else self._values[0]
