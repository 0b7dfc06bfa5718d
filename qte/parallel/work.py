"""An estimate of each atom's work, from the density around it, before any rank has a neighbour list."""

import numpy as np

from qte._kernels.vectors import transform
from qte._types import Floats
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror, mirror_images
from qte.parallel.communicator import Communicator
from qte.parallel.keyed_sums import KeyedSums

LONE_ATOM = 30.0  # what an atom costs besides its pairs, in neighbours
SPACING = 0.775  # of the mesh, in reaches: an atom is then smeared as widely as a sphere of that radius
MAX_NODES = 2**20  # along an axis; an open one repeats after so many
CORNERS = np.indices((2, 2, 2)).reshape(3, 8, 1)


def estimate_work(
    comm: Communicator, mirror: Mirror | None, positions: Floats, lattice: Lattice, reach: float
) -> Floats:
    """Each atom's work: about its number of neighbours within the reach, plus LONE_ATOM. Collective."""
    count, masses = len(positions), np.ones(len(positions))
    if mirror:
        _, images = mirror_images(mirror, positions, reach)
        # Only one of two atoms lists their pair, but each lists the other's mirror image.
        positions, masses = np.vstack([positions, images]), np.append(masses, np.full(len(images), 2.0))
    return LONE_ATOM + 4 / 3 * np.pi * reach**3 * _densities(comm, positions, masses, lattice, reach)[:count]


def _densities(
    comm: Communicator, positions: Floats, masses: Floats, lattice: Lattice, reach: float
) -> Floats:
    """The mass in a Å³ around each point, by cloud in cell. Only occupied cells exist, so vacuum is free."""
    per_unit = 1 / lattice.fractional_reach(SPACING * reach)  # cells in a unit of the fractional coordinate
    per_unit = np.where(lattice.pbc, np.clip(np.rint(per_unit), 1, MAX_NODES), per_unit)
    a, b, c = np.where(lattice.pbc, per_unit, MAX_NODES).astype(np.int64).tolist()
    places = np.ascontiguousarray(transform(positions, lattice.to_fractional * per_unit).T)
    floors = np.floor(places)
    x, y, z = (np.stack([1 - offset, offset]) for offset in places - floors)
    parts = (x[:, None, None] * y[:, None] * z).reshape(8, -1)  # [corner, point]

    indices = floors.astype(np.int64) % [[a], [b], [c]]
    cells, cell_of = np.unique(np.ravel_multi_index(tuple(indices), (a, b, c)), return_inverse=True)
    corners = np.array(np.unravel_index(cells, (a, b, c)))[:, None] + CORNERS
    nodes = np.ravel_multi_index(tuple(corners), (a, b, c), mode="wrap")  # [corner, cell]
    deposits = np.array([np.bincount(cell_of, masses * part, len(cells)) for part in parts], np.float64)
    totals = KeyedSums(comm, nodes.ravel()).total(deposits.ravel()).reshape(8, -1)
    cells_per_volume = per_unit.prod() * abs(np.linalg.det(lattice.to_fractional))
    return cells_per_volume * np.einsum("cn,cn->n", parts, totals.take(cell_of, axis=1))
