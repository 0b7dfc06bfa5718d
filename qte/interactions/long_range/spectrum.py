"""The Fourier transform of a mesh that is divided among the ranks, and the weights of its waves."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from qte._types import Floats, Ints
from qte.interactions.long_range.choice import Resolution
from qte.interactions.long_range.wave_box import WaveBox
from qte.interactions.long_range.waves import Complexes
from qte.parallel.communicator import Communicator, Parcels

BATCH = 2**15  # points that are transformed together, and stay in the cache
THREADED = 2**20  # points on a rank; for fewer, SciPy's threads only compete with OpenMP's


class Spectrum:
    """In real space a rank has some planes, [plane, row, column], and in wave space some lines across all.

    Waves are [index across the planes, line]. Lines that pass by the sphere of `k_max` are left out, and so
    are the empty rows and columns of an open axis. Only the transforms communicate.
    """

    def __init__(
        self, box: WaveBox, resolution: Resolution, axes: tuple[int, ...], comm: Communicator, threads: int
    ) -> None:
        """`axes` are those of the box that run across planes, rows and columns."""
        self._box, self._order, self._comm = box, resolution.order, comm
        self._workers = threads if resolution.points >= THREADED * comm.size else 1
        self.shape = n_planes, n_rows, _ = [resolution.shape[axis] for axis in axes]
        self.plane_cuts = np.arange(comm.size + 1) * n_planes // comm.size

        across, down, along = box.reciprocal[list(axes)]
        self._n_kept = int(box.reach[axes[2]]) + 1  # of the waves along a row
        rows, columns = (
            np.repeat(_wave_indices(n_rows), self._n_kept),
            np.tile(np.arange(self._n_kept), n_rows),
        )
        distances = np.linalg.norm(np.cross(np.outer(rows, down) + np.outer(columns, along), across), axis=1)
        lines = np.flatnonzero(distances <= 1.001 * box.splitting.k_max * np.linalg.norm(across))
        self._lines = np.array_split(lines, comm.size)
        own = self._lines[comm.rank]
        self._by_mesh_axis = _wave_indices(n_planes)[:, None], rows[own], columns[own]
        self._indices = [self._by_mesh_axis[axes.index(axis)] for axis in range(3)]
        self.weights = self._deconvolve(box.weights_and_slopes(self._indices)[0])

        # What this rank's planes hold of each rank's lines, and each rank's planes of this rank's lines.
        self._waves = np.empty(self.weights.shape, np.complex128)
        arrived = [self._waves[first:last] for first, last in pairwise(self.plane_cuts)]
        self._parts = [np.empty((len(arrived[comm.rank]), len(part)), np.complex128) for part in self._lines]
        self._parts[comm.rank] = arrived[comm.rank]
        self._of_planes, self._of_lines = _parcels(self._parts, comm.rank), _parcels(arrived, comm.rank)

    def forward(self, planes: Floats) -> Complexes:
        """The waves of these planes, which hold until the next transform. Collective."""
        from scipy import fft

        (_, n_rows, n_columns), workers = self.shape, self._workers
        for batch in self._batches(len(planes)):
            half = fft.rfft(planes[batch], n_columns, axis=2, workers=workers)[:, :, : self._n_kept]
            flat = fft.fft(half, n_rows, axis=1, workers=workers).reshape(len(half), -1)
            for lines, part in zip(self._lines, self._parts, strict=True):
                flat.take(lines, axis=1, out=part[batch], mode="clip")  # the default mode would buffer
        self._comm.swap(self._of_planes, self._of_lines)
        return fft.fft(self._waves, axis=0, overwrite_x=True, workers=workers)

    def backward(self, waves: Complexes, planes: Floats) -> None:
        """Overwrite `planes` with the sum of the waves, which are lost. Collective."""
        from scipy import fft

        (_, n_rows, n_columns), options = self.shape, {"norm": "forward", "workers": self._workers}
        waves = fft.ifft(waves, axis=0, overwrite_x=True, **options)
        if not np.may_share_memory(waves, self._waves):  # SciPy may work in place, but does not promise to
            self._waves[:] = waves
        self._comm.swap(self._of_lines, self._of_planes)
        for batch in self._batches(len(planes)):
            count, used_rows, used_columns = planes[batch].shape
            flat = np.zeros((count, n_rows * self._n_kept), np.complex128)
            for lines, part in zip(self._lines, self._parts, strict=True):
                flat[:, lines] = part[batch]
            half = fft.ifft(flat.reshape(count, n_rows, -1), axis=1, overwrite_x=True, **options)
            planes[batch] = fft.irfft(half[:, :used_rows], n_columns, axis=2, **options)[:, :, :used_columns]

    def energy_and_stretching(self, waves: Complexes) -> tuple[float, Floats]:
        """The parts of the energy and of `WaveBox.stretching` that this rank's waves have."""
        multiplicity = np.where(self._by_mesh_axis[2], 2, 1)  # a real transform holds one of ±k
        intensities = (waves.real**2 + waves.imag**2) * multiplicity
        energy = float(np.sum(self.weights * intensities)) / 2
        return energy, self._box.stretching(self._indices, self._slopes * intensities)

    @cached_property
    def _slopes(self) -> Floats:
        return self._deconvolve(self._box.weights_and_slopes(self._indices)[1])

    def _deconvolve(self, values: Floats) -> Floats:
        """Undo, in place, the damping by sinc^order that spreading and gathering each give a wave.

        Waves beyond `k_max` are dropped, so that it does not matter along which axis the lines run.
        """
        values *= self._box.holds(self._indices)
        for index, n in zip(self._by_mesh_axis, self.shape, strict=True):
            values *= np.sinc(index / n) ** (-2 * self._order)
        return values

    def _batches(self, n_planes: int) -> list[slice]:
        points = BATCH if self._workers == 1 else THREADED
        step = max(points // (self.shape[1] * self.shape[2]), 1)
        return [slice(first, first + step) for first in range(0, n_planes, step)]


def _wave_indices(n: int) -> Ints:
    """The indices of the waves, in the order of the transform."""
    return (np.arange(n) + n // 2) % n - n // 2


def _parcels(blocks: list[Complexes], own: int) -> Parcels:
    return {rank: block.reshape(-1) for rank, block in enumerate(blocks) if block.size and rank != own}
