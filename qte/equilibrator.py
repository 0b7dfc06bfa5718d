"""The entry point: one Equilibrator follows one system along its trajectory."""

import json
import os
import warnings
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from qte._checks import whole
from qte._run import restart
from qte._run.evaluation import empty_result, evaluate, gathered
from qte._run.history import History, begun, moved
from qte._run.intake import Electronegativities, agreed_batch, on_owned_atoms
from qte._run.settings import Settings
from qte.analysis import Matrices, matrices
from qte.equations.conditioning import Conditioner
from qte.equations.model import Model
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import Coulomb
from qte.interactions.laplacian import Laplacian
from qte.parallel.launch import MAX_THREADS, default_threads
from qte.parallel.layout import Context
from qte.parallel.ranks import communicator
from qte.parameters import Parameters
from qte.result import Result
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms
    from mpi4py.MPI import Intracomm


class Equilibrator:
    """Computes charges, and carries the model's history from call to call.

    With a communicator, all its ranks must construct it and call its methods together. A call that fails
    raises the same error on all of them and leaves the history as it was.

    model: "qeq" (or "eem"), "qte", "qte+", "qtpie", "qeqr", "acks2", "sqe", or an object of `qte.models`.
    parameters: a `Parameters` or the path of a parameter file; by default the built-in ones.
    coulomb: by default the form that the parameters bring, or else `Coulomb()`.
    field: a uniform field in V/Å; along periodic axes only under QTPIE and QEqR.
    total_charge: by default the sum of the starting charges.
    tolerance: the largest charge force left, in V; by default 1e-3 for the damped dynamics of QTE and
        QTE+, and otherwise tight enough for 1e-5 e.
    comm: an mpi4py communicator; by default this process works alone.
    threads: by default OMP_NUM_THREADS, or else all cores for a lone process and one for each of several.
    skin: the margin of the neighbour lists in Å, which affects only the speed.
    """

    def __init__(
        self,
        model: str | Model,
        parameters: Parameters | str | os.PathLike[str] | None = None,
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
        self._comm = communicator(comm)
        with self._comm.agree():
            self._settings = Settings.checked(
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
            threads = default_threads(self._comm.size) if threads is None else threads
            threads = whole("threads", threads, 1, MAX_THREADS)
        if self._comm.differing(settings=self._settings.to_json()):
            raise InputError("the ranks passed different settings to Equilibrator")
        self._context = Context(self._comm, self._settings.mirror, self._settings.skin, threads)
        self._conditions = self._settings.conditions()
        self._history: History | None = None

    def solve(
        self,
        atoms: "Atoms | System",
        forces: bool = False,
        *,
        remember: bool = True,
        electronegativities: Electronegativities | None = None,
    ) -> Result:
        """Every rank passes the whole system and gets the whole result, in input order.

        remember: False makes this a trial, which leaves the history as it was.
        electronegativities: a function from the charges of `atoms` to ∂U/∂q in V, which a damped solver
            then takes in the place of χ⁰ + H q. All ranks call it together.
        """
        with self._comm.profile.phase("input and output"):
            return gathered(self._comm, self._solve(atoms, True, forces, remember, electronegativities))

    def solve_local(
        self,
        system: "Atoms | System",
        forces: bool = False,
        *,
        remember: bool = True,
        electronegativities: Electronegativities | None = None,
    ) -> Result:
        """Each rank passes the atoms it holds, with their tags and the whole cell, and gets their results."""
        with self._comm.profile.phase("input and output"):
            return self._solve(system, False, forces, remember, electronegativities)

    def matrices(self, atoms: "Atoms | System") -> Matrices:
        """S, H and L as SciPy sparse matrices. The calling rank works alone, and the history is untouched."""
        return matrices(self._settings, atoms, self._context.threads)

    def reset(self) -> None:
        """Forget the history and keep the settings."""
        self._history = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the history to one file, which replaces an old one only when complete."""
        restart.save(path, self._comm, self._settings, self._history)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], comm: "Intracomm | None" = None, *, threads: int | None = None
    ) -> "Equilibrator":
        """Go on from a saved run, on any number of ranks."""
        with restart.opened(path, communicator(comm)) as saved:
            loaded = cls(**saved.arguments, comm=comm, threads=threads)
            loaded._history = saved.history(loaded._settings, loaded._context)
        return loaded

    @property
    def settings(self) -> dict[str, Any]:
        """The model, the parameters and all else that decides the charges, in types that JSON can hold."""
        return json.loads(self._settings.to_json())

    @property
    def profile(self) -> dict[str, Any]:
        """This rank's running totals of time and traffic, and its share of the system."""
        profile, layout = self._comm.profile, self._history and self._history.placement.layout
        counted = ("rebuilds", "messages", "bytes", "collectives", "ledger_messages", "ledger_bytes")
        return {
            "seconds": dict(profile.seconds),
            **{name: profile.counts[name] for name in counted},
            "threads": self._context.threads,
            "grid": layout.grid.shape if layout else None,
            "owned": layout.n_owned if layout else 0,
            "ghosts": layout.n_ghosts if layout else 0,
        }

    def _solve(
        self,
        atoms: "Atoms | System",
        is_whole: bool,
        forces: bool,
        remember: bool,
        function: Electronegativities | None,
    ) -> Result:
        settings, comm, phase = self._settings, self._comm, self._comm.profile.phase
        request = [bool(forces), bool(remember), function is None, callable(function), self._history is None]
        batch, share = agreed_batch(comm, atoms, settings.mirror, is_whole, request), None
        if function is not None and (forces or not callable(function)):
            raise InputError("electronegativities must be a function of the charges, and gives no forces")
        if is_whole:
            share = slice(*(len(batch.tags) * rank // comm.size for rank in (comm.rank, comm.rank + 1)))
            batch = batch[share]
        if not comm.any(len(batch.tags)):
            if settings.total_charge:
                raise InputError(f"there are no atoms to hold a total_charge of {settings.total_charge:g}")
            self._history = None if remember else self._history
            return empty_result(forces)

        with phase("atoms"):
            if self._history is None:
                history, transmuted = begun(settings, self._context, batch), 0
                placement = history.placement
            else:
                placement, history, transmuted = moved(settings, self._history, batch)
            xyz = placement.layout.coordinates(placement.positions, batch.lattice)
            history.hardness.move_to(placement, xyz)
        with phase("solver"):
            problem = Problem(
                self._conditions,
                placement,
                xyz,
                history.space,
                history.chi,
                history.hardness,
                history.network,
                history.ledger,
                history.memory,
                Conditioner(history.space, history.hardness, history.conditioning),
                function and on_owned_atoms(function, placement, share),
            )
            outcome = settings.model.equilibrate(problem)
        result = evaluate(problem, outcome, forces)

        if transmuted and settings.model.has_history:
            self._warn(
                f"{transmuted} tags changed element since the last call and count as new atoms. Give atoms "
                "lasting ids if they are reordered or removed, and call reset() between unrelated systems"
            )
        for message in problem.warnings:
            self._warn(message)
        if remember:  # the history changes only from here on, where nothing can fail
            u = outcome.solution.potential
            if history.ledger and isinstance(history.network, Laplacian) and u is not None:
                history.network.record(history.ledger, u)
            self._history = history._replace(
                placement=placement, memory=outcome.memory, conditioning=problem.conditioner.latest
            )
        return result

    def _warn(self, message: str) -> None:
        with self._comm.agree():  # a warning filter may turn it into an error
            if self._comm.rank == 0:
                warnings.warn(message, stacklevel=4)
