"""One system followed along its trajectory: the settings, the ranks and the history."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qte._run import molecules, warnings
from qte._run.evaluation import empty_result, evaluate
from qte._run.guard import Guard
from qte._run.history import History, begin_history, move_history
from qte._run.inputs import Inputs, Request, on_owned_atoms, validate
from qte._run.settings import Settings
from qte._types import Ints
from qte.equations.curvature import CurvatureTest
from qte.equations.model import Outcome
from qte.equations.problem import Conditions, Problem
from qte.errors import InputError, QteWarning, UnstableSystemError, warn
from qte.force_fields.force_field import ForceField
from qte.interactions.laplacian import Laplacian
from qte.models import QEq
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parameters.kinds import names_of
from qte.result import Result
from qte.system import System
from qte.terms.model_term import WHOLE, Weights, tally_energies, tally_forces
from qte.terms.tally import Tally, add_up

if TYPE_CHECKING:
    from ase import Atoms

__all__ = ["Request", "Run", "Step"]


@dataclass(frozen=True)
class Step:
    """A solve that has not entered the history yet. Only a result if it made no lists."""

    result: Result
    problem: Problem | None = None
    outcome: Outcome | None = None
    history: History | None = None  # the last one, on this step's layout
    has_close_pair: bool = False  # on any rank, whose Coulomb term is levelled off

    @property
    def warnings(self) -> list[QteWarning]:
        return self.problem.warnings if self.problem else []

    def force_field_tally(self, virial_by_atom: bool = False) -> Tally:
        """The force field's terms at the solved charges. Collective, and only for the latest attempt."""
        if not (self.outcome and self.history):
            return Tally()
        return add_up(
            term.tally(self.outcome.solution.charges, virial_by_atom) for term in self.history.terms
        )

    def levelling_tally(self, virial_by_atom: bool = False) -> Tally:
        """What the levelling adds to a force field's Coulomb term. Collective if there is a close pair."""
        if not (self.has_close_pair and self.outcome and self.problem and self.problem.hardness.close_pairs):
            return Tally()
        q = self.outcome.solution.charges
        return self.problem.hardness.close_pairs.tally(self.problem.xyz, q, virial_by_atom)

    def model_tally(self, weights: Weights, with_forces: bool = True, virial_by_atom: bool = False) -> Tally:
        """The charge model's terms, each times the weight of its role. Collective."""
        if not (self.outcome and self.problem):
            return Tally()
        tally = tally_energies(self.outcome.terms, weights)
        if not with_forces:
            return tally
        with self.problem.space.comm.profile.phase("forces"):
            return tally + tally_forces(self.outcome.terms, weights, virial_by_atom)


class Run:
    """All ranks call its methods together."""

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
        self.starts: warnings.Starts | None = None  # known only for a history that this run made

    def solve(self, atoms: "Atoms | System", request: Request) -> Result:
        """The result for this rank's atoms."""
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

        A final step has the whole result, but perhaps nothing else. Any other leaves the force field out.
        """
        settings, comm, phase = self.settings, self.comm, self.comm.profile.phase
        last = self.history.placement if self.history else None
        inputs = validate(
            comm, atoms, request, settings, last, self.starts if request.inflow is None else None
        )
        batch, request, conditions = inputs.batch, inputs.request, self._conditions_for(inputs)
        if request.forces and not settings.model.has_forces:
            raise InputError("the charge-dependent hydrogen minimises no energy, so it has no forces")
        if not inputs.has_atoms:
            if total := conditions.total_charge:
                total *= 2 if settings.mirror else 1
                raise InputError(f"there are no atoms to hold a total_charge of {total:g}")
            return Step(empty_result(request.forces))
        if is_final and (result := self._as_new_molecule(inputs, conditions)):
            return Step(result, history=self.history)

        with phase("atoms"):
            if self.history is None:
                history, transmuted = begin_history(settings, self.context, batch), 0
                placement = history.placement
            else:
                placement, history, transmuted = move_history(settings, self.history, batch)
            xyz = placement.layout.coordinates(placement.positions, batch.lattice)
            history.hardness.move_to(placement, xyz)
            for term in history.terms:
                term.move_to(placement, xyz)
        with phase("solver"):
            function = request.electronegativities
            problem = Problem(
                conditions,
                placement,
                xyz,
                history.space,
                placement.send_to_owners(batch.extras["chi"]) if "chi" in batch.extras else history.chi,
                history.hardness,
                history.network,
                history.ledger,
                history.memory,
                CurvatureTest(history.space, history.hardness, history.curvature_cache),
                None if function is None else on_owned_atoms(function, placement, inputs.own_rows),
                request.dt,
                request.at_rest,
                request.field,
                inputs.starting_total,
                settings.force_field.nonlinear_part(history.terms) if settings.force_field else None,
            )
            if request.inflow is not None:
                problem.inflow = placement.send_to_owners(request.inflow)
            if self.history is None:
                problem.warnings += warnings.about_coulomb(settings.coulomb)
            if settings.force_field:
                problem.warnings += self._force_field_warnings(
                    settings.force_field, placement.layout.elements
                )
            if transmuted and settings.model.has_history:
                problem.warnings.append(warnings.transmuted_tags(transmuted))
            if inputs.contradicts_starts:
                problem.warnings.append(warnings.ignored_starting_charges())
            outcome = self._equilibrate(problem)
            if problem.nonlinear:
                problem.warnings += problem.nonlinear.warnings(outcome.solution.charges)
        step = Step(empty_result(False), problem, outcome, history)
        if is_final and settings.force_field:
            tally = step.force_field_tally() + step.model_tally(settings.weights, request.forces)
        else:
            tally = step.model_tally(WHOLE, request.forces)
        n_warnings = len(problem.warnings)
        result, close_pair = evaluate(problem, outcome, tally, request.forces)
        if close_pair:
            step = replace(step, has_close_pair=True)
            if is_final and settings.force_field and not settings.has_own_electrostatics:
                del problem.warnings[n_warnings:]  # they come again
                tally += settings.force_field.weight_of_added_energy(QEq()) * step.levelling_tally()
                result, _ = evaluate(problem, outcome, tally, request.forces)
            if not self._has_met_close_pair:
                problem.warnings.append(warnings.close_pair(close_pair))
            self._has_met_close_pair = True
        if inputs.stated_total is not None:
            problem.warnings += warnings.unused_total(inputs.stated_total, result.total_charge)
        return replace(step, result=result)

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
                starts = warnings.Starts.after(self.starts, problem.placement.batch, step.result.charges)
        self._history, self.starts = history, starts
        self.steps += 1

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

    def _force_field_warnings(self, force_field: ForceField, elements: Ints) -> list[QteWarning]:
        """Those that are new, with the elements that have come since the last step."""
        last = self.history.placement.layout.elements if self.history else elements[:0]
        if last is elements or np.array_equal(last, elements):
            return []
        known, found = (force_field.warnings(names_of(e, self.settings.parameters)) for e in (last, elements))
        return [QteWarning(text) for text in found if text not in known]

    def _as_new_molecule(self, inputs: Inputs, conditions: Conditions) -> Result | None:
        """None for the first system of a history, and for the history's own: they may be on a path."""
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
