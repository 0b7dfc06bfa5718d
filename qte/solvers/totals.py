"""The constraint of the equalising models: the total charge of each group of atoms is fixed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Operator

Total = Callable[[Floats], Floats | float]  # for each atom the sum over its group, or one sum for all


class Totals:
    """`mobility` is 1 for a free atom, 0 for a frozen one, and exQEq's f in between."""

    def __init__(self, total: Total, mobility: Floats) -> None:
        self.total, self.mobility = total, mobility
        self.mobile = _times(mobility)
        self._inverse_capacity = _inverse(total(mobility))

    def level(self, chi: Floats) -> Floats | float:
        """The group's mean electronegativity, χ̄."""
        return self.total(self.mobile(chi)) * self._inverse_capacity

    def flow(self, chi: Floats) -> Floats:
        """f (χ − χ̄): the extended Lagrangian's counterpart of L χ."""
        excess = chi - self.level(chi)
        return self.mobile(excess - self.level(excess))  # again, for the rounding error of χ̄

    def restored(self, q: Floats, wanted: Floats | float) -> Floats:
        """Spread over the mobile atoms what each group lacks."""
        return q + self.mobility * ((wanted - self.total(q)) * self._inverse_capacity)


class Preconditioner:
    """An approximate inverse of H, projected so that its steps keep the totals.

    With several groups, `inverse` must not couple them.
    """

    def __init__(self, totals: Totals, inverse: Operator) -> None:
        self._totals, self._inverse, self._root = totals, inverse, _times(np.sqrt(totals.mobility))

    def __call__(self, gradient: Floats) -> Floats:
        step = self._root(self._inverse(self._root(gradient)))
        return step - self._uptake * self._totals.total(step)

    @cached_property
    def _uptake(self) -> Floats:
        """Where a unit of charge would go."""
        softness = self._root(self._inverse(np.sqrt(self._totals.mobility)))
        return softness * _inverse(self._totals.total(softness))


def _times(factors: Floats) -> Operator:
    """Most often all are 1."""
    return factors.__mul__ if np.count_nonzero(factors != 1) else lambda x: x


def _inverse(x: Floats | float) -> Floats | float:
    """1/x, and 0 for a group in which nothing can move."""
    return (x != 0) / (x + (x == 0))
