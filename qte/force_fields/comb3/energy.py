"""COMB3's whole energy on one layout, for the forces and for the solver of the charges.

    U = Σ S_i + ½ Σ (H_ij q_i q_j + V_ij) + Σ (c_i q_i + h_i q_i²)
        + ½ Σ (a_ij u_i u_j − b_ij B_ij v_i v_j) + U_bend

Only S, u and v depend on the charges beyond what is written. So all else is made once for a geometry.
"""

from typing import NamedTuple

import numpy as np

from qte._types import Floats
from qte.force_fields.comb3.atoms import BondFactors, CoreShifts, SelfEnergy
from qte.force_fields.comb3.bonds import Bonds
from qte.force_fields.comb3.file import ANION, Comb3File
from qte.force_fields.comb3.library import Library
from qte.force_fields.comb3.long_range import LongRange
from qte.parallel.layout import Layout
from qte.parallel.placement import Placement
from qte.solvers.protocols import Operator
from qte.terms.tally import Tally

APPROACH = 0.9  # the share of its way to a pole that a charge may take in one step
SLACK = 1e-9  # e; it may go this much farther, so that it never gets stuck in the rounding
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
        self._weights, self._phase = layout.weights, layout.comm.profile.phase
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
            own = Tally.of_energies("self", self._weights * self._own.energies(q))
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

    def limits(self, q: Floats) -> tuple[Floats, Floats]:
        """A charge that is between its poles stays there. From outside, it may come in."""
        below, above = q - self._factors.low, self._factors.high - q
        is_held = (below > 0) & (above > 0) & (self._bonds.strengths > WEAKLY_BOUND)
        slack = np.where(is_held, SLACK, np.inf)
        return q - APPROACH * below - slack, q + APPROACH * above + slack

    def _expand(self, q: Floats) -> _Expansion:
        # Unlike equal values, the same array is the same on all ranks, which must agree on communicating.
        if self._latest is None or self._latest.q is not q:
            factors = self._bonds.halo.spread(self._factors(q))
            self._latest = _Expansion(q, factors, *self._bonds.differentiate(factors))
        return self._latest
