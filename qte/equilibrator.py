"""The entry point: one Equilibrator follows one system along its trajectory."""

import os
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from qte._checks import whole
from qte.errors import InputError
from qte.history import History, begun, current_probe, fill_operators, moved
from qte.interactions.coulomb import Coulomb
from qte.interactions.field import open_field, potential
from qte.io import restart
from qte.models.problem import Model, Problem
from qte.parallel.batch import Batch
from qte.parallel.communicator import communicator
from qte.parallel.launch import default_threads
from qte.parallel.layout import Context
from qte.parallel.mirror import Mirror, snapped
from qte.parameters import Parameters
from qte.result import Result, empty_result, evaluate, gathered
from qte.settings import Settings
from qte.system import System, checked

if TYPE_CHECKING:
    from ase import Atoms
    from mpi4py.MPI import Intracomm


class Equilibrator:
    """Computes charges, and carries the model's history from call to call.

    With a communicator, all its ranks must construct it and call its methods together. A call that fails
    raises the same error on all of them and leaves the history as it was.

    model: "qeq" (or "eem"), "qte", "qte+", or an object of `qte.models`.
    parameters: a `Parameters` or the path of a ReaxFF force field; by default the built-in ones.
    coulomb: by default the form that the parameters bring, or else `Coulomb()`.
    field: a uniform field in V/Å, along open axes.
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
            threads = default_threads(self._comm.size) if threads is None else whole("threads", threads, 1)
        if self._comm.differing(settings=self._settings.to_json()):
            raise InputError("the ranks passed different settings to Equilibrator")
        self._context = Context(self._comm, self._settings.mirror, self._settings.skin, threads)
        self._history: History | None = None

    def solve(self, atoms: "Atoms | System", forces: bool = False) -> Result:
        """Every rank passes the whole system and gets the whole result, in input order."""
        comm = self._comm
        with comm.profile.phase("input and output"):
            batch = self._checked(atoms, forces, is_whole=True)
            n = len(batch.tags)
            share = batch[n * comm.rank // comm.size : n * (comm.rank + 1) // comm.size]
            return gathered(comm, self._solve(share, forces))

    def solve_local(self, system: "Atoms | System", forces: bool = False) -> Result:
        """Each rank passes the atoms it holds, with their tags and the whole cell, and gets their results."""
        with self._comm.profile.phase("input and output"):
            return self._solve(self._checked(system, forces, is_whole=False), forces)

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
    def profile(self) -> dict[str, Any]:
        """This rank's running totals of time and traffic, and its share of the system."""
        profile, layout = self._comm.profile, self._history and self._history.frame.layout
        counted = ("rebuilds", "messages", "bytes", "collectives", "ledger_messages", "ledger_bytes")
        return {
            "seconds": dict(profile.seconds),
            **{name: profile.counts[name] for name in counted},
            "threads": self._context.threads,
            "grid": layout.grid.shape if layout else None,
            "owned": layout.n_owned if layout else 0,
            "ghosts": layout.n_ghosts if layout else 0,
        }

    def _checked(self, atoms: "Atoms | System", forces: bool, is_whole: bool) -> Batch:
        comm, mirror = self._comm, self._settings.mirror
        with comm.agree():
            batch = checked(atoms)
            if mirror:
                batch = replace(batch, positions=snapped(mirror, batch.positions, batch.tags, batch.lattice))
        common = batch if is_whole else batch[:0]
        if differences := comm.differing(
            positions=common.positions,
            elements=common.numbers,
            tags=common.tags,
            charges=common.charges,
            cell=batch.lattice.cell,
            pbc=batch.lattice.pbc,
            request=[is_whole, bool(forces), self._history is None],
        ):
            raise InputError(
                f"the ranks passed different systems (they differ in: {', '.join(differences)}). Each rank must "
                "pass the same whole system to solve, or its own atoms and the same cell to solve_local"
            )
        return batch

    def _solve(self, batch: Batch, forces: bool) -> Result:
        settings, comm, phase = self._settings, self._comm, self._comm.profile.phase
        field = open_field(settings.field, batch.lattice)
        if not comm.any(len(batch.tags)):
            if settings.total_charge:
                raise InputError(f"there are no atoms to hold a total_charge of {settings.total_charge:g}")
            self.reset()
            return empty_result(forces)

        with phase("atoms"):
            if self._history is None:
                history, transmuted = begun(settings, self._context, batch), 0
            else:
                history, transmuted = moved(settings, self._history, batch)
            fill_operators(history)
        with phase("solver"):
            probe, total = current_probe(history), settings.total_charge
            problem = Problem(
                history.space,
                history.hardness,
                history.laplacian,
                history.ledger,
                neutral_chi=history.chi + potential(field, history.frame.positions),
                curvature=probe.curvature,
                initial_charges=history.frame.route.forward(batch.charges),
                total_charge=total / 2 if total and settings.mirror else total,
                memory=history.memory,
                tolerance=settings.tolerance,
                max_iterations=settings.max_iterations,
            )
            outcome = settings.model._equilibrate(problem)
        result = evaluate(history, outcome.solution, field, forces)

        if transmuted and history.laplacian:
            self._warn(
                f"{transmuted} tags changed element since the last call and count as new atoms. Give atoms "
                "lasting ids if they are reordered or removed, and call reset() between unrelated systems"
            )
        for message in outcome.warnings:
            self._warn(message)

        # The history changes only from here on, where nothing can fail.
        if history.laplacian and history.ledger and outcome.potential is not None:
            history.laplacian.record(history.ledger, outcome.potential)
        self._history = replace(history, memory=outcome.memory, probe=probe)
        return result

    def _warn(self, message: str) -> None:
        with self._comm.agree():  # a warning filter may turn it into an error
            if self._comm.rank == 0:
                warnings.warn(message, stacklevel=4)
