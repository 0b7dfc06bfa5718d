"""The terms of COMB3 that reach to the cutoff: Coulomb, van der Waals, and an atom's c q + h q²."""

import numpy as np

from qte._kernels.comb3.long_range import LongRangeSums
from qte._kernels.matrix import VOIGT
from qte._types import Floats
from qte.force_fields.comb3.file import CUTOFF, Comb3File
from qte.force_fields.comb3.radial import inner_cubics, long_range_table
from qte.parallel.layout import Layout
from qte.terms.tally import Tally


class LongRange:
    """The sums over the half list that H is on. `file` has the layout's kinds.

    All ranks call the methods together, and the arrays are by owned atom.
    """

    def __init__(self, layout: Layout, file: Comb3File) -> None:
        self._layout, self._table, self._cubics = layout, long_range_table(file), inner_cubics(file)
        self._sums: LongRangeSums | None = None

    def move_to(self, xyz: Floats, core_shifts: Floats) -> None:
        layout, self._xyz = self._layout, xyz
        sums = self._sums = self._sums or self._make_sums()
        by_atom = layout.fold(_by_site(sums.sum_potentials(xyz, layout.spread(core_shifts))))
        self.c: Floats = by_atom[:, 0] / layout.weights  # V
        self.h: Floats = by_atom[:, 1] / layout.weights  # V/e

    def tally(self, q: Floats, virial_by_atom: bool) -> tuple[Tally, Floats]:
        """The tally at fixed core charges, and the energy's derivative by each that is shifted."""
        layout, virials = self._layout, None
        assert self._sums
        blocks = self._sums.sum_forces(layout.spread(q), virial_by_atom)
        virial = (self._xyz @ blocks[:, :3].transpose(0, 2, 1)).sum(axis=0)
        by_site = _by_site(blocks)
        if virial_by_atom:
            virials = layout.fold_vectors(by_site.take(3 + VOIGT, axis=1))
            by_site = by_site.take([0, 1, 2, -3, -2, -1], axis=1)
        by_atom = layout.fold_vectors(by_site)  # the other sums travel with the force
        energies = {
            "coulomb": by_atom[:, 3] / 2,
            "van_der_waals": by_atom[:, 4] / 2,
            "polarisation": layout.weights * q * (self.c + self.h * q),
        }
        terms = {name: float(part.sum()) for name, part in energies.items()}
        total = np.add.reduce([*energies.values()])
        return Tally(terms, total, by_atom[:, :3].copy(), virial, virials), by_atom[:, 5]

    def release(self) -> None:
        self._sums = None

    def _make_sums(self) -> LongRangeSums:
        layout, context = self._layout, self._layout.context
        end_weights = layout.end_weights() if context.mirror else None
        with layout.comm.profile.phase("rebuild"), layout.comm.agree():
            neighbours, kinds = layout.neighbours(CUTOFF), layout.site_kinds
            return LongRangeSums(*neighbours, kinds, end_weights, self._table, self._cubics, context.threads)


def _by_site(blocks: Floats) -> Floats:
    """From [cluster, component, lane] to [site, component]."""
    return np.ascontiguousarray(blocks.transpose(0, 2, 1)).reshape(-1, blocks.shape[1])
