"""How the fix goes on from one of LAMMPS's restart files, and what it puts into the next."""

from collections.abc import Callable

from qte._run.run import Run
from qte.equations.model import Model
from qte.lammps.compiled.host import Host
from qte.lammps.fix.acceptance import Progress
from qte.lammps.fix.history import checksum_of, load_history
from qte.lammps.fix.identity import Identity
from qte.lammps.fix.restart_data import Restored
from qte.lammps.fix.saver import Saver
from qte.lammps.setup import Setup

_NO_HISTORY = (
    "the restart file holds no history of qte, or it was dropped by steps before this fix was defined, "
    "or by a set-up before qte was loaded"
)


class Restarts:
    """Reads and writes qte's part of restart files. All ranks call its methods together."""

    def __init__(self, host: Host, identity: Identity, model: Model) -> None:
        self._host, self._identity, self._model = host, identity, model
        self._waiting: Restored | None = None  # has a history, for which there is no run yet
        self._saver: Saver | None = None

    def resume(self, setup: Setup, own_run: Run | None, warn: Callable[[str], None]) -> Progress | None:
        """Take up the state in the file that LAMMPS has read, and return its progress if that succeeds.

        The history of `own_run`, which is the user's, prevails over the file's.
        """
        host, model, state = self._host, self._model, self._host.restored_state()
        restored = Restored(host, state, setup.restart_path) if state else None
        obstacle = restored.take_up(self._identity, model) if restored else None
        if obstacle or not restored:
            if model.has_history and setup.is_restarted and not own_run:
                cause = obstacle or _NO_HISTORY
                warn(f"{cause}, so {model.names[0]} starts without one")
            return None
        header, step = restored.header, restored.header["step"]
        self._waiting = restored if restored.has_history and not own_run else None
        if own_run and model.has_history and checksum_of(own_run) != header["checksum"]:
            warn(f"the equilibrator's history is of another step than the restart file, {step}")
        host.log(f"{model.names[0]} goes on from step {step} of the restart file")
        return Progress(**header["progress"])

    def load_history(self, run: Run) -> None:
        """Give the file's history to the first run that is planned."""
        if self._waiting:
            load_history(self._waiting.archives["history"], run)
        self._waiting = None

    def prepare(self, run: Run, restart_paths: list[str]) -> None:
        """Have qte's part of these files ready, before LAMMPS opens them."""
        self._saver = None
        saver = Saver(self._host, self._identity, run)
        saver.prepare(restart_paths)
        self._saver = saver

    def state(self, progress: Progress) -> bytes:
        assert self._saver
        return self._saver.state(progress)

    def put_beside(self, restart_path: str) -> None:
        assert self._saver
        self._saver.put_beside(restart_path)
