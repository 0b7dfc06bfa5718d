"""Overlap-weighted differences to an atom's neighbours, as in QTPIE and QEqR."""

import numpy as np

from qte._types import Floats
from qte.interactions.field import potential
from qte.interactions.forces import Forces
from qte.interactions.pair_operator import PairOperator


class Averages(PairOperator):
    """⟨y⟩_i = Σ_j S_ij (y_i − y_j) / n_i, where n_i is 1 + Σ_j S_ij if `normalised`, else 1.

    y is a per-atom value plus the field's potential at each image's own place, so the field enters through
    pair vectors and may point along a periodic axis.
    """

    def averaged(self, xyz: Floats, values: Floats, field: Floats, normalised: bool) -> Floats:
        layout = self.layout
        self.place(xyz)
        sums = self.row_sums()
        self._norms = 1 + sums if normalised else np.ones_like(sums)
        self._y = layout.spread(values) + potential(field, self.sites) * (layout.site_weights > 0)
        averages = self._per_atom(self._matrix.differences(self._y)) / self._norms
        self._field, self._through_norms = field, averages if normalised else np.zeros_like(averages)
        return averages

    def transposed(self, q: Floats) -> Floats:
        """The gradient of Σ q_i ⟨y⟩_i by the per-atom values."""
        return self._apply(self._matrix.differences, q / self._norms)

    def forces(self, q: Floats) -> Forces:
        """Of Σ q_i ⟨y⟩_i = Σ_pairs S_ij (c_i − c_j)(y_i − y_j), where c = q / n."""
        c, y = self.layout.spread(q / self._norms), self._y
        own, ones = c * (y - self.layout.spread(self._through_norms)), np.ones(len(y))
        through_overlaps = self._site_forces([own, ones, -c, -y], [ones, own, y, c])
        return self._folded(through_overlaps + np.outer(self._matrix.differences(c), self._field))
