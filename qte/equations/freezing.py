"""The charges that QTE and QTE+ start from, such that freezing an atom neither makes nor destroys charge."""

import numpy as np

from qte._types import Floats
from qte.equations.memory import recall
from qte.equations.problem import Problem
from qte.interactions.laplacian import Laplacian


def fill_and_book(problem: Problem, laplacian: Laplacian, own: Floats) -> tuple[Floats, Floats]:
    """Fill L. From the own charges of the last call, return today's and what a ledger adds to them."""
    frozen, present = problem.frozen, None
    if frozen is not None:
        # An atom that is frozen at its own charge needs nothing: its partners get back what they booked.
        is_new = (
            (frozen > 0) & (recall(problem.memory.frozen, 0 * own) == 0) & (own != problem.initial_charges)
        )
        if problem.space.comm.any(is_new.any()):
            present = own + laplacian.fill(problem.xyz, frozen * ~is_new, problem.ledger)
            present += _hand_on(problem, laplacian, is_new * (present - problem.initial_charges))
    booked = laplacian.fill(problem.xyz, frozen, problem.ledger)
    own = problem.with_frozen(own if present is None else present - booked)
    return problem.spread_to_total(own, problem.conditions.total_charge), booked


def _hand_on(problem: Problem, laplacian: Laplacian, surplus: Floats) -> Floats:
    """What the free atoms get of the frozen atoms' surplus.

    It goes along an atom's links in proportion to their strength, or evenly to all if it has none.
    """
    free, space = problem.free, problem.space
    links = -laplacian(free)  # of a frozen atom, the sum of those to free atoms
    is_linked = links > 1e-30
    received = -laplacian(np.divide(surplus, links, out=np.zeros_like(surplus), where=is_linked))
    count, handed, wanted = space.dots((free, free), (free, received), (surplus, space.ones))
    return free * (received + (wanted - handed) / (count or 1))
