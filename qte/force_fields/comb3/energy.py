"""COMB3's whole energy on one layout, for the forces and for the solver of the charges.

    U = Σ S_i + ½ Σ (H_ij q_i q_j + V_ij) + Σ (c_i q_i + h_i q_i²)
        + ½ Σ (a_ij u_i u_j − b_ij B_ij v_i v_j) + U_bend

Only S, u and v depend on the charges beyond what is written. So all else is made once for a geometry.
"""

from typing import NamedTuple

import numpy as np

from qte._types import Floats
from qte.errors import QteWarning
from qte.force_fields.comb3.atoms import BondFactors, CoreShifts, SelfEnergy
from qte.force_fields.comb3.bonds import Bonds
from qte.force_fields.comb3.file import ANION, Comb3File
from qte.force_fields.comb3.library import Library
from qte.force_fields.comb3.long_range import LongRange
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.parameters.elements import symbol_of
from qte.solvers.protocols import Operator
from qte.terms.tally import Tally

APPROACH = 0.9  # the fraction of its way to a pole that a charge may take in one step
SLACK = 1e-9  # e; it may go this much farther, so that it never gets stuck in the rounding
STRIDE = 0.5  # e; and this much farther where no pole holds it
# eV. With less attraction than this, a pole's barrier is too low and too narrow to hold a charge back.
WEAKLY_BOUND = 0.01


class _Expansion(NamedTuple):
    """The bonds at some charges."""

    q: Floats
    factors: Floats  # on the halo's sites
    slopes: Floats
    curvatures: Floats


class Energy:
    """A `Term`, and a `NonlinearEnergy`: U less χq + Jq² and H. `file` has the layout's kinds."""

    def __init__(self, layout: Layout, file: Comb3File, library: Library | None) -> None:
        kinds = layout.site_kinds[: layout.n_owned]
        self._layout, self._phase = layout, layout.comm.profile.phase
        self._own, self._factors = SelfEnergy(file, kinds), BondFactors(file, kinds)
        self._core_shifts = CoreShifts(file, kinds)
        self._bonds, self._long_range = Bonds(layout, file, library), LongRange(layout, file)

    def move_to(self, placement: Placement, xyz: Floats) -> None:
        self._latest: _Expansion | None = None
        with self._phase("bonded terms"):
            self._bonds.move_to(placement)
            shifts, self._shift_slopes = self._core_shifts(self._bonds.counts[:, ANION - 1])
        with self._phase("nonbonded"):
            self._long_range.move_to(xyz, shifts)

    def tally(self, q: Floats, virial_by_atom: bool) -> Tally:
        with self._phase("nonbonded"):
            own = Tally.of_energies("self", self._layout.weights * self._own.energies(q))
            pairs, by_core = self._long_range.tally(q, virial_by_atom)
        with self._phase("bonded terms"):
            by_counts = np.zeros((len(q), 3))
            by_counts[:, ANION - 1] = by_core * self._shift_slopes
            return own + pairs + self._bonds.tally(self._expand(q).factors, by_counts, virial_by_atom)

    def release(self) -> None:
        self._bonds.release()
        self._long_range.release()

    def gradient(self, q: Floats) -> Floats:
        with self._phase("nonlinear"):
            pairs = self._long_range
            return self._own.slopes(q) + pairs.c + 2 * pairs.h * q + self._expand(q).slopes

    def hessian(self, q: Floats) -> Operator:
        with self._phase("nonlinear"):
            expansion = self._expand(q)
            diagonal = self._own.curvatures(q) + 2 * self._long_range.h + expansion.curvatures

        def product(change: Floats) -> Floats:
            with self._phase("nonlinear"):
                return diagonal * change + self._bonds.couple(expansion.factors, change)

        return product

    def step_limits(self, q: Floats) -> tuple[Floats, Floats]:
        """The range of one step: a bound atom's charge may come in across a pole, but not go out."""
        is_bound = self._bonds.strengths > WEAKLY_BOUND

        def longest_step(gap: Floats) -> Floats:
            return APPROACH * np.maximum(gap, 0) + np.where(is_bound & (gap > 0), SLACK, STRIDE)

        return q - longest_step(q - self._factors.low), q + longest_step(self._factors.high - q)

    def warnings(self, q: Floats) -> list[QteWarning]:
        layout, low, high = self._layout, self._factors.low, self._factors.high
        strays = np.flatnonzero(((q < low) | (q > high)) & (self._bonds.strengths > WEAKLY_BOUND))
        if not layout.comm.any(len(strays)):
            return []
        tag, number = min(
            layout.comm.allgather(np.column_stack([layout.tags, layout.numbers])[strays]).tolist()
        )
        return [
            QteWarning(
                f"the charge of atom {{}} ({symbol_of(number)}) lies outside COMB3's range from Q_L to Q_U, "
                "where its bonds lose their attraction: check the starting charges, the total and the field",
                kind="charge outside COMB3's range",
                tags=[tag],
            )
        ]

    def _expand(self, q: Floats) -> _Expansion:
        # Unlike equal values, the same array is the same on all ranks, which must agree on communicating.
        if self._latest is None or self._latest.q is not q:
            factors = self._bonds.halo.spread(self._factors(q))
            self._latest = _Expansion(q, factors, *self._bonds.differentiate(factors))
        return self._latest
