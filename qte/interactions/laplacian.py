"""The network that charge flows on in QTE: (L x)_i = Σ_j a_ij² (x_i − x_j)."""

import numpy as np

from qte._types import Floats
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.layout import Layout
from qte.parallel.ledger import Ledger


class Laplacian(PairOperator):
    """a_ij = S_ij √(2 / (s_i + s_j)), with s_i = 1 + Σ_k S_ik² over all other atoms and images."""

    def __init__(self, layout: Layout, table: Table) -> None:
        # Every sum is over a product of two factors (S², a², a p), so each takes the root of the weight.
        super().__init__(layout, table, np.sqrt(layout.site_weights))

    def update(self, xyz: Floats) -> None:
        with self._phase("overlap"):
            self._matrix.fill(xyz)
            s = 1 + self._per_atom(self._matrix.squares(np.ones(self.layout.n_sites)))
            self._matrix.normalise(self.layout.spread(s))

    def __call__(self, x: Floats) -> Floats:
        return self._apply(self._matrix.laplacian, x)

    def transferred(self, ledger: Ledger) -> Floats:
        """Σ_j a_ij p_ij: the charge each atom holds through today's overlaps."""
        with self._phase("ledger"):
            return self._per_atom(self._matrix.transfers(ledger.values))

    def record(self, ledger: Ledger, u: Floats) -> None:
        """Book the transfer Δq = −L u as p_ij += a_ij (u_j − u_i), and drop the pairs without overlap."""
        with self._phase("ledger"):
            self._matrix.record(ledger.values, self.layout.spread(u))
