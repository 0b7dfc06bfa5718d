"""Brings a history to a run whose settings may differ from those that made it."""

import numpy as np

from qte._run import restart
from qte._run.archive import Location
from qte._run.history import carry_over
from qte._run.run import Run
from qte.errors import InputError
from qte.parallel.directory import scramble


def load_history(path: Location, run: Run) -> None:
    with restart.open_saved(path, run.comm) as saved:
        if saved.arguments["mirror"] != run.settings.mirror:
            raise InputError(
                f"the history in the restart file has the mirror {saved.arguments['mirror']}, "
                f"but this run has {run.settings.mirror}"
            )
        run.history = saved.history(run.settings, run.context)


def hand_over(last: Run, run: Run) -> None:
    """Give `run` the history of `last`, which has the same mirror. All ranks must call this."""
    run.history = last.history and carry_over(run.settings, run.context, last.history)


def checksum_of(run: Run) -> int:
    """A checksum of the history's positions, whatever their order and their ranks. Collective."""
    positions = run.history.placement.positions if run.history else np.empty(0)
    return int(run.comm.sum((scramble(positions.ravel().view(np.int64)) % 2**24).sum()))
