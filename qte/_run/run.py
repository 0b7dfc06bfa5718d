"""One system followed along its trajectory: the settings, the ranks and the history."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qte._checks import not_negative
from qte._run.evaluation import empty_result, evaluate
from qte._run.history import History, begun, moved
from qte._run.intake import Electronegativities, agreed_batch, on_owned_atoms
from qte._run.settings import Settings
from qte._types import Floats
from qte.equations.conditioning import Conditioner
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.interactions.laplacian import Laplacian
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.result import Result
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms


@dataclass(frozen=True)
class Request:
    """What a caller asks of one solve, besides the atoms."""

    is_whole: bool = False  # whether every rank passes all atoms
    forces: bool = False
    remember: bool = True
    electronegativities: Electronegativities | None = None
    dt: float | None = None  # fs since the last call
    at_rest: bool = False  # the last geometry again, so that a solver with a time of its own takes no step
    field: Floats | None = None  # an engine's own, which polarises the atoms but whose force is the engine's

    def summary(self) -> list[float]:
        """What all ranks must have in common."""
        function = self.electronegativities
        flags = [self.is_whole, bool(self.forces), bool(self.remember), function is None, callable(function)]
        return [*flags, self.at_rest]


@dataclass(frozen=True)
class Step:
    """A solve that has not entered the history yet. Without atoms it has only a result."""

    result: Result
    problem: Problem | None = None
    outcome: Outcome | None = None
    history: History | None = None  # the last one, on this step's layout

    @property
    def warnings(self) -> list[str]:
        return self.problem.warnings if self.problem else []


class Run:
    """All ranks call its methods together."""

    def __init__(self, comm: Communicator, settings: Settings, threads: int) -> None:
        self.comm, self.settings = comm, settings
        self.context = Context(comm, settings.mirror, settings.skin, threads)
        self.history: History | None = None
        self._conditions = settings.conditions()

    def solve(self, atoms: "Atoms | System", request: Request) -> Result:
        """The result for this rank's atoms."""
        step = self.attempt(atoms, request)
        for message in step.warnings:
            with self.comm.agree():  # a warning filter may turn it into an error
                if self.comm.rank == 0:
                    warnings.warn(message, stacklevel=3)
        if request.remember:
            self.accept(step)
        return step.result

    def attempt(self, atoms: "Atoms | System", request: Request) -> Step:
        """Solve, and leave the history as it is."""
        settings, comm, phase = self.settings, self.comm, self.comm.profile.phase
        dt = None
        if settings.model.needs_dt:
            with comm.agree():
                dt = _checked_dt(request.dt)
        common = [*request.summary(), self.history is None, dt or 0.0]
        batch, share = agreed_batch(comm, atoms, settings, request.is_whole, common), None
        function = request.electronegativities
        if function is not None and (request.forces or not callable(function)):
            raise InputError("electronegativities must be a function of the charges, and gives no forces")
        if request.is_whole:
            share = slice(*(len(batch.tags) * rank // comm.size for rank in (comm.rank, comm.rank + 1)))
            batch = batch[share]
        if not comm.any(len(batch.tags)):
            if settings.total_charge:
                raise InputError(f"there are no atoms to hold a total_charge of {settings.total_charge:g}")
            return Step(empty_result(request.forces))

        with phase("atoms"):
            if self.history is None:
                history, transmuted = begun(settings, self.context, batch), 0
                placement = history.placement
            else:
                placement, history, transmuted = moved(settings, self.history, batch)
            xyz = placement.layout.coordinates(placement.positions, batch.lattice)
            history.hardness.move_to(placement, xyz)
        with phase("solver"):
            problem = Problem(
                self._conditions,
                placement,
                xyz,
                history.space,
                placement.route.forward(batch.extras["chi"]) if "chi" in batch.extras else history.chi,
                history.hardness,
                history.network,
                history.ledger,
                history.memory,
                Conditioner(history.space, history.hardness, history.conditioning),
                function and on_owned_atoms(function, placement, share),
                dt,
                request.at_rest,
                request.field,
            )
            if transmuted and settings.model.has_history:
                problem.warnings.append(
                    f"{transmuted} tags changed element since the last call and count as new atoms. Give "
                    "atoms lasting ids if they are reordered or removed, and call reset() between unrelated "
                    "systems"
                )
            outcome = settings.model.equilibrate(problem)
        return Step(evaluate(problem, outcome, request.forces), problem, outcome, history)

    def accept(self, step: Step) -> None:
        """Make the latest attempt the history. Nothing here can fail."""
        problem, outcome, history = step.problem, step.outcome, step.history
        if problem and outcome and history:
            u = outcome.solution.potential
            if history.ledger and isinstance(history.network, Laplacian) and u is not None:
                history.network.record(history.ledger, u)
            history = history._replace(
                placement=problem.placement, memory=outcome.memory, conditioning=problem.conditioner.latest
            )
        self.history = history


def _checked_dt(dt: float | None) -> float:
    if dt is None:
        raise InputError("a model with a rate needs dt, the time since the last call in fs")
    return not_negative("dt", dt)
