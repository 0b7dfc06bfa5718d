"""Chooses the processor grid at a rebuild, so that the busiest rank has the least to do."""

import numpy as np

from qte._kernels.vectors import transform
from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror
from qte.parallel.batch import Batch
from qte.parallel.communicator import Communicator
from qte.parallel.cuts import place_cuts
from qte.parallel.ghosts import plan_ghosts
from qte.parallel.grid import Grid
from qte.parallel.sites import Context
from qte.parallel.work import estimate_work

SAMPLE, SAMPLE_PER_RANK = 1000, 20  # the shapes are judged on the first, plus the second for each rank
GHOST = 0.2  # what a ghost costs, in owned atoms
WORTH_A_CHANGE = 0.9  # the last grid's shape stays unless another costs less than this part of it
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, whose multiples spread evenly


def choose_grid(context: Context, batch: Batch, reach: float, last_shape: tuple[int, ...] | None) -> Grid:
    """The grid whose ranks list equally many pairs within the reach, with the fewest ghosts. Collective."""
    comm, lattice, shapes = context.comm, batch.lattice, _factorisations(context.comm.size)
    if comm.size == 1:
        return Grid((np.empty((1, 0)),) * 3, lattice)
    work = estimate_work(comm, context.mirror, batch.positions, lattice, reach)
    sample = _gather_sample(comm, batch, work)
    if not len(sample):  # there are no atoms
        return Grid((np.zeros((1, comm.size - 1)), *[np.empty((comm.size, 0))] * 2), lattice)
    costs = np.zeros(len(shapes))
    with comm.agree_later():
        for n in range(comm.rank, len(shapes), comm.size):  # each rank judges a few
            costs[n] = _highest_cost(shapes[n], sample, lattice, context.mirror, reach)
    costs = comm.sum(costs) * [WORTH_A_CHANGE if tuple(shape) == last_shape else 1 for shape in shapes]
    shape = shapes[costs.round(6).argmin()]
    return Grid(place_cuts(comm, _wrap(batch.positions, lattice), work, lattice, shape, reach), lattice)


def _factorisations(n: int) -> Ints:
    divisors = [d for d in range(n, 0, -1) if n % d == 0]
    return np.array([(a, b, n // (a * b)) for a in divisors for b in divisors if n % (a * b) == 0])


def _gather_sample(comm: Communicator, batch: Batch, work: Floats) -> Floats:
    """Rows (x, y, z, the work that it stands for) on all ranks. An atom's chance goes with its work.

    Its lot follows from its tag, so that the next rebuild draws nearly the same atoms.
    """
    quantum = comm.total(work.sum()) / (SAMPLE + SAMPLE_PER_RANK * comm.size)
    drawn = batch.tags.astype(np.uint64) * _GOLDEN / 2.0**64 * quantum < work
    return comm.allgather(np.column_stack([batch.positions[drawn], np.maximum(work[drawn], quantum)]))


def _highest_cost(
    shape: Ints, sample: Floats, lattice: Lattice, mirror: Mirror | None, reach: float
) -> float:
    """The busiest rank's work and ghosts on a grid of this shape, in units of the whole work."""
    positions, work, size = sample[:, :3].copy(), sample[:, 3] / sample[:, 3].sum(), shape.prod()
    grid = Grid(place_cuts(Communicator(), _wrap(positions, lattice), work, lattice, shape, 0.0), lattice)
    owners, _ = grid.homes(positions)
    atoms, ranks, _ = plan_ghosts(grid, mirror, positions, reach, is_half_shell=True)
    return float((np.bincount(owners, work, size) + GHOST * np.bincount(ranks, work[atoms], size)).max())


def _wrap(positions: Floats, lattice: Lattice) -> Floats:
    """Fractional coordinates inside the cell, as [axis, point]."""
    fractional = transform(positions, lattice.to_fractional)
    return np.ascontiguousarray((fractional - np.floor(fractional) * lattice.pbc).T)
