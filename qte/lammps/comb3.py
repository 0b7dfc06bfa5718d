"""Sets the charges of `pair_style comb3` before it acts, from COMB3's own ∂U/∂q."""

import ctypes
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from qte._types import Floats
from qte.equilibrator import Equilibrator, run_of
from qte.errors import InputError, QteError
from qte.lammps.atoms import LocalAtoms
from qte.lammps.follower import Follower
from qte.lammps.hook import CALLBACK, load_hook
from qte.lammps.setup import Setup
from qte.result import Result

_GRADIENT = "_ZN9LAMMPS_NS9PairComb37combqeqEPdRi"  # double PairComb3::combqeq(double *gradient, int &group)
_IMAGES = np.array(list(itertools.product(range(-2, 3), repeat=3)))
_STEP = 1e-4


class Comb3:
    STYLE = "qte/hook"

    def __init__(self, lmp: Any, equilibrator: Equilibrator, atoms: LocalAtoms, setup: Setup) -> None:
        self._lmp, self._atoms, self._comm = lmp, atoms, run_of(equilibrator).comm
        settings = run_of(equilibrator).settings
        self._field = settings.field
        if lmp.extract_global("units") != "metal":
            raise InputError("COMB3 needs `units metal`")
        if settings.mirror:
            raise InputError("COMB3 knows no mirror images: use an equilibrator without a mirror")
        if any(self._field):
            setup.require_no_force_taken()
        if not hasattr(lmp.lib, _GRADIENT):
            raise QteError("this LAMMPS does not export PairComb3::combqeq, which gives COMB3's ∂U/∂q")
        self._combqeq = ctypes.CFUNCTYPE(ctypes.c_double, *3 * [ctypes.c_void_p])((_GRADIENT, lmp.lib))
        self._hook = load_hook(lmp, self._comm)
        self._is_verified = False

    def install(self, evaluate: Callable[[], bool]) -> None:
        """`evaluate` is to call `apply`, and tells whether all went well."""

        def callback(succeeded: Any) -> None:
            succeeded[0] = evaluate()

        self._callback = CALLBACK(callback)
        self._hook.qte_register(self._lmp.lmp)
        self._lmp.command(f"fix qte all {self.STYLE}")
        self._fix = self._hook.qte_connect(self._lmp.lmp, self._callback)
        if any(self._field):
            self._lmp.command(f"fix qte_field all efield {' '.join(map(str, self._field))}")
            self._lmp.command("fix_modify qte_field energy yes virial yes")

    def between_commands(self) -> None:
        self._atoms.clear_vacant_slots()

    def apply(self, follower: Follower, elapsed: float) -> Result:
        self._require_wide_cell()
        self._atoms.welcome()
        q = self._atoms["q"]
        last = q.copy()
        try:
            if elapsed and self._is_verified:
                self._evaluate(last)
            else:
                self._require_true_gradient()
            result = follower.solve(elapsed, self._gradient)
        except BaseException:
            q[:] = last
            raise
        self._set(result.charges)
        return result

    def _set(self, charges: Floats) -> None:
        self._atoms["q"][:] = charges
        self._hook.qte_update_ghosts(self._fix)

    def _gradient(self, charges: Floats) -> Floats:
        self._set(charges)
        gradient, group = np.zeros(self._lmp.extract_setting("nall") + 1), ctypes.c_int(0)
        self._combqeq(self._hook.qte_pair(self._fix), gradient.ctypes.data, ctypes.byref(group))
        return gradient[: len(charges)]

    def _require_true_gradient(self) -> None:
        """LAMMPS does not tell whether it has dipoles, but its gradient then fails a finite difference."""
        q = 0.3 * np.sin(self._atoms["id"])  # irregular, so that symmetry hides no field
        (above, _), (below, squared_forces) = (self._evaluate(q * (1 + step)) for step in (_STEP, -_STEP))
        error = (above - below) / (2 * _STEP) - q @ self._gradient(q)
        error, squared_forces, count = self._comm.sum([error, squared_forces, len(q)])
        if abs(error) > 1e-6 * count + 1e-8 * squared_forces**0.5:
            raise InputError(
                "LAMMPS's ∂U/∂q is not the derivative of its COMB3 energy, as happens with polar_on: "
                "use `pair_style comb3 polar_off`"
            )
        self._is_verified = squared_forces > 1e-3 * count  # distant atoms induce no dipoles yet

    def _evaluate(self, charges: Floats) -> tuple[float, float]:
        """This rank's energy and sum of squared forces. Renews the bond orders that the gradient uses."""
        self._set(charges)
        energy, squared_forces = ctypes.c_double(), ctypes.c_double()
        message = self._hook.qte_evaluate(self._fix, ctypes.byref(energy), ctypes.byref(squared_forces))
        with self._comm.agree():
            if message:
                raise QteError(message.decode())
        return energy.value, squared_forces.value

    def _require_wide_cell(self) -> None:
        cell, periodic = self._atoms.box()
        distances = np.linalg.norm((_IMAGES * periodic) @ cell, axis=1)
        nearest, cutoff = distances[distances > 0].min(initial=np.inf), self._hook.qte_cutoff(self._fix)
        if nearest < cutoff:
            raise InputError(
                f"the cell repeats after {nearest:.4g} Å, within COMB3's cutoff of {cutoff:g} Å, and "
                "LAMMPS's ∂U/∂q leaves out an atom's own images: replicate the cell"
            )
