"""Empty space between a slab and the atoms that have left it, which need not be filled with waves."""

import numpy as np

from qte._types import Floats
from qte.parallel.communicator import Communicator


class Gaps:
    """Across more than `widest`, the layers on either side act as uniform sheets of charge.

    So each such gap is narrowed to `widest`, and the sheets' potential −2πσ|z| accounts for the rest.
    """

    def __init__(self, comm: Communicator, heights: Floats, widest: float, area: float) -> None:
        self._comm, self._area = comm, area
        layers = _merge(comm.allgather(_merge(np.column_stack([heights, heights]), widest)), widest)
        self._drops = np.append(0, np.cumsum(layers[1:, 0] - layers[:-1, 1] - widest))
        self._drops -= self._drops[np.abs(layers).min(axis=1).argmin()]  # far atoms cost no others digits
        self._layer = np.searchsorted(layers[:, 0], heights, side="right") - 1
        self.narrowed = heights - self._drops[self._layer]

    def potentials(self, q: Floats) -> Floats:
        """What narrowing took from the potential. It has no gradient within a layer."""
        if len(self._drops) == 1:
            return np.zeros_like(q)
        charges = self._comm.sum(np.bincount(self._layer, q, len(self._drops)).astype(np.float64))
        below, moments = np.cumsum(charges), np.cumsum(charges * self._drops)
        distances = self._drops * (2 * below - below[-1]) - (2 * moments - moments[-1])  # Σ Q |Δ drop|
        return -2 * np.pi / self._area * distances[self._layer]


def _merge(spans: Floats, widest: float) -> Floats:
    """Rows of (bottom, top), joined wherever no more than `widest` lies between them."""
    if not len(spans):
        return spans
    bottoms, tops = np.sort(spans, axis=0).T
    apart = bottoms[1:] - tops[:-1] > widest
    return np.column_stack([bottoms[np.append(True, apart)], tops[np.append(apart, True)]])
