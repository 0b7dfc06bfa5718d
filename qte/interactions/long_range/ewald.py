"""The reciprocal part of Ewald's sum, for one, two or three periodic axes."""

import numpy as np

from qte._types import Bools, Floats
from qte.geometry.lattice import Lattice
from qte.interactions.long_range.gaps import Gaps
from qte.interactions.long_range.green import BY_PERIODIC_AXES
from qte.interactions.long_range.splitting import Splitting
from qte.interactions.long_range.waves import Complexes, Waves
from qte.parallel.communicator import Communicator


class EwaldSum:
    """E = ½ Σ_k w_k |S_k|², where w_k is the transform of erf(αr)/r over the volume of the box."""

    def __init__(
        self, splitting: Splitting, comm: Communicator, sites: Floats, lattice: Lattice, threads: int
    ) -> None:
        self._comm, self._sites, self._lattice, self._alpha = comm, sites, lattice, splitting.alpha
        is_open = ~lattice.pbc
        coordinates = np.einsum("na,ab->nb", sites, lattice.to_fractional)  # in Å along the open directions
        self._gaps = None
        if is_open.sum() == 1:
            # The longest wave along the slab dies away as e^(−2πz/length).
            length = np.linalg.norm(lattice.vectors, axis=1).max()
            widest = max(splitting.cutoff, splitting.decay * length / (2 * np.pi))
            area = 1 / abs(np.linalg.det(lattice.to_fractional))
            self._gaps = Gaps(comm, coordinates[:, is_open].ravel(), widest, area)
            coordinates[:, is_open] = self._gaps.narrowed[:, None]

        top, negated_bottom = comm.max([(sign * coordinates).max(0, initial=-np.inf) for sign in (1, -1)])
        extents = np.where(is_open, np.maximum(top + negated_bottom, 0), 0)
        self._width = float(np.linalg.norm(extents)) + splitting.cutoff  # a Gaussian reaches that far
        box = np.where(is_open, self._width + extents + splitting.cutoff, 1)
        self._reciprocal = 2 * np.pi * (lattice.to_fractional / box).T
        with comm.agree():
            self._waves = Waves(self._reciprocal, splitting.k_max, coordinates / box, threads)
            self._weights, self._slopes = self._weights_and_slopes()

    def potentials(self, q: Floats, n: int) -> Floats:
        """At the first n sites."""
        potentials = self._waves.series(self._weights * self._structure_factors(q), n)
        return potentials + self._gaps.potentials(q)[:n] if self._gaps else potentials

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        factors, lattice = self._structure_factors(q), self._lattice
        fields = [
            self._waves.series(1j * k * self._weights * factors, len(q))
            for k in self._vectors(np.full(3, True))
        ]
        forces = q[:, None] * np.column_stack(fields)

        # A strain along the periodic directions keeps S_k, and changes the volume and the wave vectors.
        g, intensities = self._vectors(lattice.pbc), np.abs(factors) ** 2 / self._comm.size
        energy = np.sum(self._weights * intensities) / 2
        if self._gaps:
            energy += np.sum(q * self._gaps.potentials(q)) / 2
        onto_periodic = np.eye(3) - lattice.onto_open
        virial = energy * onto_periodic + np.einsum("asn,bsn,sn->ab", g, g, self._slopes * intensities)
        # Any other strain only moves atoms.
        moved = lattice.onto_open @ np.einsum("na,nb->ab", self._sites, forces)
        return forces, virial + moved + (moved @ onto_periodic).T

    def _structure_factors(self, q: Floats) -> Complexes:
        return self._waves.structure_factors(self._comm.sum(self._waves.moments(q)))

    def _vectors(self, axes: Bools) -> Floats:
        """The part of each wave vector that belongs to these axes of the box, component first."""
        return np.einsum("sni,ia->asn", self._waves.indices, self._reciprocal * axes[:, None])

    def _weights_and_slopes(self) -> tuple[Floats, Floats]:
        """w_k and ∂w_k/∂(g²)."""
        pbc = self._lattice.pbc
        g, kappa = (np.linalg.norm(self._vectors(axes), axis=0) for axes in (pbc, ~pbc))
        factor, slope, at_origin = BY_PERIODIC_AXES[int(pbc.sum())](g, kappa, self._width, self._alpha)
        k2 = g**2 + kappa**2
        origin = k2 == 0
        k2[origin] = 1
        smoothed = 4 * np.pi / k2 * np.exp(-k2 / (2 * self._alpha) ** 2)
        weights = np.where(origin, at_origin, smoothed * factor)
        slopes = smoothed * slope / np.where(g > 0, 2 * g, 1) - weights * (1 / k2 + (2 * self._alpha) ** -2)
        per_volume = self._waves.multiplicity * abs(np.linalg.det(self._reciprocal)) / (2 * np.pi) ** 3
        return weights * per_volume, slopes * per_volume
