"""Tells from the library interface what each force evaluation is, and applies the compiled fix's rules."""

from typing import Any

import numpy as np

from qte._run.inputs import Request
from qte._run.run import Run
from qte._run.step import Step
from qte.errors import InputError
from qte.lammps.attachment.external.atoms import LocalAtoms
from qte.lammps.fix.acceptance import accept_if_new
from qte.lammps.fix.elapsed_time import elapsed_time
from qte.lammps.setup import FEMTOSECONDS

_MINIMISING = 2  # what lammps_is_running returns then


class StepTracker:
    def __init__(self, lmp: Any, run: Run, atoms: LocalAtoms) -> None:
        self._lmp, self._run, self._atoms = lmp, run, atoms
        self._trial: tuple[float, Step] | None = None  # with its iteration

    def solve(self, elapsed: float) -> Step:
        """Solve at LAMMPS's positions, `elapsed` steps into a run. Collective."""
        if self._trial and self._trial[0] != elapsed:
            self.accept_trial()
        self._trial = None
        lmp, run = self._lmp, self._run
        is_repeat = not elapsed and self._is_repeat()
        step_length = lmp.extract_global("dt") * FEMTOSECONDS[lmp.extract_global("units")]
        dt = elapsed_time(run.settings.model, step_length, is_first=run.history is None, is_unmoved=is_repeat)
        step = run.attempt(self._atoms.system(), Request(forces=True, dt=dt, at_rest=is_repeat))
        if elapsed and lmp.lib.lammps_is_running(lmp.lmp) == _MINIMISING:
            self._trial = elapsed, step
        else:
            accept_if_new(run, step, is_repeat)
        return step

    def accept_trial(self) -> None:
        trial, self._trial = self._trial, None
        if trial:
            self._run.accept(trial[1])

    def drop_trial(self) -> None:
        self._trial = None

    def _is_repeat(self) -> bool:
        """Whether these atoms have been solved where they are, also before a restart."""
        run, atoms = self._run, self._atoms
        if run.history is None:
            return False
        if run.settings.model.has_history and run.comm.any(atoms.find_renumbered().any()):
            raise InputError(
                "LAMMPS has renumbered the atoms, but without the compiled fix the history knows them by "
                "their IDs: use `delete_atoms ... compress no`, or call reset() on the equilibrator"
            )
        solved = atoms.find_unmoved() & np.isfinite(atoms["d_qte"])
        counts = run.comm.sum([len(solved), int(solved.sum()), len(run.history.placement.layout.tags)])
        return len(set(counts.tolist())) == 1
