"""What all ranks do together. The first holds the `Job`, which reads and writes; all of them solve."""

from argparse import Namespace
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from qte import Equilibrator, System
from qte._run.checks import ASE_ARRAYS
from qte.cli.arguments import UsageError
from qte.cli.charges.checkpoint import history_path
from qte.cli.model_flags import given_settings, make_equilibrator
from qte.errors import QteError
from qte.parallel.communicator import Communicator
from qte.parallel.ranks import communicator

if TYPE_CHECKING:
    from qte.cli.charges.job import Job
    from qte.io.frame import Frame


def run(arguments: Namespace, world: Any) -> None:
    _check_flags(arguments)
    ranks = communicator(world)
    if arguments.restart is None:
        equilibrator = make_equilibrator(arguments, world)
    else:
        equilibrator = Equilibrator.load(arguments.restart, world, threads=arguments.threads)
    with ExitStack() as stack:
        job = None
        with ranks.agree():
            if ranks.rank == 0:
                from qte.cli.charges.job import Job  # the other ranks are spared ASE's readers and SciPy

                job = Job(arguments, equilibrator.settings, stack)
        if slot := _shared(ranks, job.resumed_slot if job else 0):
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
    """Solve and record the next frame, if there is one."""
    with ranks.agree():
        frame = job.next_frame() if job else None
    if not _shared(ranks, frame is not None):
        return False
    # Before a solve rather than after it, so that a resumed run always has a last frame to report.
    if slot := _shared(ranks, job.due_slot() if job else 0):
        equilibrator.save(history_path(arguments.output, slot))
        with ranks.agree():
            if job:
                job.checkpoint(slot)
    if arguments.independent:
        equilibrator.reset()
    number, system = _share_of(frame, ranks)
    try:
        result = equilibrator.solve_local(system, forces=arguments.forces)
    except QteError as error:
        raise QteError(f"{arguments.input}, frame {number}: {error}") from error
    with ranks.agree():
        if job and frame:
            job.record(frame, result)
    return True


def _shared(ranks: Communicator, value: int) -> int:
    """The first rank's."""
    return int(ranks.broadcast(np.array([value], np.int64))[0])


def _share_of(frame: "Frame | None", ranks: Communicator) -> tuple[int, System]:
    """The frame's number, and its atoms on the first rank or its empty cell on the others."""
    header, extras = np.zeros(13 + len(ASE_ARRAYS)), {}
    if frame:
        atoms = frame.atoms
        extras = {name: atoms.arrays.get(key) for name, key in ASE_ARRAYS.items()}
        has = [array is not None for array in extras.values()]
        header = np.concatenate([atoms.cell.array.ravel(), atoms.pbc, [frame.number], has])
    header = ranks.broadcast(header)
    cell, pbc = header[:9].reshape(3, 3), header[9:12] > 0
    if frame:
        share = System(
            atoms.numbers, atoms.positions, cell, pbc, atoms.get_initial_charges(), frame.ids, **extras
        )
    else:
        share = System(
            [], [], cell, pbc, **{name: [] for name, has in zip(ASE_ARRAYS, header[13:], strict=True) if has}
        )
    return int(header[12]), share
