"""The constraint of the equalising models: the total charge of each group of atoms is fixed."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Operator, Space, identity
from qte.solvers.reductions import dots_and_maxima

Total = Callable[[Floats], Floats | float]  # for each atom the sum over its group, or one sum for all


class Constraint:
    """Which atoms may exchange charge. Whatever takes a total is collective.

    `mobility` is 1 for a free atom, 0 for a frozen one, and exQEq's f in between.
    """

    def __init__(self, total: Total, mobility: Floats, is_grouped: bool = False) -> None:
        self.total, self.mobility, self._is_grouped = total, mobility, is_grouped
        self.mobile, self.is_uniform = _times(mobility), False

    @classmethod
    def uniform(cls, space: Space) -> "Constraint":
        """The constraint of free atoms with one total, which spares some global operations."""
        constraint = cls(space.total, space.ones)
        constraint.is_uniform, constraint.inverse_capacity = True, 1 / space.size
        return constraint

    @cached_property
    def inverse_capacity(self) -> Floats | float:
        return _inverse(self.total(self.mobility))

    def total_beside(
        self, space: Space, x: Floats, dots: Sequence[tuple[Floats, Floats]], maxima: Sequence[Floats]
    ) -> tuple[Floats | float, list[float]]:
        """The total of x and what `dots_and_maxima` gives, in one global sum."""
        if self._is_grouped:
            return self.total(x), dots_and_maxima(space, dots, maxima)
        total, *others = dots_and_maxima(space, [(x, space.ones), *dots], maxima)
        return total, others

    def level(self, chi: Floats) -> Floats | float:
        """The group's mean electronegativity, χ̄."""
        return self.total(self.mobile(chi)) * self.inverse_capacity

    def flow_near(self, first_chi: Floats) -> Operator:
        """χ → f (χ − χ̄): the extended Lagrangian's counterpart of L χ.

        Each χ̄ is found as a change of the last, so that its rounding error shrinks with the steps.
        """
        level = self.level(first_chi)

        def flow(chi: Floats) -> Floats:
            nonlocal level
            excess = chi - level
            change = self.level(excess)
            level = level + change
            return self.mobile(excess - change)

        return flow

    def restore(self, q: Floats, lack: Floats | float) -> Floats:
        """Spread over the mobile atoms what each group lacks."""
        return q + self.mobility * (lack * self.inverse_capacity)


class Preconditioner:
    """An approximate inverse of H, projected so that its steps keep the totals.

    With several groups, `inverse` must not couple them.
    """

    def __init__(self, constraint: Constraint, inverse: Operator) -> None:
        self.constraint, self._inverse, self._root = constraint, inverse, _times(np.sqrt(constraint.mobility))

    def __call__(self, gradient: Floats) -> Floats:
        return self.step(gradient, self.constraint.total(self.softness * gradient))

    def step(self, gradient: Floats, taken: Floats | float) -> Floats:
        """The projected step. `taken` is the total of softness · gradient, which the projection removes."""
        return self._root(self._inverse(self._root(gradient))) - self._uptake * taken

    @cached_property
    def softness(self) -> Floats:
        """The step for a gradient of 1, before its projection."""
        return self._root(self._inverse(np.sqrt(self.constraint.mobility)))

    @cached_property
    def _uptake(self) -> Floats:
        """Where a unit of charge would go."""
        return self.softness * _inverse(self.constraint.total(self.softness))


def _times(factors: Floats) -> Operator:
    """The product with these factors, which costs nothing if all are 1."""
    return factors.__mul__ if np.count_nonzero(factors != 1) else identity


def _inverse(x: Floats | float) -> Floats | float:
    """1/x, and 0 for a group in which nothing can move."""
    return (x != 0) / (x + (x == 0))
