"""Inner products and maxima for the price of one global sum."""

from collections.abc import Sequence

import numpy as np

from qte._kernels.vectors import dot, largest
from qte._types import Floats
from qte.solvers.protocols import Space


def reduced(space: Space, dots: Sequence[tuple[Floats, Floats]], maxima: Sequence[Floats]) -> list[float]:
    """a·b for each of `dots`, and then max |a| for each of `maxima`."""
    comm = space.comm
    sums, largests = [dot(space.weights, a, b) for a, b in dots], [largest(a) for a in maxima]
    if comm.size == 1:
        return sums + largests
    # Each rank has a row of its own for its maxima, so that summing gathers them.
    rows = np.zeros((comm.size, len(maxima)))
    rows[comm.rank] = largests
    summed = space.sum(np.append(sums, rows))
    return [*summed[: len(dots)].tolist(), *summed[len(dots) :].reshape(rows.shape).max(axis=0).tolist()]
