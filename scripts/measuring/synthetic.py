"""The job of scaling.py: a vibrating rock-salt crystal, of which each rank makes only its own part."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from ase import Atoms
from ase.symbols import symbols2numbers
from mpi4py import MPI
from numpy.typing import NDArray

import qte
from measuring.timing import COUNTS, WARM_UP, Row, peak_bytes, timed_steps

Counts = NDArray[np.int64]

WORLD = MPI.COMM_WORLD


def crystal(
    model: str,
    tolerance: float | None,
    rate: float | None,
    ledger: str,
    force_field: str | None,
    elements: list[str],
    atoms: int,
    weak: bool,
    steps: int,
) -> Row:
    """The cost of `solve_local`, with `atoms` in all or, if `weak`, on each rank. Collective.

    Counts are the most on any rank. A last step, after a rigid shift, shows the cost of a rebuild.
    """
    grid = np.array(MPI.Compute_dims(WORLD.size, 3))
    shape = _even_box(atoms) * (grid if weak else 1)
    kind: Any = qte.COMB3 if "comb" in Path(force_field or "").name.lower() else qte.ReaxFF
    chosen: Any = qte.models.QTEPlus(ledger=ledger, rate=rate) if model == "qte+" else model
    eq = qte.Equilibrator(chosen, kind(force_field) if force_field else None, tolerance=tolerance, comm=WORLD)
    solve = partial(eq.solve_local, forces=bool(force_field), dt=workloads.TIME_STEP)
    frames = workloads.vibrating(_brick(elements, shape, grid, WORLD.rank), WARM_UP + steps + 1)
    for frame in islice(frames, WARM_UP):
        solve(frame)
    row = timed_steps(eq, solve, _together(islice(frames, steps)))
    last = next(frames)
    last.translate((2.0, 0, 0))
    rebuild = timed_steps(eq, solve, _together(iter([last])))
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


def _brick(elements: list[str], shape: Counts, grid: Counts, rank: int) -> Atoms:
    """One rank's part of the crystal, made without the whole."""
    place = np.unravel_index(rank, grid)
    edges = [np.array_split(np.arange(n), parts)[k] for n, parts, k in zip(shape, grid, place, strict=True)]
    sites = np.reshape(np.meshgrid(*edges, indexing="ij"), (3, -1))
    spacing = workloads.TITANIUM_NITRIDE_CELL / 2
    part = Atoms(
        np.array(symbols2numbers(elements))[sites.sum(axis=0) % 2],
        spacing * (sites.T + 0.5),
        cell=spacing * np.array(shape),
        pbc=True,
    )
    part.set_array("id", 1 + np.ravel_multi_index(tuple(sites), shape))
    return part


def _together(frames: Iterator[Atoms]) -> Iterator[Atoms]:
    """The frames, each after a barrier, so that no rank's time includes waiting for another's frame."""
    for atoms in frames:
        WORLD.Barrier()
        yield atoms
