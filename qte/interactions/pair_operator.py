"""What H and L share: a table on a neighbour list, applied across ghosts."""

from collections.abc import Callable

from qte._kernels.matrix import PairMatrix
from qte._types import Floats
from qte.interactions.table import Table
from qte.parallel.layout import Layout


class PairOperator:
    """Lives as long as its layout, and is filled anew at each geometry."""

    def __init__(self, layout: Layout, table: Table, site_weights: Floats) -> None:
        self.layout, self.table = layout, table
        self._phase = layout.comm.profile.phase
        with self._phase("rebuild"), layout.comm.agree():
            self.neighbours = layout.neighbours(table.cutoff)
            self._matrix = PairMatrix(
                *self.neighbours, layout.site_kinds, site_weights, table, layout.context.threads
            )

    def _per_atom(self, sites: Floats) -> Floats:
        """An atom on the mirror plane has collected half of its sum."""
        return self.layout.fold(sites) / self.layout.weights

    def _apply(self, kernel: Callable[[Floats], Floats], x: Floats) -> Floats:
        with self._phase("products"):
            return self._per_atom(kernel(self.layout.spread(x)))
