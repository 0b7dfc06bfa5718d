"""One system followed along its trajectory: the settings, the ranks and the history."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qte._run import molecules, warnings
from qte._run.evaluation import empty_result, evaluate
from qte._run.guard import Guard
from qte._run.history import Geometry, History, carry_over, move_history
from qte._run.inputs import Inputs, Request, on_owned_atoms, validate
from qte._run.settings import Settings
from qte._run.starting_charges import StartingCharges
from qte._run.step import Step
from qte.equations.curvature import CurvatureTest
from qte.equations.model import Outcome
from qte.equations.problem import Conditions, Problem
from qte.errors import InputError, QteWarning, UnstableSystemError, warn
from qte.interactions.laplacian import Laplacian
from qte.models import QEq
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parameters.kinds import names_of
from qte.result import Result
from qte.system import System
from qte.terms.model_term import WHOLE

if TYPE_CHECKING:
    from ase import Atoms


class Run:
    """An `attempt` solves beside the history, and `accept` moves that on. All ranks call both together."""

    def __init__(self, comm: Communicator, settings: Settings, threads: int) -> None:
        self.comm, self.settings = comm, settings
        self.context = Context(comm, settings.mirror, settings.skin, threads)
        self.guard = Guard(comm, threads, order_matters=settings.model.has_history)
        self.resets = 0  # how often the history was forgotten or a setting changed
        self.steps = 0  # how many have entered the history
        self.history = None
        self._molecules = molecules.Molecules()
        self._has_met_close_pair = False

    @property
    def history(self) -> History | None:
        return self._history

    @history.setter
    def history(self, history: History | None) -> None:
        self._history = history
        self.starts: StartingCharges | None = None  # known only for a history that this run made

    def solve(self, atoms: "Atoms | System", request: Request) -> Result:
        """Solve, warn, accept the step unless it is a trial, and return the result for this rank's atoms."""
        step = self.attempt(atoms, request, is_final=True)
        self.warn(step, stacklevel=4)
        if request.remember:
            self.accept(step)
        return step.result

    def warn(self, step: Step, stacklevel: int) -> None:
        if step.warnings:
            with self.comm.agree():  # a warning filter may turn them into errors
                for warning in step.warnings if self.comm.rank == 0 else ():
                    warn(warning, stacklevel=stacklevel)

    def attempt(self, atoms: "Atoms | System", request: Request, is_final: bool = False) -> Step:
        """Solve, and leave the history as it is.

        A final step's result includes the force field, and may be all that the step has. Any other step
        leaves the force field to `Step.force_field_tally`.
        """
        settings, phase = self.settings, self.comm.profile.phase
        last = self.history.placement if self.history else None
        starts = self.starts if request.inflow is None else None
        inputs = validate(self.comm, atoms, request, settings, last, starts)
        request, conditions = inputs.request, self._conditions_for(inputs)
        if request.forces and not settings.model.has_forces:
            raise InputError("the charge-dependent hydrogen minimises no energy, so it has no forces")
        if not inputs.has_atoms:
            if total := conditions.total_charge:
                total *= 2 if settings.mirror else 1
                raise InputError(f"there are no atoms to hold a total_charge of {total:g}")
            return Step(empty_result(request.forces))
        if is_final and (result := self._solve_as_new_molecule(inputs, conditions)):
            return Step(result, history=self.history)

        with phase("atoms"):
            geometry = move_history(settings, self.context, self.history, inputs.batch)
        with phase("solver"):
            problem = _pose_problem(settings, conditions, inputs, geometry)
            problem.warnings += self._warnings_about(inputs, geometry)
            outcome = self._equilibrate(problem)
            if problem.nonlinear:
                problem.warnings += problem.nonlinear.warnings(outcome.solution.charges)
        step = self._evaluate(problem, outcome, geometry.history, request.forces, is_final)
        if inputs.stated_total is not None:
            problem.warnings += warnings.unused_total(inputs.stated_total, step.result.total_charge)
        return step

    def accept(self, step: Step) -> None:
        """Make the latest attempt the history. Nothing here can fail."""
        problem, outcome, history = step.problem, step.outcome, step.history
        starts = None
        if problem and outcome and history:
            u = outcome.solution.potential
            if history.ledger and isinstance(history.network, Laplacian) and u is not None:
                history.network.record(history.ledger, u)
            history = history._replace(
                placement=problem.placement,
                memory=outcome.memory,
                curvature_cache=problem.curvature_test.latest,
            )
            if self.settings.model.has_history:
                starts = StartingCharges.after(self.starts, problem.placement.batch, step.result.charges)
        self._history, self.starts = history, starts
        self.steps += 1

    def extend_reach(self, cutoff: float) -> None:
        """Make this and all later layouts serve a cutoff in Å, for a term of the caller's. Collective."""
        if cutoff > self.context.least_cutoff:
            context = replace(self.context, least_cutoff=cutoff)
            self._history = self.history and carry_over(self.settings, context, self.history)
            self.context = context

    def reset(self) -> None:
        self.history = None
        self.resets += 1

    def assign(self, **changes: Any) -> None:
        """Change settings that are `ASSIGNABLE`. The next solve checks that all ranks have done so."""
        self.settings = Settings.from_arguments(**self.settings.arguments() | changes)
        self.resets += 1

    def _equilibrate(self, problem: Problem) -> Outcome:
        try:
            # A rank goes on with coincident atoms, or with an overflow, until all know of it.
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                return self.settings.model.equilibrate(problem)
        except UnstableSystemError as error:
            is_quadratic = not (problem.nonlinear or problem.supplied)
            advice = warnings.advice_for_a_minimum(self.settings.coulomb) if is_quadratic else ""
            raise UnstableSystemError(f"{error}{advice}") from None

    def _evaluate(
        self, problem: Problem, outcome: Outcome, history: History, with_forces: bool, is_final: bool
    ) -> Step:
        """Tally the terms at the solved charges, and return the step with its result."""
        settings, step = self.settings, Step(empty_result(False), problem, outcome, history)
        force_field = settings.force_field if is_final else None
        if force_field:
            tally = step.force_field_tally() + step.model_tally(settings.weights, with_forces)
        else:
            tally = step.model_tally(WHOLE, with_forces)
        result, found, close_pair = evaluate(problem, outcome, tally, with_forces)
        problem.warnings += found
        if close_pair:
            step = replace(step, has_close_pair=True)
            if force_field and not settings.has_own_electrostatics:
                tally += force_field.weight_of_added_energy(QEq()) * step.levelling_tally()
                result = evaluate(problem, outcome, tally, with_forces).result
            if not self._has_met_close_pair:
                problem.warnings.append(warnings.close_pair(close_pair))
            self._has_met_close_pair = True
        return replace(step, result=result)

    def _warnings_about(self, inputs: Inputs, geometry: Geometry) -> list[QteWarning]:
        settings, elements = self.settings, geometry.placement.layout.elements
        found = [] if self.history else warnings.about_coulomb(settings.coulomb)
        known = self.history.placement.layout.elements if self.history else elements[:0]
        if settings.force_field and not (known is elements or np.array_equal(known, elements)):
            old, new = (
                settings.force_field.warnings(names_of(e, settings.parameters)) for e in (known, elements)
            )
            found += [QteWarning(text) for text in new if text not in old]
        if geometry.n_transmuted and settings.model.has_history:
            found.append(warnings.transmuted_tags(geometry.n_transmuted))
        if inputs.contradicts_starts:
            found.append(warnings.ignored_starting_charges())
        return found

    def _solve_as_new_molecule(self, inputs: Inputs, conditions: Conditions) -> Result | None:
        """Solve densely if that suits, but not a history's first system or its own: they may be on a path."""
        batch, request, history = inputs.batch, inputs.request, self.history
        if self.comm.size > 1 or not molecules.suits(self.settings, batch):
            return None
        if not self.steps and (request.remember or warnings.about_coulomb(self.settings.coulomb)):
            return None
        if request.electronegativities or (
            history and batch.atom_signature == history.placement.batch.atom_signature
        ):
            return None
        total = inputs.starting_total if conditions.total_charge is None else conditions.total_charge
        if inputs.stated_total is not None and warnings.unused_total(inputs.stated_total, total):
            return None
        return self._molecules.solve(self.settings, batch, total, request.forces)

    def _conditions_for(self, inputs: Inputs) -> Conditions:
        """The charge in `atoms.info` is the total, unless the settings or the starting charges give one."""
        settings = self.settings
        is_given = settings.total_charge is not None or abs(inputs.starting_total) > warnings.SAME_CHARGE
        if is_given or inputs.stated_total is None:
            return settings.conditions
        return replace(settings, total_charge=inputs.stated_total).conditions


def _pose_problem(settings: Settings, conditions: Conditions, inputs: Inputs, geometry: Geometry) -> Problem:
    history, placement, request = geometry.history, geometry.placement, inputs.request
    chi, function = inputs.batch.extras.chi, request.electronegativities
    return Problem(
        conditions,
        placement,
        geometry.xyz,
        history.space,
        chi=history.chi if chi is None else placement.send_to_owners(chi),
        hardness=history.hardness,
        network=history.network,
        ledger=history.ledger,
        memory=history.memory,
        curvature_test=CurvatureTest(history.space, history.hardness, history.curvature_cache),
        supplied=None if function is None else on_owned_atoms(function, placement, inputs.own_rows),
        dt=request.dt,
        at_rest=request.at_rest,
        engine_field=request.field,
        starting_total=inputs.starting_total,
        nonlinear=settings.force_field.nonlinear_part(history.terms) if settings.force_field else None,
        inflow=0.0 if request.inflow is None else placement.send_to_owners(request.inflow),
    )
