"""The reciprocal part of Ewald's sum on a mesh: smooth PME (Essmann et al., J. Chem. Phys. 103, 8577)."""

from weakref import WeakValueDictionary

import numpy as np

from qte._kernels.splines import Splines
from qte._types import Floats, Ints
from qte.interactions.long_range.choice import Resolution
from qte.interactions.long_range.spectrum import Spectrum
from qte.interactions.long_range.wave_box import WaveBox
from qte.interactions.long_range.waves import Complexes
from qte.parallel.communicator import Communicator
from qte.parallel.exchange import Exchange

SAMPLE = 7  # every so many sites show how they fill the box
LAYER = 5.0  # Å; a solid leaves no layer of this thickness empty

# The sum of the last geometry lives until the next is made, and hands on its spectrum if the box has stayed.
_spectra: WeakValueDictionary[object, Spectrum] = WeakValueDictionary()


class MeshSum:
    """Each rank has some planes of the mesh, and is sent the sites whose splines start there.

    Those reach into a halo of planes and columns, which is folded onto the ones that it stands for.
    """

    def __init__(
        self,
        box: WaveBox,
        resolution: Resolution,
        comm: Communicator,
        fractional: Floats,
        bottom: Floats,
        threads: int,
    ) -> None:
        """`bottom` is the lowest fractional coordinate of any site along each open axis."""
        self._n_sites, halo = len(fractional), resolution.order - 1
        self._shape = shape = np.array(resolution.shape)
        places = fractional * shape - np.floor(bottom * shape)
        places -= shape * np.floor(places / shape)
        spans = np.where(box.pbc, shape, np.minimum(np.ceil(box.extents / box.lengths * shape) + 1, shape))
        np.clip(places, 0, np.nextafter(spans, 0), out=places)  # against rounding
        self._axes = axes = _ordered_axes(box, comm, places[::SAMPLE] / shape)
        places, spans = places.take(axes, axis=1), spans[axes].astype(np.int64)

        key = box, resolution, tuple(axes), comm, threads
        with comm.agree():
            self._spectrum = _spectra[key] = _spectra.get(key) or Spectrum(*key)
        cuts, (_, n_rows, n_columns) = self._spectrum.plane_cuts, self._spectrum.shape
        first, last = cuts[comm.rank : comm.rank + 2]
        owners = np.repeat(np.arange(comm.size), np.diff(cuts))
        self._exchange = Exchange(comm, owners[places[:, 0].astype(np.int64)])
        places = self._exchange.forward(places)
        places[:, 0] -= first

        self._halo = _halo(comm, cuts, halo)
        with comm.agree():
            self._mesh = np.empty((last - first + halo, min(spans[1] + halo, n_rows), spans[2] + halo))
            self._splines = Splines(places, self._mesh.shape, resolution.order, threads)
        self._planes = self._mesh[: last - first, :, :n_columns]
        self._overhang = self._mesh[: last - first, :, n_columns:]

    def potentials(self, q: Floats, n: int) -> Floats:
        """The potential at the first n sites, per unit of the Coulomb constant. Collective."""
        self._convolve(self._transform(q))
        return self._exchange.backward(self._splines.values(self._mesh), np.empty(self._n_sites))[:n]

    def derivatives(self, q: Floats) -> tuple[Floats, float, Floats]:
        """The potential's gradient by fractional coordinates, and this rank's energy and `stretching`."""
        waves = self._transform(q)
        energy, stretching = self._spectrum.energy_and_stretching(waves)
        self._convolve(waves)
        gradients = self._exchange.backward(self._splines.gradients(self._mesh), np.empty((self._n_sites, 3)))
        return gradients.take(np.argsort(self._axes), axis=1) * self._shape, energy, stretching

    def _transform(self, q: Floats) -> Complexes:
        self._splines.spread(self._exchange.forward(q), self._mesh)
        self._halo.add_backward(self._mesh, self._mesh)
        self._planes[:, :, : self._overhang.shape[2]] += self._overhang
        return self._spectrum.forward(self._planes)

    def _convolve(self, waves: Complexes) -> None:
        """Leave the potential on the mesh."""
        waves *= self._spectrum.weights
        self._spectrum.backward(waves, self._planes)
        self._overhang[:] = self._planes[:, :, : self._overhang.shape[2]]
        self._halo.forward(self._mesh, self._mesh)


def _halo(comm: Communicator, cuts: Ints, depth: int) -> Exchange:
    """The exchange from a rank's planes to the halos that follow the planes of each rank that has any."""
    ranks, behind = np.repeat(np.arange(comm.size), depth), np.tile(np.arange(depth), comm.size)
    counts, planes = np.diff(cuts), (cuts[ranks + 1] + behind) % cuts[-1] - cuts[comm.rank]
    own = (counts[ranks] > 0) & (planes >= 0) & (planes < counts[comm.rank])
    halo = Exchange(comm, ranks[own])
    halo.targets[:] = halo.forward((counts[ranks] + behind)[own])
    halo.sources[:] = planes[own][halo.sources]
    return halo


def _ordered_axes(box: WaveBox, comm: Communicator, fractional: Floats) -> list[int]:
    """The mesh's axes. Planes divide the periodic axis that the sites fill most; rows cross an open one."""
    n_layers = np.ceil(box.lengths / LAYER).astype(np.int64)
    starts = np.cumsum(n_layers) - n_layers
    layers = np.minimum((fractional * n_layers).astype(np.int64), n_layers - 1) + starts
    counts = np.split(comm.sum(np.bincount(layers.ravel(), minlength=n_layers.sum())), starts[1:])
    filled = [np.count_nonzero(row > row.mean() / 4) for row in counts]
    first = max(range(3), key=lambda axis: (box.pbc[axis], filled[axis]))
    return [first, *sorted({0, 1, 2} - {first}, key=lambda axis: box.pbc[axis])]
