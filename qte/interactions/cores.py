"""The potential of the core charges in Streitz and Mintmire's model, which adds to χ⁰."""

from dataclasses import replace

import numpy as np

from qte._kernels.memory import aligned_zeros
from qte._types import Floats
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.layout import Layout
from qte.terms.tally import Tally


class CorePotential(PairOperator):
    """What one end of each pair feels from the other's core.

    The table is not symmetric, so a half list needs two of these: one for its rows, and one for its
    columns.
    """

    def __init__(self, layout: Layout, table: Table, listed: float, on_rows: bool) -> None:
        if not on_rows:
            lines = aligned_zeros(table.lines.shape)
            lines[...] = table.lines.swapaxes(0, 1)
            table = replace(table, lines=lines)
        super().__init__(layout, table, listed=listed)
        self._on_rows = on_rows

    def potential(self) -> Floats:
        """Fill, and return the potential at each owned atom in V. Collective."""
        ones, zeros = np.ones(self.layout.n_sites), np.zeros(self.layout.n_sites)
        to_rows, to_columns = (ones, zeros) if self._on_rows else (zeros, ones)
        with self._phase("coulomb"):
            return self._per_atom(self.matrix.fill_product(to_rows, to_columns))

    def forces(self, q: Floats, virial_by_atom: bool) -> Tally:
        charges, ones = [self.layout.spread(q)], [np.ones(self.layout.n_sites)]
        rows, columns = (charges, ones) if self._on_rows else (ones, charges)
        return self._pair_forces(rows, columns, virial_by_atom)
