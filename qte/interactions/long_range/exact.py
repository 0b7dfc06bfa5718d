"""The long-range part of H, for any boundary conditions."""

import numpy as np

from qte._types import Floats
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror
from qte.interactions.long_range.direct import DirectSum
from qte.interactions.long_range.mesh import MeshSum
from qte.interactions.long_range.periodic import PeriodicSum
from qte.interactions.long_range.splitting import Splitting
from qte.parallel.communicator import Communicator


class ExactSum:
    """The `LongRange` part of the exact sum.

    A mirror doubles every atom. One on the plane coincides with its image, each with half its charge.
    """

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
        self._mirror, self._phase = mirror, comm.profile.phase
        sites = np.tile(positions, (self._copies, 1))
        if mirror:
            sites[len(positions) :, mirror.axis] = 2 * mirror.position - positions[:, mirror.axis]
        with self._phase("long range"):
            self._sum = (
                PeriodicSum(splitting, comm, sites, lattice, threads)
                if lattice.pbc.any()
                else DirectSum(splitting, comm, sites, threads)
            )
        # A mesh need not share the mirror's symmetry, so H is symmetric only as a mean over both halves.
        on_mesh = isinstance(self._sum, PeriodicSum) and isinstance(self._sum.waves, MeshSum)
        self._halves = self._copies if on_mesh else 1

    def __call__(self, q: Floats) -> Floats:
        with self._phase("long range"):
            potentials = self._sum.potentials(self._on_sites(q), self._halves * len(q))
            return self._constant / self._halves * potentials.reshape(self._halves, len(q)).sum(axis=0)

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        with self._phase("long range"):
            forces, virial = self._sum.forces_and_virial(self._on_sites(q))
        if self._mirror:
            forces[len(q) :, self._mirror.axis] *= -1
        forces = forces.reshape(self._copies, len(q), 3).sum(axis=0)
        return self._constant / self._copies * forces, self._constant / self._copies * virial

    def _on_sites(self, q: Floats) -> Floats:
        return np.tile(self._weights * q, self._copies)
