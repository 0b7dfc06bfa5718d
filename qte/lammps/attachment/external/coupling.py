"""Adds qte's electrostatics to a pair style through `fix external`.

That fix acts after the pair style, too late to hand it charges. So LAMMPS's own q stays 0, and the
electrostatic energy, forces and virial are qte's.
"""

import ctypes
from typing import Any

import numpy as np

from qte._run.run import Run
from qte._types import Floats
from qte.errors import InputError
from qte.lammps.attachment.coupling import Coupling
from qte.lammps.attachment.external import limits
from qte.lammps.attachment.external.atoms import LocalAtoms
from qte.lammps.attachment.external.step_tracker import StepTracker
from qte.lammps.pair_traits import traits_of
from qte.lammps.setup import VIRIAL_ORDER, Setup
from qte.result import Result


class ExternalCoupling(Coupling):
    def __init__(self, lmp: Any, run: Run, symbols: list[str]) -> None:
        super().__init__(lmp, run)
        setup = self.setup()
        self.check(setup)
        limits.check_order(setup)
        self._atoms = LocalAtoms(lmp, symbols, run.settings.model.needs_fragments)
        self._tracker = StepTracker(lmp, run, self._atoms)
        self._chi, self._hardness = (run.settings.parameters.column(k, symbols) for k in ("chi", "hardness"))
        style = traits_of(setup)
        style.check_force_field(run.settings)
        self._scale, self._self_scale = style.per_ev, style.self_per_ev
        for message in style.warnings():
            self.warn(message)
        if style.has_known_electrostatics:
            theirs = [lmp.extract_pair(name) for name in ("chi", "eta", "gamma")]
            ours: Any = [
                self._chi,
                self._hardness,
                [run.settings.parameters[s].get("gamma", 0) for s in symbols],
            ]
            is_same = not all(theirs) or np.allclose([values[1:] for values in theirs], ours)
            self.warn_of_parameters([] if is_same else symbols)
        # An earlier attachment's fix keeps its place in the order.
        if not any((fix.id, fix.style) == ("qte", "external") for fix in setup.fixes):
            self.unfix("qte")
        self.unfix("qte_stop")
        self._install()

    def setup(self) -> Setup:
        return limits.setup_of(self.lmp, self.run.comm)

    def check(self, setup: Setup) -> None:
        limits.check(setup, self.run.settings.model.has_history)

    def between_commands(self) -> None:
        """Take whatever q the user has set for a starting charge."""
        self._tracker.accept_trial()
        self._atoms.register_new()
        q = self._atoms["q"]
        self._atoms["d_qte_start"][q != 0] = q[q != 0]
        q[:] = 0

    def note_failure(self, failure: BaseException) -> None:
        super().note_failure(failure)
        self._tracker.drop_trial()

    def _install(self) -> None:
        lmp = self.lmp

        def callback(_caller: Any, step: int, _n: int, _ids: Any, _x: Any, forces: Floats | None) -> None:
            forces = np.empty((0, 3)) if forces is None else forces
            forces[:] = 0
            try:
                if self.failure is None:
                    self._apply(forces)
            except BaseException as failure:
                self.note_failure(failure)
            lmp.set_internal_variable("qte_step", step if self.failure is None else -1)

        # A callback cannot raise. The run halts at any step that it does not vouch for.
        type(lmp).commands_string(
            lmp,
            """
            fix qte all external pf/callback 1 1
            variable qte_step internal -1
            variable qte_failed equal step!=v_qte_step
            fix qte_stop all halt 1 v_qte_failed != 0 error hard
        """,
        )
        lmp.set_fix_external_callback("qte", callback)

    def _apply(self, forces: Floats) -> None:
        lmp = self.lmp
        if not (elapsed := lmp.get_thermo("elapsed")):
            self.check_set_up()
            if lmp.extract_global("respa_levels"):
                raise InputError("without the compiled fix, qte does not support run_style respa")
        if self.run.comm.any(self._atoms["q"].any()):
            raise InputError(
                "LAMMPS's own charges must be 0 during a run, or the electrostatics count twice. Set "
                "starting charges before attach, or in a call before the run; deposit only uncharged atoms"
            )
        self._atoms.register_new()
        step = self._tracker.solve(elapsed)
        for message in step.warnings:
            self.warn(message)
        result = step.result
        assert result.forces is not None
        forces[:] = self._scale * result.forces
        stress = np.zeros(6) if result.stress is None else result.stress  # an empty box has none
        virial = -self._scale * np.prod(self._atoms.box()[0].diagonal()) * stress
        energy, energies = self._energies(result)
        lmp.fix_external_set_energy_global("qte", energy)
        lmp.fix_external_set_virial_global("qte", virial[VIRIAL_ORDER])
        pointer = energies.ctypes.data_as(ctypes.POINTER(ctypes.c_double))  # the wrapper loops over atoms
        lmp.lib.lammps_fix_external_set_energy_peratom(lmp.lmp, b"qte", pointer)
        self._atoms.record(result.charges)
        self.result, self.ids = result, self._atoms["id"].astype(np.int64)

    def _energies(self, result: Result) -> tuple[float, Floats]:
        """The total, and per atom: its self energy, half its pair energies, an even part of the rest."""
        kinds, q = self._atoms["type"] - 1, result.charges
        chi = self._chi[kinds]
        correction = (self._self_scale - self._scale) * q * (chi + self._hardness[kinds] * q / 2)
        energies = self._scale * q * (chi + result.electronegativities) / 2 + correction
        corrections, summed, count = self.run.comm.sum([correction.sum(), energies.sum(), len(q)])
        energy = self._scale * result.energy + corrections
        return energy, energies + (energy - summed) / max(count, 1)
