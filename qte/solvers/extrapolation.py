"""Guesses the next charges from a table of backward differences, [atom, order], NaN where unknown."""

import numpy as np

from qte._types import Floats
from qte.solvers.protocols import Space

ORDERS = 7


def guess(space: Space, differences: Floats) -> Floats:
    """Sum Newton's series up to its smallest term: far along a smooth path, and not at all after a jump."""
    unknown = np.isnan(differences.T)
    terms = np.where(unknown, 0.0, differences.T)
    sizes = np.array(space.dots(*((term, term) for term in terms[1:])))
    sizes[sizes == 0] = np.inf  # no atom is that old
    return terms[: 1 + np.argmin(sizes)].sum(axis=0)


def extended(differences: Floats, charges: Floats) -> Floats:
    """∇ᵏ⁺¹q = ∇ᵏq − ∇ᵏq_last"""
    return np.subtract.accumulate(np.column_stack([charges, differences[:, :-1]]), axis=1)
