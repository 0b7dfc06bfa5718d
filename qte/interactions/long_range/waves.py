"""The plane waves of a periodic box, and sums over them."""

import numpy as np
from numpy.typing import NDArray

from qte._kernels.long_range import Phases
from qte._types import Floats
from qte.interactions.long_range.wave_box import WaveBox

Complexes = NDArray[np.complex128]


class Waves:
    """One wave of each pair ±k within `k_max`. Arrays over waves are [sign of l, (h, k, |l|)].

    Waves with opposite l share their products, which halves the work once more.
    """

    def __init__(self, box: WaveBox, fractional: Floats, threads: int) -> None:
        """`fractional` is the sites' place in the box."""
        reciprocal, k_max, reach = box.reciprocal, box.splitting.k_max, box.reach
        axes = np.argsort(reach)  # the longest rows vectorise best
        first, second, third = reciprocal[axes]
        n_h, n_k, _ = reach[axes].astype(np.int64)
        h, k = np.mgrid[: n_h + 1, -n_k : n_k + 1].reshape(2, -1)[:, n_k:]
        # The line start + l · third crosses the sphere from l = middle − half to middle + half.
        start = np.outer(h, first) + np.outer(k, second)
        middle = -np.einsum("na,a->n", start, third) / (third @ third)
        half_squared = middle**2 + (k_max**2 - np.einsum("na,na->n", start, start)) / (third @ third)
        h, k, middle, half_squared = (column[half_squared >= 0] for column in (h, k, middle, half_squared))
        counts = (np.abs(middle) + np.sqrt(half_squared)).astype(np.int64) + 1
        offsets = np.append(0, np.cumsum(counts))
        along = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)

        self.indices = np.empty((2, len(along), 3), np.int16)
        self.indices[..., axes[0]], self.indices[..., axes[1]] = np.repeat(h, counts), np.repeat(k, counts)
        self.indices[..., axes[2]] = along, -along
        # The waves that an entry stands for: l = 0 is listed twice, and row (0, 0) is its own opposite.
        self.multiplicity = np.repeat(np.where(h | k, 2, 1), counts) / np.where(along, 1, 2)

        orders = np.arange(n_h + 1), np.arange(-n_k, n_k + 1), np.arange(counts.max())
        first, second, third = (
            np.exp(2j * np.pi * np.outer(fractional[:, axis], order)).view(np.float64)
            for axis, order in zip(axes, orders, strict=True)
        )
        self._phases = Phases(first, second, third, np.column_stack([h, k + n_k]), offsets, threads)

    def moments(self, q: Floats) -> Floats:
        """The real numbers that `structure_factors` is linear in."""
        return self._phases.moments(q)

    @staticmethod
    def structure_factors(moments: Floats) -> Complexes:
        """Σ_j q_j e^(ik·r_j)"""
        real, imaginary = moments.view(np.complex128)
        return np.array([real + 1j * imaginary, real.conj() + 1j * imaginary.conj()])

    def series(self, amplitudes: Complexes, n: int) -> Floats:
        """Re Σ_k amplitude · e^(−ik·r) at the first n sites."""
        up, down = amplitudes
        cosines, sines = up + down, -1j * (up - down)
        coefficients = np.array([cosines.real + 1j * sines.real, cosines.imag + 1j * sines.imag])
        return self._phases.series(coefficients.view(np.float64), n)
