"""Which atoms are bonded, and the fragments they form."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qte._types import Floats, Ints
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table, tabulate
from qte.parameters import SYMBOLS

BOND_SCALE = 1.25


def covalent_lengths(symbols: Sequence[str]) -> Floats:
    """Sums of the covalent radii of Cordero et al., as [kind, kind]."""
    from ase.data import covalent_radii

    radii = covalent_radii[[SYMBOLS.index(symbol) for symbol in symbols]]
    return np.add.outer(radii, radii)


@lru_cache(maxsize=16)
def bond_table(symbols: tuple[str, ...], scale: float = BOND_SCALE) -> Table:
    """A function that is positive for atoms closer than `scale` times their covalent bond length."""
    limits = scale * covalent_lengths(symbols)
    return tabulate("bond criterion", lambda r: limits[..., None] ** 2 - r**2, limits.max(initial=0.1))


class Bonds(PairOperator):
    def count(self, xyz: Floats, asked: Floats) -> Floats:
        """The number of bonds of each owned atom for which `asked` is 1. All ranks must call this."""
        layout = self.layout
        self.place(xyz)
        self.matrix.fill_squares()
        pairs = self.pairs(touching=layout.spread(asked) > 0)
        ends = np.concatenate([pairs.i[pairs.values > 0], pairs.j[pairs.values > 0]])
        return layout.fold(np.bincount(ends, minlength=layout.n_sites).astype(np.float64))

    def fragments(self, xyz: Floats) -> Ints:
        """The lowest tag of each owned atom's fragment. Collective."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        layout = self.layout
        self.place(xyz)
        self.row_sums()
        pairs = self.pairs()
        bonded = pairs.values > 0
        graph = coo_array((bonded[bonded], (pairs.i[bonded], pairs.j[bonded])), shape=(layout.n_sites,) * 2)
        count, pieces = connected_components(graph, directed=False)
        # Each round carries the lowest tags across one more boundary between ranks or images.
        labels = layout.tags
        while True:
            lowest = np.full(count, np.iinfo(np.int64).max)
            np.minimum.at(lowest, pieces, layout.spread(labels))
            last, labels = labels, layout.fold_minimum(lowest[pieces])
            if not layout.comm.any((labels != last).any()):
                return labels
