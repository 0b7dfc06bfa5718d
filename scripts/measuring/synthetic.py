"""Jobs that time qte on vibrating structures, and need no LAMMPS."""

from collections.abc import Iterator
from itertools import islice
from time import perf_counter

import numpy as np
import workloads
from ase import Atoms
from mpi4py import MPI
from numpy.typing import NDArray

import qte
from measuring.timing import COUNTS, WARM_UP, Row, cost, peak_bytes, timed_steps

Counts = NDArray[np.int64]

WORLD = MPI.COMM_WORLD


def molecule(model: str, steps: int, moving: bool) -> Row:
    eq, atoms = qte.Equilibrator(model), workloads.hexane()
    frames = iter(
        list(workloads.vibrating(atoms, WARM_UP + steps)) if moving else [atoms] * (WARM_UP + steps)
    )
    for atoms in islice(frames, WARM_UP):
        eq.solve(atoms)
    return timed_steps(eq, eq.solve, frames)


def mirror(model: str, tolerance: float | None, side: float, steps: int) -> Row:
    """The mirrored slab and the doubled one take turns, so that a busy machine slows both."""
    width = 2 * max(1, round(side / workloads.TITANIUM_NITRIDE_CELL))
    slab = workloads.titanium_nitride(width, width + 1)  # as high as it is wide
    half = qte.Equilibrator(model, tolerance=tolerance, mirror=qte.Mirror())
    whole = qte.Equilibrator(model, tolerance=tolerance)
    samples = []
    for atoms in workloads.vibrating(slab, WARM_UP + steps):
        doubled, start = workloads.doubled(atoms), perf_counter()
        charges, middle = half.solve(atoms).charges, perf_counter()
        expected, end = whole.solve(doubled).charges[: len(slab)], perf_counter()
        samples.append((middle - start, end - middle, float(abs(charges - expected).max())))
    half_times, whole_times, differences = zip(*samples[WARM_UP:], strict=True)
    doubled_ms = cost(whole_times)["mean ms"]
    return cost(half_times) | {
        "atoms": len(slab),
        "doubled ms": doubled_ms,
        "difference (e)": max(differences),
    }


def against_one_core(model: str, tolerance: float | None, atoms: int, steps: int) -> Row:
    """TiN through `solve_local` on this job's ranks and threads, which take turns with one core."""
    shape, grid = _even_box(atoms), np.array(MPI.Compute_dims(WORLD.size, 3))
    alone = qte.Equilibrator(model, tolerance=tolerance, threads=1)
    together = qte.Equilibrator(model, tolerance=tolerance, comm=WORLD if WORLD.size > 1 else None)
    wholes = workloads.vibrating(_brick(shape, np.ones(3, np.int64), 0), WARM_UP + steps)
    shares = workloads.vibrating(_brick(shape, grid, WORLD.rank), WARM_UP + steps)
    samples = []
    for whole, share in zip(wholes, _together(shares), strict=True):
        start = perf_counter()
        together.solve_local(share)
        middle = perf_counter()
        if WORLD.rank == 0:
            alone.solve_local(whole)
        samples.append((middle - start, perf_counter() - middle))
    times, one_core_times = zip(*samples[WARM_UP:], strict=True)
    return cost(times) | {"atoms": int(shape.prod()), "1 core ms": cost(one_core_times)["mean ms"]}


def separate_runs(model: str, tolerance: float | None, atoms: int, steps: int) -> Row:
    """What the machine allows: each rank solves the whole of that system alone, and all wait for the slowest.

    The times are for one system, and take turns with one rank working while the others rest.
    """
    whole, samples = _brick(_even_box(atoms), np.ones(3, np.int64), 0), []
    alone, beside = (qte.Equilibrator(model, tolerance=tolerance, threads=1) for _ in range(2))
    for frame in _together(workloads.vibrating(whole, WARM_UP + steps)):
        start = perf_counter()
        beside.solve_local(frame)
        WORLD.Barrier()
        middle = perf_counter()
        if WORLD.rank == 0:
            alone.solve_local(frame)
        samples.append(((middle - start) / WORLD.size, perf_counter() - middle))
    times, one_core_times = zip(*samples[WARM_UP:], strict=True)
    return cost(times) | {"atoms": len(whole), "1 core ms": cost(one_core_times)["mean ms"]}


def crystal(model: str, tolerance: float | None, ledger: str, atoms: int, weak: bool, steps: int) -> Row:
    """TiN through `solve_local`, with `atoms` in all or, if `weak`, on each rank.

    Counts are the most on any rank. A last step, after a rigid shift, shows the cost of a rebuild.
    """
    grid = np.array(MPI.Compute_dims(WORLD.size, 3))
    shape = _even_box(atoms) * (grid if weak else 1)
    eq = qte.Equilibrator(
        qte.models.QTEPlus(ledger=ledger) if model == "qte+" else model, tolerance=tolerance, comm=WORLD
    )
    frames = workloads.vibrating(_brick(shape, grid, WORLD.rank), WARM_UP + steps + 1)
    for frame in islice(frames, WARM_UP):
        eq.solve_local(frame)
    row = timed_steps(eq, eq.solve_local, _together(islice(frames, steps)))
    last = next(frames)
    last.translate((2.0, 0, 0))
    rebuild = timed_steps(eq, eq.solve_local, _together(iter([last])))
    return row | {
        "atoms": int(shape.prod()),
        "grid": eq.profile["grid"],
        "rebuild ms": rebuild["mean ms"],
        **{name: WORLD.allreduce(row[name], MPI.MAX) / steps for name in COUNTS},
        "rebuild": {name: WORLD.allreduce(rebuild[name], MPI.MAX) for name in COUNTS},
        "peak bytes": WORLD.allreduce(peak_bytes(), MPI.MAX),
    }


def _even_box(count: int) -> Counts:
    """The even numbers of sites along the edges of a near-cube of about `count` sites."""
    edge = 2 * max(1, int(count ** (1 / 3) / 2))
    boxes = edge + 2 * np.tril(np.ones((4, 3), np.int64), -1)
    return boxes[abs(boxes.prod(axis=1) - count).argmin()]


def _brick(shape: Counts, grid: Counts, rank: int) -> Atoms:
    """One rank's share of the crystal, made without the whole."""
    place = np.unravel_index(rank, grid)
    edges = [np.array_split(np.arange(n), parts)[k] for n, parts, k in zip(shape, grid, place, strict=True)]
    sites = np.reshape(np.meshgrid(*edges, indexing="ij"), (3, -1))
    spacing = workloads.TITANIUM_NITRIDE_CELL / 2
    share = Atoms(
        np.array([22, 7])[sites.sum(axis=0) % 2],
        spacing * (sites.T + 0.5),
        cell=spacing * np.array(shape),
        pbc=True,
    )
    share.set_array("id", 1 + np.ravel_multi_index(tuple(sites), shape))
    return share


def _together(frames: Iterator[Atoms]) -> Iterator[Atoms]:
    """So that no rank's time includes waiting for another to make its frame."""
    for atoms in frames:
        WORLD.Barrier()
        yield atoms
