"""The entry point: one Equilibrator follows one system along its trajectory."""

import json
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from qte._checks import whole
from qte._run import restart
from qte._run.evaluation import gather_result
from qte._run.inputs import Electronegativities, Request
from qte._run.pullback import pullback
from qte._run.run import Run
from qte._run.settings import ASSIGNABLE, Settings
from qte._run.starting_charges import StartingCharges
from qte.analysis import Matrices, matrices
from qte.equations.model import Model
from qte.errors import InputError, QteError, warn
from qte.force_fields.force_field import ForceField
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import Coulomb
from qte.parallel import openmp
from qte.parallel.launch import MAX_THREADS, default_threads
from qte.parallel.ranks import communicator
from qte.parameters import Parameters
from qte.result import Derivatives, Result
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms
    from mpi4py.MPI import Intracomm


def _assignable(name: str) -> Any:
    def assign(self: "Equilibrator", value: Any) -> None:
        with self._run.guard.call():
            self._run.assign(**{name: value})

    return property(lambda self: getattr(self._run.settings, name), assign)


class Equilibrator:
    """Computes charges, and carries the model's history from call to call.

    With a communicator, all its ranks must construct it and call its methods together. A call that fails
    raises the same error on all of them and leaves the history as it was.

    - model: "qeq" (or "eem"), "qte", "qte+", "qtpie", "qeqr", "acks2", "sqe", or an object of `qte.models`.
    - parameters: a `Parameters` or the path of a parameter file; by default the built-in ones. With a force
      field such as `qte.ReaxFF`, energy, forces and stress are those of the whole potential.
    - coulomb: by default the form that the parameters bring, or else `Coulomb()`.
    - field: a uniform field in V/Å; along periodic axes only under QTPIE and QEqR.
    - total_charge: by default the sum of the starting charges.
    - tolerance: the largest charge force left, in V; by default 1e-3 for the damped dynamics of QTE and QTE+,
      and otherwise tight enough for 1e-5 e. With a rate it bounds each charge's error, by 1e-4 e.
    - comm: an mpi4py communicator; by default this process works alone.
    - threads: by default OMP_NUM_THREADS, or else all cores for a lone process and one for each of several.
    - skin: the margin of the neighbour lists in Å, which affects only the speed.

    `field`, `total_charge` and `max_iterations` may also be assigned between calls.
    """

    def __init__(
        self,
        model: str | Model,
        parameters: Parameters | ForceField | str | os.PathLike[str] | None = None,
        *,
        coulomb: Coulomb | None = None,
        field: ArrayLike | None = None,
        mirror: Mirror | None = None,
        total_charge: float | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        comm: "Intracomm | None" = None,
        threads: int | None = None,
        skin: float = 1.0,
    ) -> None:
        ranks = communicator(comm)
        self._threads = threads  # as given, since a copy may run on another machine
        with ranks.agree():
            settings = Settings.from_arguments(
                model=model,
                parameters=parameters,
                coulomb=coulomb,
                field=field,
                mirror=mirror,
                total_charge=total_charge,
                tolerance=tolerance,
                max_iterations=max_iterations,
                skin=skin,
            )
            threads = default_threads(ranks.size) if threads is None else threads
            threads = whole("threads", threads, 1, MAX_THREADS)
        if ranks.find_differences(settings=settings.to_json()):
            raise InputError("the ranks passed different settings to Equilibrator")
        self._run = Run(ranks, settings, threads)

    def solve(
        self,
        atoms: "Atoms | System",
        forces: bool = False,
        *,
        remember: bool = True,
        electronegativities: Electronegativities | None = None,
        dt: float | None = None,
    ) -> Result:
        """Every rank passes the whole system and gets the whole result, in input order.

        - remember: False makes this a trial, which leaves the history as it was.
        - electronegativities: a function from the charges of `atoms` to ∂U/∂q in V, which a damped solver
          then takes in the place of χ⁰ + H q. All ranks call it together.
        - dt: the time since the last call in fs, which a model with a rate needs and the others ignore.
        """
        with self._run.guard.call(), self._run.comm.profile.phase("input and output"):
            result = self._run.solve(atoms, Request(True, forces, remember, electronegativities, dt))
            return gather_result(self._run.comm, result)

    def solve_local(
        self,
        system: "Atoms | System",
        forces: bool = False,
        *,
        remember: bool = True,
        electronegativities: Electronegativities | None = None,
        dt: float | None = None,
    ) -> Result:
        """Each rank passes the atoms it holds, with their tags and the whole cell, and gets their results."""
        with self._run.guard.call(), self._run.comm.profile.phase("input and output"):
            return self._run.solve(system, Request(False, forces, remember, electronegativities, dt))

    def pullback(self, atoms: "Atoms | System", weights: ArrayLike) -> Derivatives:
        """The derivatives of Σ weights_i q_i, by one further solve. Models with a history have none.

        Every rank passes the whole system and all weights, as to `solve`.
        """
        with self._run.guard.call(), self._run.comm.profile.phase("input and output"):
            return pullback(self._run, atoms, weights)

    def matrices(self, atoms: "Atoms | System") -> Matrices:
        """S, H and L as SciPy sparse matrices. The calling rank works alone, and the history is untouched."""
        openmp.require_usable(self._run.context.threads)
        return matrices(self._run.settings, atoms, self._run.context.threads)

    def reset(self) -> None:
        """Forget the history and keep the settings."""
        with self._run.guard.call():
            self._run.reset()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the history to one file, which replaces an old one only when complete."""
        run = self._run
        with run.guard.call():
            with run.comm.agree():
                if not isinstance(path, str | os.PathLike):
                    raise InputError(f"expected the path of a restart file, not {path!r}")
            if differences := run.comm.find_differences(
                history=run.history is None, settings=run.settings.to_json()
            ):
                raise InputError(
                    f"the ranks differ in their {' and '.join(differences)}: all must reset() or assign alike"
                )
            restart.save(path, run.comm, run.settings, run.history)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], comm: "Intracomm | None" = None, *, threads: int | None = None
    ) -> "Equilibrator":
        """Go on from a saved run, on any number of ranks."""
        with restart.open_saved(path, communicator(comm)) as saved:
            internal = "force_field", "is_levelled"
            arguments = {name: value for name, value in saved.arguments.items() if name not in internal}
            loaded = cls(**arguments, comm=comm, threads=threads)
            loaded._run.settings = Settings(**saved.arguments)
            with loaded._run.guard.call():
                loaded._run.history = saved.history(loaded._run.settings, loaded._run.context)
        return loaded

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds a restart file, and so has a history of its own."""
        if self._run.comm.size > 1:
            raise QteError("an Equilibrator on several ranks cannot be pickled or copied: use save and load")
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "run.qte"))
            starts = self._run.starts  # as a plain tuple, so that the pickle names no private class
            return vars(self) | {"_run": (path.read_bytes(), starts and tuple(starts))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        content, starts = state["_run"]
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "run.qte")).write_bytes(content)
            vars(self).update(state, _run=Equilibrator.load(path, threads=state["_threads"])._run)
        self._run.starts = starts and StartingCharges(*starts)

    def __setattr__(self, name: str, value: Any) -> None:
        """An assignment acts, or says that it does not. A subclass may have any attributes of its own."""
        if type(self) is Equilibrator and not name.startswith("_") and not hasattr(self, name):
            if name in {*self._run.settings.names(), "comm", "threads", "dt"}:
                raise AttributeError(
                    f"{name} cannot be assigned, only {', '.join(ASSIGNABLE)} can: make a new Equilibrator"
                )
            warn(f"{name} is no setting of an Equilibrator, and has no effect on it", stacklevel=2)
        super().__setattr__(name, value)

    field = _assignable("field")
    total_charge = _assignable("total_charge")
    max_iterations = _assignable("max_iterations")

    @property
    def settings(self) -> dict[str, Any]:
        """The model, the parameters and all else that decides the charges, in types that JSON can hold."""
        return json.loads(self._run.settings.to_json())

    @property
    def profile(self) -> dict[str, Any]:
        """This rank's running totals of time and traffic, and its part of the system."""
        profile, layout = self._run.comm.profile, self._run.history and self._run.history.placement.layout
        counted = ("rebuilds", "messages", "bytes", "collectives", "ledger_messages", "ledger_bytes")
        return {
            "seconds": dict(profile.seconds),
            **{name: profile.counts[name] for name in counted},
            "threads": self._run.context.threads,
            "grid": layout.grid.shape if layout else None,
            "owned": layout.n_owned if layout else 0,
            "ghosts": layout.n_ghosts if layout else 0,
        }


def run_of(equilibrator: Equilibrator) -> Run:
    """The run behind an Equilibrator, for qte's own ways in, which need more than the public methods."""
    return equilibrator._run
