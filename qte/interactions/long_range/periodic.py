"""The long-range part for one, two or three periodic axes."""

import numpy as np

from qte._kernels.vectors import transform
from qte._types import Floats
from qte.geometry.lattice import Lattice
from qte.interactions.long_range.choice import cheapest_mesh
from qte.interactions.long_range.ewald import EwaldSum
from qte.interactions.long_range.gaps import Gaps
from qte.interactions.long_range.mesh import MeshSum
from qte.interactions.long_range.splitting import Splitting
from qte.interactions.long_range.wave_box import WaveBox
from qte.parallel.communicator import Communicator


class PeriodicSum:
    """Puts the sites into a box, and sums its waves one by one or on a mesh, whichever costs less."""

    def __init__(
        self, splitting: Splitting, comm: Communicator, sites: Floats, lattice: Lattice, threads: int
    ) -> None:
        self._lattice, is_open = lattice, ~lattice.pbc
        coordinates = transform(sites, lattice.to_fractional)  # in Å along the open directions
        self._gaps = None
        if is_open.sum() == 1:
            # The longest wave along the slab dies away as e^(−2πz/length).
            length = np.linalg.norm(lattice.vectors, axis=1).max()
            widest = max(splitting.cutoff, splitting.decay * length / (2 * np.pi))
            area = 1 / abs(np.linalg.det(lattice.to_fractional))
            self._gaps = Gaps(comm, coordinates[:, is_open].ravel(), widest, area)
            coordinates[:, is_open] = self._gaps.narrowed[:, None]

        bottom, top = np.zeros((2, 3))
        if is_open.any():
            across = coordinates[:, is_open]
            ends = comm.max([(sign * across).max(0, initial=-np.inf) for sign in (-1, 1)])
            bottom[is_open], top[is_open] = -ends[0], ends[1]
        self._across = coordinates[:, is_open] - (bottom + top)[is_open] / 2
        self._box = box = WaveBox.around(splitting, lattice, top - bottom)
        resolution, fractional = cheapest_mesh(box, comm, len(sites)), coordinates / box.scales
        self.waves = (
            MeshSum(box, resolution, comm, fractional, bottom / box.scales, threads)
            if resolution
            else EwaldSum(box, comm, fractional, threads)
        )

    def potentials(self, q: Floats, n: int) -> Floats:
        """The potential at the first n sites, per unit of the Coulomb constant. Collective."""
        potentials = self.waves.potentials(q, n)
        return potentials + self._gaps.potentials(q)[:n] if self._gaps else potentials

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        lattice = self._lattice
        gradients, energy, stretching = self.waves.derivatives(q)
        forces = q[:, None] * transform(gradients, self._box.reciprocal / (-2 * np.pi))

        # A strain along the periodic directions keeps S_k, and changes the volume and the wave vectors.
        onto_periodic = np.eye(3) - lattice.onto_open
        virial = energy * onto_periodic + stretching
        if self._gaps:  # their energy goes as width / area
            virial += np.sum(q * self._gaps.potentials(q)) / 2 * (onto_periodic - lattice.onto_open)
        # Any other strain only moves atoms.
        moved = lattice.to_fractional[:, ~lattice.pbc] @ np.einsum("na,nb->ab", self._across, forces)
        return forces, virial + moved + (moved @ onto_periodic).T
