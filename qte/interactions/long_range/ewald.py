"""The reciprocal part of Ewald's sum, wave by wave."""

import numpy as np

from qte._types import Floats
from qte.interactions.long_range.wave_box import WaveBox
from qte.interactions.long_range.waves import Complexes, Waves
from qte.parallel.communicator import Communicator


class EwaldSum:
    """The sum over waves, for which each rank has its own sites and all the waves."""

    def __init__(self, box: WaveBox, comm: Communicator, fractional: Floats, threads: int) -> None:
        self._box, self._comm = box, comm
        with comm.agree():
            self._waves = Waves(box, fractional, threads)
            self._indices = list(np.moveaxis(self._waves.indices, -1, 0))
            self._weights, self._slopes = (
                values * self._waves.multiplicity for values in box.weights_and_slopes(self._indices)
            )

    def potentials(self, q: Floats, n: int) -> Floats:
        """The potential at the first n sites, per unit of the Coulomb constant. Collective."""
        return self._waves.series(self._weights * self._structure_factors(q), n)

    def derivatives(self, q: Floats) -> tuple[Floats, float, Floats]:
        """The potential's gradient by fractional coordinates, and this rank's energy and `stretching`."""
        factors = self._structure_factors(q)
        amplitudes, intensities = self._weights * factors, np.abs(factors) ** 2 / self._comm.size
        gradients = [self._waves.series(-2j * np.pi * index * amplitudes, len(q)) for index in self._indices]
        stretching = self._box.stretching(self._indices, self._slopes * intensities)
        return np.column_stack(gradients), float(np.sum(self._weights * intensities)) / 2, stretching

    def _structure_factors(self, q: Floats) -> Complexes:
        return self._waves.structure_factors(self._comm.sum(self._waves.moments(q)))
