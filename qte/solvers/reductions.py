"""Inner products and maxima for the price of one global operation."""

from collections.abc import Sequence

from qte._kernels.vectors import dot, largest
from qte._types import Floats
from qte.solvers.protocols import Space


def dots_and_maxima(
    space: Space, dots: Sequence[tuple[Floats, Floats]], maxima: Sequence[Floats]
) -> list[float]:
    """a·b for each of `dots`, and then max |a| for each of `maxima`. Collective."""
    sums, largests = space.comm.totals_and_highest(
        [dot(space.weights, a, b) for a, b in dots], [largest(a) for a in maxima]
    )
    return sums + largests
