"""The ∂U/∂q of LAMMPS's own comb3, which the solver takes in the place of χ⁰ + H q."""

import itertools

import numpy as np

from qte._types import Bools, Floats
from qte.errors import InputError, QteError
from qte.lammps.compiled.host import Host

_IMAGES = np.array(list(itertools.product(range(-2, 3), repeat=3)))
_STEP = 1e-4


class Comb3Gradient:
    """The gradient in V, for one run. All ranks call it together, and it overwrites q as it works."""

    def __init__(self, host: Host) -> None:
        self._host, self._library = host, host.library
        if not self._library.qte_comb3_gradient(host.caller, None):
            raise QteError("this LAMMPS does not export PairComb3::combqeq, which gives COMB3's ∂U/∂q")
        self._cutoff = self._library.qte_comb3_cutoff(host.caller)
        self._is_verified = False

    def move_to(self, included: Bools) -> None:
        """Prepare for LAMMPS's present positions. The charges to come are those of the included atoms."""
        self._included = included
        self._require_wide_cell()
        if self._is_verified:
            self._evaluate(self._host.array("q")[included])
        else:
            self._require_true_gradient()

    def __call__(self, charges: Floats) -> Floats:
        self._set(charges)
        gradient = np.zeros(self._host.view.with_ghosts + 1)
        self._library.qte_comb3_gradient(self._host.caller, gradient.ctypes.data)
        return gradient[: self._host.view.owned][self._included]

    def _set(self, charges: Floats) -> None:
        self._host.array("q")[self._included] = charges
        self._library.qte_update_ghosts(self._host.caller)

    def _require_true_gradient(self) -> None:
        """LAMMPS does not tell whether it has dipoles, but its gradient then fails a finite difference."""
        q = 0.3 * np.sin(self._host.ids[self._included])  # irregular, so that symmetry hides no field
        (above, _), (below, squared_forces) = (self._evaluate(q * (1 + step)) for step in (_STEP, -_STEP))
        error = (above - below) / (2 * _STEP) - q @ self(q)
        error, squared_forces, count = self._host.comm.sum([error, squared_forces, len(q)])
        if abs(error) > 1e-6 * count + 1e-8 * squared_forces**0.5:
            raise InputError(
                "LAMMPS's ∂U/∂q is not the derivative of its COMB3 energy, as happens with polar_on: "
                "use `pair_style comb3 polar_off`"
            )
        self._is_verified = squared_forces > 1e-3 * count  # distant atoms induce no dipoles yet

    def _evaluate(self, charges: Floats) -> Floats:
        """This rank's energy and sum of squared forces. Renews the bond orders that the gradient uses."""
        self._set(charges)
        found = np.zeros(2)
        self._host.check(self._library.qte_comb3_evaluate(self._host.caller, found.ctypes.data))
        return found

    def _require_wide_cell(self) -> None:
        cell, periodic = self._host.box()
        distances = np.linalg.norm((_IMAGES * periodic) @ cell, axis=1)
        nearest = distances[distances > 0].min(initial=np.inf)
        if nearest < self._cutoff:
            raise InputError(
                f"the cell repeats after {nearest:.4g} Å, within COMB3's cutoff of {self._cutoff:g} Å, and "
                "LAMMPS's ∂U/∂q leaves out an atom's own images: replicate the cell"
            )
