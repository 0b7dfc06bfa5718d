"""A preconditioner for the flow of charge through a gas, whose links span many orders of magnitude.

CG solves (1/τ + H L) u = χ in the inner product of L. In a solid that operator's eigenvalues lie within a
factor of twenty, but each weak link adds one between those and 1/τ. So the step along the residual r gets a
second part, B L r, where B ≈ (L/τ + L J L)⁻¹ among the atoms with few neighbours. B is symmetric, which
is all that CG needs, and each rank factorises it for its own atoms.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from qte._types import Bools, Floats, Ints
from qte.interactions.pair_operator import PairOperator
from qte.interactions.radial.tapers import tersoff
from qte.interactions.table import Table, tabulate

if TYPE_CHECKING:
    from scipy.sparse import csc_array

NEIGHBOURHOOD = 7.0  # Å; a neighbour counts less and less from half of this on
GAS_DENSITY = 0.025  # atoms an Å³ in the neighbourhood; a solid has about 0.08, and its surface half of that
FLOOR = 1e-5  # a link that is this much weaker than 1/(τ J) carries no charge that matters
BLOCK = 1000  # atoms of a large gas that are factorised together, so that the cost stays linear


def find_gas(operator: PairOperator) -> Bools:
    """Which owned atoms have few neighbours, at the operator's geometry. All ranks call this together."""
    layout, reach = operator.layout, min(NEIGHBOURHOOD, operator.table.cutoff)
    neighbours = operator.sibling(_neighbourhood(reach, len(layout.elements))).row_sums()
    volume = 4 / 3 * np.pi * (0.76 * reach) ** 3  # the integral of that weight
    return (neighbours < GAS_DENSITY * volume) & (layout.weights == 1)


@lru_cache(maxsize=16)
def _neighbourhood(reach: float, n_kinds: int) -> Table:
    def weight(r: Floats) -> Floats:
        return np.broadcast_to(tersoff(r, reach / 2, reach), (n_kinds, n_kinds, len(r)))

    return tabulate("neighbourhood", weight, reach, kink=reach / 2)


class WeakLinks:
    """`scale` times B at one geometry. All ranks make it together, but a call needs no communication.

    The links of L are the `power` of the filled operator's elements, and `hardness` is J.
    """

    def __init__(
        self, operator: PairOperator, power: int, gas: Bools, hardness: Floats, tau: float, scale: float
    ) -> None:
        from scipy.sparse import diags
        from scipy.sparse.linalg import splu

        self._atoms, self._scale = np.flatnonzero(gas), scale
        softness = 1 / (tau * hardness[self._atoms])
        laplacian = _laplacian_among(operator, power, gas, softness)
        # B = (1/τ + J L)⁻¹ L⁻¹ = (1/(τ J) + L)⁻¹ J⁻¹ L⁻¹
        self._compliance = tau * softness
        self._factors = [
            splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            for matrix in (laplacian, laplacian + diags(softness))
            if len(self._atoms)
        ]

    def __call__(self, flow: Floats) -> Floats:
        step = np.zeros_like(flow)
        if self._factors:
            plain, with_softness = self._factors
            step[self._atoms] = self._scale * with_softness.solve(
                self._compliance * plain.solve(flow[self._atoms])
            )
        return step


def _laplacian_among(operator: PairOperator, power: int, gas: Bools, softness: Floats) -> "csc_array":
    """L's rows and columns of this rank's gas, made definite by a weak link from each atom to the ground."""
    from scipy.sparse import coo_array

    layout, n = operator.layout, len(softness)
    # A gas atom's number, times the ranks and plus its own rank; 0 for all others.
    numbers = layout.spread(np.where(gas, np.cumsum(gas) * layout.comm.size + layout.comm.rank, 0))
    pairs = operator.pairs(touching=numbers > 0)
    links = pairs.values**power
    on_sites = np.bincount(pairs.i, links, layout.n_sites) + np.bincount(pairs.j, links, layout.n_sites)
    degrees = layout.fold(on_sites.astype(np.float64))[gas] + FLOOR * softness

    places = np.where(numbers % layout.comm.size == layout.comm.rank, numbers // layout.comm.size, 0) - 1
    i, j = places[pairs.i], places[pairs.j]
    inside = np.flatnonzero((i >= 0) & (j >= 0))
    i, j, links = i[inside], j[inside], links[inside]
    # A link that is left out must leave the diagonal too, or it would tie its atoms to the ground.
    is_kept = links > FLOOR * softness[i]
    degrees -= np.bincount(np.append(i, j), np.tile(links * ~is_kept, 2), n)
    if n > BLOCK:
        blocks = _blocks(i, j, links > softness[i], n)
        is_kept &= blocks[i] == blocks[j]
    i, j, links, own = i[is_kept], j[is_kept], links[is_kept], np.arange(n)
    entries = (
        np.concatenate([-links, -links, degrees]),
        (np.concatenate([i, j, own]), np.concatenate([j, i, own])),
    )
    return coo_array(entries, shape=(n, n)).tocsc()


def _blocks(i: Ints, j: Ints, is_strong: Bools, n: int) -> Ints:
    """Each atom's block. The atoms are in cluster order, and a molecule stays whole unless it is huge."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    bonds = coo_array((is_strong[is_strong], (i[is_strong], j[is_strong])), shape=(n, n))
    _, molecules = connected_components(bonds, directed=False)
    _, firsts, sizes = np.unique(molecules, return_index=True, return_counts=True)
    return np.where(sizes[molecules] <= BLOCK, firsts[molecules], np.arange(n)) // BLOCK
