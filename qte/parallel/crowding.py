"""Refuses atoms that lie in a heap, before their pairs fill the memory."""

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.geometry.lattice import Lattice

# Å for each atom of a cluster. Eight atoms of a solid span over 2 Å, and under 1 Å if nm are taken for Å.
LEAST_SPAN = 0.125
LEAST_VOLUME = 0.2  # Å³ for each atom; diamond has 5.7
_QUESTION = "are the positions set, and they and the cell in Å, not nm or m?"


def refuse_crowding(positions: Floats, tags: Ints, lattice: Lattice) -> None:
    """Raise if these atoms, which are in cluster order, are closer than in any matter. Local to a rank.

    Two atoms may come arbitrarily close, as in a collision or the scan of a bond.
    """
    size = min(len(positions), CLUSTER_SIZE)
    if size > 2:
        limit, count = LEAST_SPAN * size, len(positions) // size
        clusters = positions[: count * size].reshape(count, size, 3)
        chords = clusters[:, 0] - clusters[:, -1]  # a cheap bound, which clears nearly all
        suspects = np.flatnonzero(np.einsum("ca,ca->c", chords, chords) < limit**2)
        if (
            len(suspects)
            and (spans := np.linalg.norm(np.ptp(clusters[suspects], axis=1), axis=1)).min() < limit
        ):
            tag, span = tags[suspects[spans.argmin()] * size], spans.min()
            fault = f"lie within {span:.2g} Å" if span else "coincide"
            raise InputError(f"atom {{}} and {size - 1} others {fault}: {_QUESTION}", tags=[tag])
    if lattice.pbc.all() and lattice.volume < LEAST_VOLUME * len(positions):
        raise InputError(f"the cell of {lattice.volume:.3g} Å³ is too small for its atoms: {_QUESTION}")
