"""Adds qte's electrostatics to a pair style through `fix external`, which needs no compiler.

That fix acts after the pair style, too late to hand it charges. So LAMMPS's own q stays 0, and the
electrostatic energy, forces and virial are qte's.
"""

import ctypes
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError
from qte.lammps.atoms import LocalAtoms
from qte.lammps.follower import Follower
from qte.lammps.setup import Setup
from qte.result import Result

_PER_EV = {"metal": 1.0, "real": 23.060549}
# ReaxFF solves with 14.4 eV Å, but evaluates the Coulomb term with 332.06371 kcal/mol Å and converts the
# self energy with 23.02. Only the former has a force.
_REAXFF_PER_EV, _REAXFF_SELF_PER_EV = 332.06371 / 14.4, 23.02


class External:
    STYLE = "external"

    def __init__(self, lmp: Any, equilibrator: Equilibrator, atoms: LocalAtoms, setup: Setup) -> None:
        self._lmp, self._atoms, self._comm = lmp, atoms, run_of(equilibrator).comm
        settings, units = run_of(equilibrator).settings, lmp.extract_global("units")
        setup.require_no_force_taken(before="qte" if setup.fixes.get("qte") == self.STYLE else None)
        self._chi, self._hardness = (
            settings.parameters.column(k, atoms.symbols) for k in ("chi", "hardness")
        )
        self._scale = self._self_scale = _PER_EV[units]
        if setup.has_reaxff:
            self._scale, self._self_scale = _REAXFF_PER_EV, _REAXFF_SELF_PER_EV
            with self._comm.agree():  # a warning filter may turn it into an error
                self._warn_about_reaxff(units)

    def install(self, evaluate: Callable[[], bool]) -> None:
        """`evaluate` is to call `apply`, and tells whether all went well."""
        lmp = self._lmp

        def callback(_caller: Any, step: int, _n: int, _ids: Any, _x: Any, forces: Floats | None) -> None:
            self._forces = np.empty((0, 3)) if forces is None else forces
            self._forces[:] = 0
            lmp.set_internal_variable("qte_step", step if evaluate() else -1)

        # A callback cannot raise. The run halts at any step that it does not vouch for.
        lmp.commands_string("""
            fix qte all external pf/callback 1 1
            variable qte_step internal -1
            variable qte_failed equal step!=v_qte_step
            fix qte_stop all halt 1 v_qte_failed != 0 error hard
        """)
        lmp.set_fix_external_callback("qte", callback)

    def between_commands(self) -> None:
        """Whatever q the user has set is a starting charge."""
        self._atoms.welcome()
        q = self._atoms["q"]
        self._atoms["d_qte_start"][q != 0] = q[q != 0]
        q[:] = 0

    def apply(self, follower: Follower, elapsed: float) -> Result:
        lmp = self._lmp
        if self._comm.any(self._atoms["q"].any()):
            raise InputError(
                "LAMMPS's own charges must be 0 during a run, or the electrostatics count twice. Set "
                "starting charges before attach, or in a call before the run; deposit only uncharged atoms"
            )
        self._atoms.welcome()
        result = follower.solve(elapsed)
        assert result.forces is not None
        self._forces[:] = self._scale * result.forces
        stress = np.zeros(6) if result.stress is None else result.stress  # an empty box has none
        virial = -self._scale * np.prod(self._atoms.box()[0].diagonal()) * stress
        energy, shares = self._energies(result)
        lmp.fix_external_set_energy_global("qte", energy)
        lmp.fix_external_set_virial_global("qte", virial[[0, 1, 2, 5, 4, 3]])
        pointer = shares.ctypes.data_as(ctypes.POINTER(ctypes.c_double))  # the wrapper loops over atoms
        lmp.lib.lammps_fix_external_set_energy_peratom(lmp.lmp, b"qte", pointer)
        return result

    def _energies(self, result: Result) -> tuple[float, Floats]:
        """The total, and per atom: its self energy, half its pair energies, an even share of the rest."""
        kinds, q = self._atoms["type"] - 1, result.charges
        chi = self._chi[kinds]
        correction = (self._self_scale - self._scale) * q * (chi + self._hardness[kinds] * q / 2)
        shares = self._scale * q * (chi + result.electronegativities) / 2 + correction
        corrections, shared, count = self._comm.sum([correction.sum(), shares.sum(), len(q)])
        energy = self._scale * result.energy + corrections
        return energy, shares + (energy - shared) / max(count, 1)

    def _warn_about_reaxff(self, units: str) -> None:
        if self._comm.rank:
            return
        if units != "real":
            warnings.warn("ReaxFF's energies, and so qte's, are in kcal/mol: use `units real`", stacklevel=5)
        chi, hardness = self._lmp.extract_pair("chi"), self._lmp.extract_pair("eta")
        if chi and hardness and not np.allclose([chi[1:], hardness[1:]], [self._chi, self._hardness]):
            warnings.warn(
                f"the equilibrator's parameters for {' '.join(self._atoms.symbols)} are not those of "
                "LAMMPS's force field, whose electrostatics they replace: check `types` and the file",
                stacklevel=5,
            )
