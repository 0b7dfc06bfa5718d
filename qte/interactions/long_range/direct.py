"""The sum over all pairs of an open system."""

from collections.abc import Iterator

import numpy as np

from qte._kernels.long_range import direct_fields, direct_potentials
from qte._types import Floats
from qte.interactions.long_range.splitting import Splitting
from qte.parallel.communicator import Communicator


class DirectSum:
    def __init__(self, splitting: Splitting, comm: Communicator, sites: Floats, threads: int) -> None:
        self._comm, self._sites = comm, sites
        self._settings = splitting.alpha, splitting.cutoff, threads
        self._counts = comm.allgather(np.array([len(sites)]))

    def potentials(self, q: Floats, n: int) -> Floats:
        """The potential at the first n sites, per unit of the Coulomb constant. Collective."""
        return sum(
            (direct_potentials(self._sites[:n], sources, *self._settings) for sources in self._sources(q)),
            np.zeros(n),
        )

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        forces = q[:, None] * sum(
            direct_fields(self._sites, sources, *self._settings) for sources in self._sources(q)
        )
        return forces, np.einsum("na,nb->ab", self._sites, forces)

    def _sources(self, q: Floats) -> Iterator[Floats]:
        """The (x, y, z, q) of one rank after another, so that none holds all atoms."""
        comm, own = self._comm, np.column_stack([self._sites, q])
        for step in range(comm.size):
            sender = (comm.rank - step) % comm.size
            arriving = np.empty((self._counts[sender], 4))
            comm.swap({(comm.rank + step) % comm.size: own}, {sender: arriving})
            yield arriving
