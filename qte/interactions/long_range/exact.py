"""The long-range part of H, for any boundary conditions."""

import numpy as np

from qte._types import Floats
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror
from qte.interactions.long_range.direct import DirectSum
from qte.interactions.long_range.ewald import EwaldSum
from qte.interactions.long_range.splitting import Splitting
from qte.parallel.communicator import Communicator


class ExactSum:
    """A mirror doubles every atom. One on the plane coincides with its image, each with half its charge."""

    def __init__(
        self,
        splitting: Splitting,
        comm: Communicator,
        positions: Floats,
        weights: Floats,
        lattice: Lattice,
        mirror: Mirror | None,
        threads: int,
    ) -> None:
        self._constant, self._weights, self._copies = splitting.constant, weights, 2 if mirror else 1
        self._phase = comm.profile.phase
        sites = np.tile(positions, (self._copies, 1))
        if mirror:
            sites[len(positions) :, mirror.axis] = 2 * mirror.position - positions[:, mirror.axis]
        with self._phase("long range"):
            self._sum = (
                EwaldSum(splitting, comm, sites, lattice, threads)
                if lattice.pbc.any()
                else DirectSum(splitting, comm, sites, threads)
            )

    def __call__(self, q: Floats) -> Floats:
        with self._phase("long range"):
            return self._constant * self._sum.potentials(self._on_sites(q), len(q))

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        with self._phase("long range"):
            forces, virial = self._sum.forces_and_virial(self._on_sites(q))
        return self._constant * forces[: len(q)], self._constant / self._copies * virial

    def _on_sites(self, q: Floats) -> Floats:
        return np.tile(self._weights * q, self._copies)
