"""Sets LAMMPS's charges at every force evaluation. docs/time_step.md walks through a time step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from qte._advice import Way
from qte._run.inputs import Request
from qte._run.run import Run
from qte._run.step import Step
from qte._run.totals import collect
from qte._types import Bools, Floats
from qte.equations.model import Model
from qte.errors import InputError, QteError, QteWarning, as_warning
from qte.force_fields.force_field import ForceField
from qte.lammps import refusals
from qte.lammps.compiled.host import Host
from qte.lammps.fix.acceptance import Progress, accept_if_new
from qte.lammps.fix.elapsed_time import elapsed_time, step_length
from qte.lammps.fix.exclusions import check_exclusions
from qte.lammps.fix.fields import Polarisation, polarisation
from qte.lammps.fix.identity import CHARGE, Identity
from qte.lammps.fix.ions import Inflow, Ions
from qte.lammps.fix.mirror import mirror_warnings
from qte.lammps.fix.plan import Plan
from qte.lammps.fix.restarts import Restarts
from qte.lammps.fix.saver import NotSavedError
from qte.lammps.fix.starting_charges import pool_or_doubt, starting_charges
from qte.lammps.pair_styles import Plain, style_of
from qte.lammps.pair_styles.plain import Gradient
from qte.lammps.setup import Setup
from qte.lammps.tallies import add_to_pair_style
from qte.system import System


@dataclass(frozen=True)
class Evaluation:
    step: Step
    system: System
    included: Bools  # of this rank's atoms, those in the system
    potential: Floats | None  # of the fix's keyword
    time_step: int
    atoms: bytes  # what LAMMPS's atoms and box were, with the new charges
    is_repeat: bool  # the same atoms as in the last accepted evaluation, where they were then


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
    def make_plan(self, style: Plain) -> Plan:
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
        style = style_of(setup)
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
            self._progress, self.host.view.heat = progress, progress.heat * style_of(setup).per_ev
        else:
            self.begin_anew(setup)
        if setup.has_kspace and setup.pairs and not self.host.comm.any(self.identity.charges.any()):
            self._lend_charges()

    def evaluate(self) -> None:
        host, view, identity = self.host, self.host.view, self.identity
        if view.is_new_run:
            self._begin_run()
        elif view.is_minimising and self.latest and self.latest.time_step != view.step:
            self.accept()
        plan, last = self.plan, self._progress
        assert plan
        included, free = self._participants(plan)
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
        is_unmoved = bool(may_be_unmoved) and not host.comm.any(identity.moved().any())
        is_first = plan.run.history is None or not n_known
        is_repeat = is_unmoved and not n_new and not is_first and n_atoms == last.n_atoms

        outer, potential = self._polarisation(plan, free)
        system = self._system(plan, included, free, n_frozen > 0)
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
        step = self._attempt(plan, system, request, included)
        self._publish(step, included, free)
        if not is_probe:
            identity.note_positions()
        if may_have_ions and not is_probe:
            self._follow_ions(plan, step, inflow, included, free)
        self.latest = Evaluation(step, system, included, potential, view.step, host.snapshot(), is_repeat)
        view.adds_terms = plan.has_added_terms or self._owes_levelling(plan, step)

    def add_terms(self) -> None:
        assert self.plan
        assert self.latest
        host, latest = self.host, self.latest
        potential = None if latest.potential is None else latest.potential[latest.included]
        types, by_atom = host.types[latest.included], bool(host.view.wants_virial_per_atom)
        plan, step = self.plan, latest.step
        found = plan.terms.of(step, latest.system, types, potential, by_atom) if plan.has_added_terms else []
        if step.problem and self._owes_levelling(plan, step):
            found.append(collect(step.problem.placement, step.levelling_tally(by_atom)))
        for added in found:
            add_to_pair_style(host, added, latest.included, plan.style.per_ev, coulomb=added.energy)

    def accept(self) -> None:
        plan, latest, progress = self.plan, self.latest, self._progress
        if progress.is_accepted or not (latest and plan):
            return
        if not self.host.view.is_minimising:
            self._require_charges_as_set(plan)
        if accept_if_new(plan.run, latest.step, latest.is_repeat):
            progress.heat += latest.step.result.heat
            self.host.view.heat = progress.heat * plan.style.per_ev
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

    def _participants(self, plan: Plan) -> tuple[Bools, Bools]:
        """The atoms of the solve, and those of them whose charges are free."""
        in_group = self.host.in_group(self.host.view.group_bit)
        matter = in_group | (self.identity.charges != 0)
        included = plan.kinds.included(self.host.types, matter, self.host.comm)
        return included, included & in_group

    def _register(self, new: Bools, free: Bools, is_everyone: bool) -> None:
        self.identity.register(new)
        if is_everyone:
            self.identity.background = 0.0
        doubt = self._is_between_runs and pool_or_doubt(self.identity, self.model, new & free)
        if doubt and not self.expects_charges():
            self.warn(doubt)

    def _polarisation(self, plan: Plan, free: Bools) -> tuple[Polarisation, Floats | None]:
        """All that polarises the atoms, and the part that is the fix's `potential`."""
        fixes, may_be_periodic = plan.setup.fixes_like("efield"), self.model.averages_potential
        outer = polarisation(self.host, fixes, free, may_be_periodic).scaled(plan.field_scale)
        if not plan.potential:
            return outer, None
        outer.add_potential(potential := self.host.variable(plan.potential))
        return outer, potential

    def _system(self, plan: Plan, included: Bools, free: Bools, any_frozen: bool) -> System:
        host, identity = self.host, self.identity
        start = starting_charges(identity, free, host.comm) if plan.counts_starting_charges else 0.0
        if plan.keeps_net_charge:
            start = identity.charges
        has_fragments = self.model.needs_fragments
        return System(
            plan.kinds.of(host.types[included]),
            host.rows("x").compress(included, axis=0),
            *host.box(),
            charges=np.where(free, start, identity.charges)[included],
            tags=identity.keys[included],
            frozen=~free[included] if any_frozen else None,
            fragments=host.array("molecule", host.ids.dtype)[included] if has_fragments else None,
        )

    def _attempt(self, plan: Plan, system: System, request: Request, included: Bools) -> Step:
        before = self.identity.charges.copy() if self._gradient else None
        try:
            if self._gradient:
                self._gradient.move_to(included)
                request = replace(request, electronegativities=self._gradient)
            return plan.run.attempt(system, request)
        except QteError as error:
            self.identity.name_by_ids(error)
            raise
        finally:
            if before is not None:
                self.identity.charges[:] = before

    def _publish(self, step: Step, included: Bools, free: Bools) -> None:
        for message in step.warnings:
            self.warn(message)
        result = step.result
        self.identity.set_charges(free, result.charges[free[included]])
        self.host.array("chi")[included] = result.electronegativities
        self.host.view.summary[:] = result.iterations, result.residual, result.total_charge

    def _follow_ions(
        self, plan: Plan, step: Step, inflow: Inflow | None, included: Bools, free: Bools
    ) -> None:
        if inflow:
            heat = self._ions.drain(inflow, step, included, free)
            if not self.model.has_history:  # whose own heat counts every change of a charge
                self._progress.heat += heat
                self.host.view.heat = self._progress.heat * plan.style.per_ev
        elif self.model.keeps_starting_charges and not self.model.needs_fragments:
            self._ions.watch(step, included, free)

    def _owes_levelling(self, plan: Plan, step: Step) -> bool:
        """Whether the fix must add the levelling of this step. qte's pair style does so on a shared layout.

        What would be refused beside other added terms only draws a warning, as the run is under way.
        """
        if not step.has_close_pair or plan.shares_layout or not plan.lacks_levelling:
            return False
        try:
            refusals.check_beside_added_terms(plan.style)
        except InputError as obstacle:
            self.warn(f"the levelling of a close pair is a term that qte adds, but {obstacle}")
        return True

    def _require_charges_as_set(self, plan: Plan) -> None:
        adapters = plan.setup.fixes_like("adapt")
        if adapters and self.host.comm.any(self.identity.newcomers(counts_set_charges=True).any()):
            raise InputError(
                f"fix {' or '.join(map(str, adapters))} changes charges after they are solved for: "
                "define it before the charge fix, and on atoms outside its group"
            )

    def _lend_charges(self) -> None:
        """Show a kspace style the charges of a trial: it refuses zeros, and chooses its mesh before a solve.

        The trial lacks the fields and variables that only a run can evaluate.
        """
        identity, plan = self.identity, self.prepare_run()
        included, free = self._participants(plan)
        identity.register(identity.newcomers(counts_set_charges=False))
        request = Request(dt=elapsed_time(self.model, 0.0, is_first=True, is_unmoved=False))
        step = plan.run.attempt(self._system(plan, included, free, any_frozen=True), request)
        identity.charges[free] = identity.columns[free, CHARGE] = step.result.charges[free[included]]
