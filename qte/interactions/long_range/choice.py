"""Whether to sum on a mesh, and on which. The answer does not depend on the ranks or the threads."""

import math
import os
import zlib
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from qte._kernels.splines import ORDERS
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.interactions.long_range.memory import machine_memory
from qte.interactions.long_range.splitting import Splitting
from qte.interactions.long_range.wave_box import WaveBox
from qte.parallel.communicator import Communicator

# What a product costs, in ns; only their ratios matter. scripts/measure_exact_sum.py prints them.
WAVE_COST = 1.1  # for each site and each pair of waves ±k
WAVE_OVERHEAD = 10  # sites that cost as much as the handling of a wave
STENCIL_COST = 0.27  # for each site and each mesh point that it touches
POINT_COST = 12.0  # for each mesh point
MESH_OVERHEAD = 1e5

MAX_WAVES, MAX_INDEX = 1e7, 1e4  # wave by wave: about 0.5 GB a rank
BYTES_PER_POINT = 48  # of a mesh, at the peak of a step with forces
SMALL_MESH = 1e8  # bytes, for which any machine has room
DENSITY = 0.1  # charges per Å³ in a solid


@dataclass(frozen=True)
class Resolution:
    order: int  # of the splines
    shape: tuple[int, ...]

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def cost(self, n_sites: int) -> float:
        return MESH_OVERHEAD + STENCIL_COST * n_sites * self.order**3 + POINT_COST * self.points


def cheapest_mesh(box: WaveBox, comm: Communicator, own_sites: int) -> Resolution | None:
    """The mesh that costs least, or None if the waves are better summed one by one. Collective."""
    n_sites, n_waves = int(comm.total(own_sites)), count_waves(box)
    waves_fit = n_waves <= MAX_WAVES and box.reach.max() <= MAX_INDEX
    by_waves = WAVE_COST * (n_sites + WAVE_OVERHEAD) * n_waves / 2 if waves_fit else math.inf
    if by_waves <= MESH_OVERHEAD:
        return None
    mesh = min(resolutions(box), key=lambda resolution: resolution.cost(n_sites))
    if by_waves <= mesh.cost(n_sites):
        return None
    if BYTES_PER_POINT * mesh.points > SMALL_MESH:
        _require_room(box, mesh, comm, n_sites)
    return mesh


def count_waves(box: WaveBox) -> float:
    return float(np.pi / 6 * np.prod(2 * box.reach + 1))


@lru_cache(maxsize=16)
def resolutions(box: WaveBox) -> list[Resolution]:
    """The coarsest mesh of each order that is accurate enough, and holds all waves within `k_max`."""
    found = []
    for order in ORDERS:
        least = np.maximum(box.lengths / _spacing(box.splitting, order), 2 * np.floor(box.reach) + 1)
        found.append(Resolution(order, tuple(_fast_length(max(n, order)) for n in least)))
    return found


@lru_cache(maxsize=64)
def _spacing(splitting: Splitting, order: int) -> float:
    """The widest spacing at which unit charges' potentials (V) and forces (eV/Å) keep to the accuracy.

    A mesh of spacing 2π/G mixes a wave k with k − G, in the ratio (k / (G − k))^order. Such errors add up
    over all waves in an atom's own potential, and over all atoms in a crystal's reflections.
    """
    k = splitting.k_max * np.linspace(0.01, 1, 100)
    mesh_waves = 2 * splitting.k_max * np.geomspace(1, 1000, 700)
    aliased = np.exp(-((k / (2 * splitting.alpha)) ** 2)) * (k / (mesh_waves[:, None] - k)) ** order
    own = aliased.mean(axis=1) * splitting.k_max / (order + 1)
    reflections = 4 * np.pi * DENSITY * (aliased / k**2).max(axis=1)
    errors: Floats = splitting.constant * (4 * own + 2 * reflections) * np.maximum(mesh_waves, 2)
    return float(2 * np.pi / mesh_waves[np.count_nonzero(errors[:-1] > splitting.accuracy)])


def _fast_length(least: float) -> int:
    """The next length that an FFT is fast for.

    SciPy has such a function, but takes longer to load than a small system takes to solve.
    """
    lengths = _fast_lengths()
    return int(lengths[np.searchsorted(lengths, least)] if least < lengths[-1] else least)


@cache
def _fast_lengths() -> Ints:
    twos, threes, fives = np.ogrid[:20, :7, :4]
    return np.sort(2**twos * 3**threes * 5**fives, axis=None)


def _require_room(box: WaveBox, mesh: Resolution, comm: Communicator, n_sites: int) -> None:
    """Raise if the mesh needs over half the memory of a machine, whose ranks all count. Collective."""
    machine = zlib.crc32(os.uname().nodename.encode())
    fraction = np.mean(comm.allgather(np.array([machine])) == machine)
    needed = BYTES_PER_POINT * mesh.points
    room = -comm.highest(-machine_memory() / 2 / fraction)
    if needed <= room:
        return
    lengths, shape = (" × ".join(f"{x:.0f}" for x in row) for row in (box.lengths, mesh.shape))
    is_dilute = n_sites < box.volume * DENSITY / 100
    remedy = (
        "The box is mostly empty: remove vacuum and far-flung atoms" if is_dilute else "Use more machines"
    )
    raise InputError(
        f"an exact sum in a box of {lengths} Å is too large for the memory: its mesh of {shape} points needs "
        f"{needed / 1e9:.3g} GB, and there is room for {room / 1e9:.3g} GB. {remedy}, or make the mesh "
        f"coarser: raise the Coulomb cutoff above {box.splitting.cutoff:g} Å, or loosen the accuracy of "
        f"{box.splitting.accuracy:g}"
    )
