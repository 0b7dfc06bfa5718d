"""Guesses the next solution from a table of backward differences, [atom, order], NaN where unknown."""

import math

import numpy as np

from qte._kernels.series import extend, partial_sum, term_sizes
from qte._types import Floats
from qte.solvers.protocols import Space

ORDERS = 7

__all__ = ["blank", "extend", "guess"]


def blank(n_atoms: int) -> Floats:
    return np.full((n_atoms, ORDERS), np.nan)


def guess(space: Space, differences: Floats) -> Floats:
    """Sum Newton's series up to its smallest term: far along a smooth path, and not at all after a jump.

    Each rank judges its own atoms, as any guess will do.
    """
    sizes = term_sizes(differences, space.weights).tolist()
    # An order that no atom is old enough for has the size 0.
    return partial_sum(differences, min(range(1, ORDERS), key=lambda order: sizes[order] or math.inf))
