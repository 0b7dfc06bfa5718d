"""Overlap-weighted differences to an atom's neighbours, as in QTPIE and QEqR."""

import numpy as np

from qte._types import Floats
from qte.interactions.field import potential
from qte.interactions.pair_operator import PairOperator
from qte.terms.tally import Tally


class Averages(PairOperator):
    """⟨y⟩_i = Σ_j S_ij (y_i − y_j) / n_i, where n_i is 1 + Σ_j S_ij if `normalised`, else 1.

    y is a per-atom value plus the field's potential at each image's own place, so the field enters through
    pair vectors and may point along a periodic axis.
    """

    def fill(self, xyz: Floats, normalised: bool) -> None:
        """Fill S at the sites `xyz`. Collective, as are the other methods."""
        self.place(xyz)
        sums = self.row_sums()
        self._is_normalised, self._norms = normalised, 1 + sums if normalised else np.ones_like(sums)

    def average(self, values: Floats, field: Floats | None) -> Floats:
        """⟨y⟩ of each owned atom."""
        return self._per_atom(self.matrix.differences(self._on_sites(values, field))) / self._norms

    def apply_transpose(self, q: Floats) -> Floats:
        """The gradient of Σ q_i ⟨y⟩_i by the per-atom values."""
        return self._apply(self.matrix.differences, q / self._norms)

    def forces(self, values: Floats, field: Floats | None, q: Floats, virial_by_atom: bool = False) -> Tally:
        """The forces of Σ q_i ⟨y⟩_i = Σ_pairs S_ij (c_i − c_j)(y_i − y_j), where c = q / n."""
        layout = self.layout
        c, y = layout.spread(q / self._norms), self._on_sites(values, field)
        through_norms = layout.spread(self.average(values, field)) if self._is_normalised else 0.0
        own, ones = c * (y - through_norms), np.ones(len(y))
        through_overlaps = self._pair_forces([own, ones, -c, -y], [ones, own, y, c], virial_by_atom)
        return through_overlaps if field is None else through_overlaps + self._pull(c, field, virial_by_atom)

    def _pull(self, c: Floats, field: Floats, virial_by_atom: bool) -> Tally:
        """The field's part of the forces: each pair pulls its ends with ± S_ij (c_i − c_j) F."""
        layout, differences = self.layout, self.matrix.differences
        pulls, virials = differences(c), None
        forces = np.outer(pulls, field)
        if virial_by_atom:
            # Half of Σ_j S_ij (c_i − c_j)(x_i − x_j), by the product rule of differences.
            places = (self.sites * (layout.site_weights > 0)[:, None]).T.copy()
            arms = np.array([c * differences(x) + x * pulls - differences(c * x) for x in places]) / 2
            virials = layout.fold_vectors(np.einsum("an,b->nab", arms, field, order="C"))
        virial = np.einsum("na,nb->ab", self.sites, forces)
        return Tally(forces=layout.fold_vectors(forces), virial=virial, virials=virials)

    def _on_sites(self, values: Floats, field: Floats | None) -> Floats:
        y = self.layout.spread(values)
        return y if field is None else y + potential(field, self.sites) * (self.layout.site_weights > 0)
