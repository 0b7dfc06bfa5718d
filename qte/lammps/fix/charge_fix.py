"""Sets LAMMPS's charges at every force evaluation. docs/time_step.md walks through a time step."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from qte._advice import Way
from qte._run.inputs import Request
from qte._run.run import Run
from qte._types import Bools
from qte.equations.model import Model
from qte.errors import QteWarning, as_warning
from qte.force_fields.force_field import ForceField
from qte.lammps import refusals
from qte.lammps.compiled.host import Host
from qte.lammps.fix.acceptance import Progress, accept_if_new
from qte.lammps.fix.elapsed_time import elapsed_time, step_length
from qte.lammps.fix.evaluation import (
    Evaluation,
    attempt_step,
    lend_charges,
    publish_charges,
    require_charges_as_set,
)
from qte.lammps.fix.exclusions import check_exclusions
from qte.lammps.fix.forces import add_missing_terms, owes_levelling, warn_of_obstacles_to_levelling
from qte.lammps.fix.identity import Identity
from qte.lammps.fix.inputs import find_fields, find_participants, make_system
from qte.lammps.fix.ions import Ions
from qte.lammps.fix.mirror import mirror_warnings
from qte.lammps.fix.plan import Plan
from qte.lammps.fix.restarts import Restarts
from qte.lammps.fix.saver import NotSavedError
from qte.lammps.fix.starting_charges import pool_or_advise
from qte.lammps.pair_traits import PairTraits, traits_of
from qte.lammps.pair_traits.base import Gradient
from qte.lammps.setup import Setup


class ChargeFix(ABC):
    """What the keywords of the fix and an attached Equilibrator have in common.

    The C++ fix calls the methods under "Events", on all ranks together.
    """

    way: Way = "python"  # in whose words its messages give advice

    def __init__(self, host: Host, model: Model) -> None:
        self.host, self.model, self.identity = host, model, Identity(host)
        self.plan: Plan | None = None
        self.latest: Evaluation | None = None
        self._restarts = Restarts(host, self.identity, model)
        self._ions = Ions(host, self.identity, self.warn)
        self._progress = Progress()
        self._gradient: Gradient | None = None
        self._is_between_runs = True
        self._warned: set[str] = set()

    @abstractmethod
    def make_plan(self, style: PairTraits) -> Plan:
        """Plan the run that begins. The plan takes over the history of the last one."""

    @abstractmethod
    def begin_anew(self, setup: Setup) -> None:
        """Take in the atoms, which no restart file has brought."""

    @abstractmethod
    def expects_charges(self) -> bool:
        """Whether the user has asked for the present charges to be the starting charges."""

    @abstractmethod
    def can_take(self, force_field: ForceField, entries: list[str | None]) -> bool:
        """Whether it can solve on the very energy of qte's pair style, whose types have these entries."""

    @abstractmethod
    def tell(self, warning: QteWarning) -> None:
        """Show a warning."""

    @property
    def own_run(self) -> Run | None:
        """The user's run, if it comes with a history. That prevails over a restart file's."""
        return None

    def warn(self, message: QteWarning | str) -> None:
        """Show the first warning of each kind. All ranks must call this."""
        warning = as_warning(message)
        if warning.kind not in self._warned:
            self._warned.add(warning.kind)
            self.identity.name_by_ids(warning)
            self.tell(warning)

    def assume_accepted(self, n_atoms: int) -> None:
        """Take the columns to describe the last evaluation that entered the history, in the present box."""
        self._progress = Progress(0.0, n_atoms, self.host.periodic_vectors(), is_accepted=True)

    def is_up_to_date(self) -> bool:
        """Whether the atoms, their charges and the box are as the latest evaluation left them, on all ranks.

        Finite differences, Monte Carlo trials and fix adapt change them and then call the pair style alone.
        """
        return self.latest is not None and not self.host.comm.any(self.latest.atoms != self.host.snapshot())

    def prepare_run(self) -> Plan:
        setup = self.host.setup()
        style = traits_of(setup)
        refusals.check_pair_style(style)
        refusals.check_fixes(setup, self.model.has_history)
        plan = self.make_plan(style)
        if plan.run.settings.mirror:
            style.check_beside_a_mirror()
        if plan.terms.has_forces or (plan.potential and self.model.averages_potential):
            refusals.check_beside_added_terms(style)
        self._restarts.load_history(plan.run)
        self.plan = plan
        return plan

    # Events

    def start(self) -> None:
        setup = self.host.setup()
        if progress := self._restarts.resume(setup, self.own_run, self.warn):
            self._progress, self.host.view.heat = progress, progress.heat * traits_of(setup).per_ev
        else:
            self.begin_anew(setup)
        if setup.has_kspace and setup.pairs and not self.host.comm.any(self.identity.charges.any()):
            lend_charges(self.host, self.identity, self.prepare_run())

    def evaluate(self) -> None:
        host, view, identity = self.host, self.host.view, self.identity
        if view.is_new_run:
            self._begin_run()
        elif view.is_minimising and self.latest and self.latest.time_step != view.step:
            self.accept()
        plan, last = self.plan, self._progress
        assert plan
        included, free = find_participants(host, identity, plan)
        check_exclusions(host, plan, included, free)

        # A model that needs only the total takes no notice of what Monte Carlo trials do to q.
        new = identity.newcomers(self._is_between_runs or self.model.has_history)
        counts = [*map(np.count_nonzero, (new, free & ~new, free != included)), view.owned]
        counts.append(self._ions.count(free, has_drain=plan.drain is not None))
        n_new, n_known, n_frozen, n_atoms, n_ions = host.comm.sum(counts).tolist()
        if n_new:
            self._register(new, free, is_everyone=not n_known)
        may_have_ions = bool(n_ions or n_new or identity.background) and plan.counts_starting_charges
        now = Progress(last.heat, n_atoms, host.periodic_vectors())
        may_be_unmoved = view.is_set_up and last.was_accepted_in(now.vectors)
        is_unmoved = bool(may_be_unmoved) and not host.comm.any(identity.find_moved().any())
        is_first = plan.run.history is None or not n_known
        is_repeat = is_unmoved and not n_new and not is_first and n_atoms == last.n_atoms

        outer, potential = find_fields(host, plan, free)
        system = make_system(host, identity, plan, included, free, any_frozen=n_frozen > 0)
        system.potential = None if outer.potential is None else outer.potential[included]
        length = step_length(view, plan.setup, plan.dt)
        dt = elapsed_time(self.model, length, is_first, is_unmoved)
        request, inflow = Request(dt=dt, at_rest=is_repeat, field=outer.field), None
        if may_have_ions and plan.drain:
            is_timeless = is_first or is_unmoved or view.is_minimising or not view.is_in_run
            inflow = self._ions.inflow(free, 0.0 if is_timeless else length, plan.drain)
            request = replace(request, inflow=inflow.by_atom[included])
            system.charges = np.asarray(system.charges) + inflow.by_atom[included]

        # What dynamical_matrix and its like evaluate, outside a run, is no part of the trajectory.
        is_probe = not view.is_in_run and last.is_accepted and not n_new
        self.latest, self._progress, self._is_between_runs = None, last if is_probe else now, False
        step = attempt_step(identity, plan.run, system, request, self._gradient, included)
        for message in step.warnings:
            self.warn(message)
        publish_charges(host, identity, step.result, included, free)
        if not is_probe:
            identity.note_positions()
            if may_have_ions:
                self._add_heat(plan, self._ions.follow(self.model, step, inflow, included, free))
        self.latest = Evaluation(step, included, potential, view.step, host.snapshot(), is_repeat)
        if owes_levelling(plan, step):
            warn_of_obstacles_to_levelling(plan, self.warn)
        view.adds_terms = plan.has_added_terms or owes_levelling(plan, step)

    def add_terms(self) -> None:
        assert self.plan
        assert self.latest
        add_missing_terms(self.host, self.plan, self.latest)

    def accept(self) -> None:
        plan, latest, progress = self.plan, self.latest, self._progress
        if progress.is_accepted or not (latest and plan):
            return
        if not self.host.view.is_minimising:
            require_charges_as_set(self.identity, plan.setup, self.host.comm)
        if accept_if_new(plan.run, latest.step, latest.is_repeat):
            self._add_heat(plan, latest.step.result.heat)
        progress.is_accepted = True

    def finish(self) -> None:
        if self.host.view.is_minimising:
            self.accept()
        self._is_between_runs = True

    def plan_ahead(self) -> None:
        """Tell whether qte adds terms, while the other fixes can still heed that."""
        self.host.view.adds_terms = self.prepare_run().has_added_terms

    def prepare_restart(self) -> None:
        paths = self.host.text().splitlines()
        self._restarts.prepare((self.plan or self.prepare_run()).run, paths)

    def state(self) -> bytes:
        return self._restarts.state(self._progress)

    def put_beside(self) -> None:
        self._restarts.put_beside(self.host.text())

    def note_failure(self, failure: BaseException) -> None:
        if not isinstance(failure, NotSavedError):  # which has changed nothing
            self.latest, self._progress.is_accepted = None, False

    # The stages of an evaluation

    def _begin_run(self) -> None:
        plan = self.prepare_run()
        self._is_between_runs = True  # also if an error has cut the last run short
        mirror = plan.run.settings.mirror
        for text in plan.style.warnings():
            self.warn(text)
        for message in mirror_warnings(self.host, plan.setup, mirror) if mirror else []:
            self.warn(message)
        self._gradient = plan.style.gradient(self.host, plan.run.settings)
        self.identity.remove_marks()

    def _register(self, new: Bools, free: Bools, is_everyone: bool) -> None:
        self.identity.register(new)
        if is_everyone:
            self.identity.background = 0.0
        advice = self._is_between_runs and pool_or_advise(self.identity, self.model, new & free)
        if advice and not self.expects_charges():
            self.warn(advice)

    def _add_heat(self, plan: Plan, heat: float) -> None:
        """Add `heat` eV to the sum, and show that to LAMMPS in its own unit."""
        self._progress.heat += heat
        self.host.view.heat = self._progress.heat * plan.style.per_ev
