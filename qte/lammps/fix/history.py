"""Brings a history to a run whose settings may differ from those that made it."""

import tempfile
from pathlib import Path

import numpy as np

from qte._run import restart
from qte._run.run import Run
from qte.errors import InputError
from qte.parallel.directory import scrambled


def load_history(path: str | Path, run: Run) -> None:
    with restart.opened(path, run.comm) as saved:
        if saved.arguments["mirror"] != run.settings.mirror:
            raise InputError(
                f"the history in the restart file has the mirror {saved.arguments['mirror']}, "
                f"but this run has {run.settings.mirror}"
            )
        run.history = saved.history(run.settings, run.context)


def hand_over(last: Run, run: Run) -> None:
    """By way of a file on each rank, since they may share no folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history"
        restart.save(path, last.comm, last.settings, last.history)
        content = np.fromfile(path, np.uint8) if last.comm.rank == 0 else np.empty(0, np.uint8)
        last.comm.allgather(content).tofile(path)
        load_history(path, run)


def checksum_of(run: Run) -> int:
    """Of the positions in the history, whatever their order and their ranks."""
    positions = run.history.placement.positions if run.history else np.empty(0)
    return int(run.comm.sum((scrambled(positions.ravel().view(np.int64)) % 2**24).sum()))
