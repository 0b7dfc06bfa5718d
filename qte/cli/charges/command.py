"""What all ranks do together. The first holds the `Job`, which reads and writes; all of them solve."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from qte import Equilibrator, System
from qte.cli.arguments import UsageError
from qte.cli.charges.checkpoint import history_path
from qte.cli.model_flags import given_settings, make_equilibrator
from qte.cli.time_step import check_time_step
from qte.errors import ConvergenceError, QteError, UnstableSystemError, as_warning, warn
from qte.parallel.communicator import Communicator
from qte.parallel.ranks import communicator

if TYPE_CHECKING:
    from ase import Atoms

    from qte.cli.charges.job import Job
    from qte.io.frame import Frame


def run(arguments: Namespace, world: Any) -> None:
    _check_flags(arguments)
    ranks = communicator(world)
    if arguments.restart is None:
        equilibrator = make_equilibrator(arguments, world)
    else:
        equilibrator = Equilibrator.load(arguments.restart, world, threads=arguments.threads)
    check_time_step(arguments, [equilibrator])
    with ExitStack() as stack:
        job = None
        with ranks.agree():
            if ranks.rank == 0:
                from qte.cli.charges.job import Job  # the other ranks are spared ASE's readers and SciPy

                job = Job(arguments, equilibrator.settings, stack)
        if slot := _broadcast(ranks, job.resumed_slot if job else 0):
            path = history_path(arguments.output, slot)
            equilibrator = Equilibrator.load(path, world, threads=arguments.threads)
        while _advance(arguments, equilibrator, ranks, job):
            pass
        with ranks.agree():
            if job:
                job.prepare_end()
        if arguments.save is not None:
            equilibrator.save(arguments.save)
        with ranks.agree():
            if job:
                job.finish()


def _check_flags(arguments: Namespace) -> None:
    if arguments.restart is not None and (flags := given_settings(arguments)):
        raise UsageError(f"{flags[0]} cannot go with --restart, whose file holds the settings")
    for is_wrong, message in (
        (arguments.resume and arguments.output is None, "--resume needs -o"),
        (arguments.plot_axis is not None and arguments.plot is None, "--plot-axis needs --plot"),
        (not arguments.checkpoint_every >= 0, "--checkpoint-every must not be negative"),
        (
            arguments.summary and arguments.output_format and not arguments.output,
            "--summary prints no charges",
        ),
    ):
        if is_wrong:
            raise UsageError(message)


def _advance(
    arguments: Namespace, equilibrator: Equilibrator, ranks: Communicator, job: "Job | None"
) -> bool:
    """Solve and record the next frame, and return whether there was one. All ranks must call it."""
    with ranks.agree():
        frame = job.next_frame() if job else None
    if not _broadcast(ranks, frame is not None):
        return False
    # Before a solve rather than after it, so that a resumed run always has a last frame to report.
    if slot := _broadcast(ranks, job.due_slot() if job else 0):
        equilibrator.save(history_path(arguments.output, slot))
        with ranks.agree():
            if job:
                job.checkpoint(slot)
    if arguments.independent or _broadcast(ranks, bool(job and job.is_new_molecule)):
        equilibrator.reset()
    dt = None if arguments.dt is None else arguments.dt * _broadcast(ranks, job.steps if job else 0)
    number, system = _distribute(frame, ranks)
    try:
        with _name_frame_in_warnings(number):
            result = equilibrator.solve_local(system, forces=arguments.forces, dt=dt)
    except QteError as error:
        located = QteError(f"{arguments.input}, frame {number}: {error}")
        with ranks.agree():
            if job and frame:
                job.fail(frame, located, by_solver=isinstance(error, UnstableSystemError | ConvergenceError))
        return True
    with ranks.agree():
        if job and frame:
            job.record(frame, result)
    return True


@contextmanager
def _name_frame_in_warnings(frame: int) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        warn(f"frame {frame}: {warning.message}", kind=as_warning(warning.message).kind)


def _broadcast(ranks: Communicator, value: int) -> int:
    """Return the first rank's value. All ranks must call it."""
    return int(ranks.broadcast(np.array([value], np.int64))[0])


def _distribute(frame: "Frame | None", ranks: Communicator) -> "tuple[int, Atoms | System]":
    """Return the frame's number, and its atoms on the first rank or its empty cell on the others."""
    number = _broadcast(ranks, frame.number if frame else 0)
    box = ranks.broadcast(np.vstack([frame.atoms.cell.array, frame.atoms.pbc]) if frame else np.zeros((4, 3)))
    if frame is None:
        return number, System([], [], cell=box[:3], pbc=box[3] > 0)
    tagged = copy(frame.atoms)
    tagged.arrays = tagged.arrays | {"id": frame.ids}
    return number, tagged
