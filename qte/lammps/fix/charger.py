"""Sets LAMMPS's charges at every force evaluation, and decides which evaluations enter the history.

A step of dynamics does. The set-up of a run does only if something is new, so that a run may be cut into
pieces. Of a minimiser's trials only the last of each iteration does: that is the accepted point.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from qte._run.doubts import kind_of
from qte._run.run import Request, Run, Step
from qte._types import Bools, Floats
from qte.equations.model import Model
from qte.errors import InputError, QteError
from qte.lammps import refusals
from qte.lammps.compiled.host import Host
from qte.lammps.fix.comb3 import Comb3
from qte.lammps.fix.exclusions import check_exclusions
from qte.lammps.fix.fields import Polarisation, polarisation
from qte.lammps.fix.history import checksum_of, load_history
from qte.lammps.fix.identity import CHARGE, START, Identity
from qte.lammps.fix.plan import Plan
from qte.lammps.fix.progress import Progress
from qte.lammps.fix.restart import Restored, Saver
from qte.lammps.fix.terms import add_to_pair_style
from qte.lammps.setup import FEMTOSECONDS, Setup
from qte.system import System

SETTLING = 1e4  # e/V; τ = μ dt of the step that settles a new system
_NO_HISTORY = "the restart file holds no history of qte"


@dataclass(frozen=True)
class Evaluation:
    step: Step
    system: System
    included: Bools  # of this rank's atoms, those in the system
    potential: Floats | None  # of the fix's keyword
    time_step: int
    is_repeat: bool  # the same atoms as in the last accepted evaluation, where they were then


class Charger(ABC):
    """What the keywords of the fix and an attached Equilibrator have in common."""

    def __init__(self, host: Host, model: Model) -> None:
        self.host, self.model, self.identity = host, model, Identity(host)
        self.plan: Plan | None = None
        self.latest: Evaluation | None = None
        self._progress = Progress()
        self._is_between_runs = True
        self._restored: Restored | None = None  # a history that waits for the plan
        self._warned: set[str] = set()

    @abstractmethod
    def make_plan(self, setup: Setup) -> Plan:
        """For the run that begins. It takes over the history of the last plan."""

    @abstractmethod
    def begin_anew(self, setup: Setup) -> None:
        """Take in the atoms, which no restart file has brought."""

    @abstractmethod
    def tell(self, message: str) -> None:
        """Show a warning."""

    def warn(self, message: str) -> None:
        kind = kind_of(message)
        if kind not in self._warned:
            self._warned.add(kind)
            self.tell(message)

    def note_failure(self, failure: BaseException) -> None:
        self.latest, self._progress.is_accepted = None, False

    # Restart files

    def start(self) -> None:
        setup, state = self.host.setup(), self.host.restored()
        restored = Restored(self.host, state, setup.restart_path) if state else None
        cause = restored.take_up(self.identity, self.model) if restored else _NO_HISTORY
        if restored and not cause:
            self._go_on(restored, setup)
        else:
            if self.model.has_history and setup.is_restarted and not self.own_run:
                self.warn(f"{cause}, so {self.model.names[0]} starts without one")
            self.begin_anew(setup)
        if setup.has_kspace and setup.pairs and not self.host.comm.any(self.identity.charges.any()):
            self._lend_charges()

    def _lend_charges(self) -> None:
        """A kspace style refuses zeros, and chooses its mesh by the charges before the first solve.

        So it is shown those of a trial, without the fields and variables that only a run can evaluate.
        """
        identity, plan = self.identity, self.prepare_run()
        included, free = self._participants(plan)
        identity.welcome(identity.newcomers(counts_set_charges=False))
        system = self._system(plan, included, free, any_frozen=True)
        step = plan.run.attempt(
            system, Request(dt=self._time_since_last(plan, is_first=True, is_unmoved=False))
        )
        identity.charges[free] = identity.columns[free, CHARGE] = step.result.charges[free[included]]

    def assume_accepted(self, n_atoms: int) -> None:
        """The columns describe the last evaluation that entered the history, in the present box."""
        self._progress = Progress(0.0, n_atoms, self._periodic_vectors(), is_accepted=True)

    @property
    def own_run(self) -> Run | None:
        """The user's, if it comes with a history. That prevails over a restart file's."""
        return None

    def _go_on(self, restored: Restored, setup: Setup) -> None:
        notes, own = restored.header, self.own_run
        self._progress = Progress(**notes["progress"])
        self.host.view.heat = self._progress.heat * setup.per_ev
        self._restored = restored if restored.has_history and not own else None
        if own and self.model.has_history and checksum_of(own) != notes["checksum"]:
            self.warn(f"the equilibrator's history is of another step than the restart file, {notes['step']}")
        self.host.log(f"{self.model.names[0]} goes on from step {notes['step']} of the restart file")

    def state(self) -> bytes:
        self._saver = Saver(self.host, self.identity, (self.plan or self.prepare_run()).run, self._progress)
        return self._saver.state()

    def save_beside(self, restart_path: str) -> None:
        self._saver.save_beside(restart_path)

    # Force evaluations

    def prepare_run(self) -> Plan:
        setup = self.host.setup()
        refusals.check_pair_style(setup)
        refusals.check_fixes(setup, self.model.has_history)
        plan = self.make_plan(setup)
        if plan.run.settings.mirror:
            refusals.check_beside_a_mirror(setup)
        if plan.terms.has_forces:
            refusals.check_beside_added_terms(setup)
        if self._restored:
            with self._restored.path_of("history") as path:
                load_history(path, plan.run)
        self.plan, self._setup, self._restored = plan, setup, None
        self._efields = [fix for fix in setup.fixes if fix.style == "efield"]
        self._adapters = [fix for fix in setup.fixes if fix.style.startswith("adapt")]
        self.host.view.adds_terms = plan.terms.has_forces or plan.potential is not None
        return plan

    def evaluate(self) -> None:
        host, view, identity = self.host, self.host.view, self.identity
        if view.is_new_run:
            self._begin_run()
        elif view.is_minimising and self.latest and self.latest.time_step != view.step:
            self.accept()
        plan = self.plan
        assert plan
        included, free = self._participants(plan)

        # A model that needs only the total takes no notice of what Monte Carlo trials do to q.
        new = identity.newcomers(self._is_between_runs or self.model.has_history)
        counts = [new.sum(), (free & ~new).sum(), (free != included).sum(), view.owned]
        n_new, n_known, n_frozen, n_atoms = host.comm.sum(counts).tolist()
        if n_new:
            self._welcome(new, free, is_everyone=not n_known)
        now = Progress(self._progress.heat, n_atoms, self._periodic_vectors())
        is_unmoved = self._is_where_last_accepted(now)
        is_first = plan.run.history is None or not n_known
        is_repeat = is_unmoved and not n_new and not is_first and n_atoms == self._progress.n_atoms

        outer, potential = self._polarisation(plan, free)
        system = self._system(plan, included, free, n_frozen > 0)
        system.potential = None if outer.potential is None else outer.potential[included]
        dt = self._time_since_last(plan, is_first, is_unmoved)

        self.latest, self._progress, self._is_between_runs = None, now, False
        step = self._attempt(system, Request(dt=dt, at_rest=is_repeat, field=outer.field), included)
        self._publish(step, included, free)
        self.latest = Evaluation(step, system, included, potential, view.step, is_repeat)

    def _begin_run(self) -> None:
        plan, setup = self.prepare_run(), self._setup
        self._is_between_runs = True  # also if an error has cut the last run short
        if any(pair.is_threaded and pair.style.startswith("reax") for pair in setup.pairs[2:]):
            self.warn(
                f"LAMMPS's reaxff/omp overwrites the forces of {setup.pairs[1].style}, which precedes it in "
                "the hybrid: name reaxff first in pair_style"
            )
        self._comb3 = Comb3(self.host) if setup.pair("comb3") else None
        self.identity.remove_marks()
        if setup.pair_uses_charges:
            included, free = self._participants(plan)
            check_exclusions(self.host, setup.exclusions, free | (included & (self.identity.charges != 0)))

    def _is_where_last_accepted(self, now: Progress) -> bool:
        last = self._progress
        if not (self.host.view.is_set_up and last.is_accepted):
            return False
        is_same_cell = np.allclose(now.vectors, last.vectors, rtol=0, atol=1e-10)
        return is_same_cell and not self.host.comm.any(self.identity.moved().any())

    def _polarisation(self, plan: Plan, free: Bools) -> tuple[Polarisation, Floats | None]:
        """All of it, and the part that is the fix's `potential`."""
        may_be_periodic = self.model.averages_potential
        outer = polarisation(self.host, self._efields, free, may_be_periodic).scaled(plan.field_scale)
        if not plan.potential:
            return outer, None
        outer.add_potential(potential := self.host.variable(plan.potential))
        return outer, potential

    def _publish(self, step: Step, included: Bools, free: Bools) -> None:
        for message in step.warnings:
            self.warn(message)
        result = step.result
        self.identity.set_charges(free, result.charges[free[included]])
        self.host.array("chi")[included] = result.electronegativities
        self.host.view.summary[:] = result.iterations, result.residual, result.total_charge

    def _participants(self, plan: Plan) -> tuple[Bools, Bools]:
        """The atoms of the solve, and those of them whose charges are free."""
        in_group = self.host.in_group(self.host.view.group_bit)
        included = plan.kinds.included(
            self.host.types, in_group | (self.identity.charges != 0), self.host.comm
        )
        return included, included & in_group

    def _periodic_vectors(self) -> list[list[float]]:
        cell, periodic = self.host.box()
        return (cell * periodic[:, None]).tolist()

    def _welcome(self, new: Bools, free: Bools, is_everyone: bool) -> None:
        identity = self.identity
        identity.welcome(new)
        if is_everyone:
            identity.background = 0.0
        if not (self._is_between_runs and identity.look_equilibrated(new & free)):
            return
        if not self.model.keeps_starting_charges:
            identity.pool(new & free)
        elif not self.model.needs_fragments and not self.expects_charges():
            self.warn(
                f"the starting charges look equilibrated, but under {self.model.names[0]} an atom that "
                "leaves takes its own along. To start from neutral atoms, use `set group all charge 0`"
            )

    @abstractmethod
    def expects_charges(self) -> bool:
        """Whether the user has asked for the present charges to be the starting charges."""

    def _system(self, plan: Plan, included: Bools, free: Bools, any_frozen: bool) -> System:
        host, identity = self.host, self.identity
        start = identity.columns[:, START] if plan.counts_starting_charges else 0.0
        if identity.background and plan.counts_starting_charges:
            start = start + identity.background / max(host.comm.total(free.sum()), 1)
        has_fragments = self.model.needs_fragments
        return System(
            plan.kinds.of(host.types[included]),
            host.rows("x")[included],
            *host.box(),
            charges=np.where(free, start, identity.charges)[included],
            tags=identity.keys[included],
            frozen=~free[included] if any_frozen else None,
            fragments=host.array("molecule", host.ids.dtype)[included] if has_fragments else None,
        )

    def _time_since_last(self, plan: Plan, is_first: bool, is_unmoved: bool) -> float | None:
        """In fs. Where the atoms do not move by Newton's equations, the fix's `dt` stands for the time."""
        if self.model.flow_rate is None:
            return None
        if is_first:
            return SETTLING / self.model.flow_rate
        if is_unmoved:
            return 0.0
        view, given = self.host.view, plan.dt
        is_timeless = (
            view.is_minimising or view.is_set_up or any(fix.style == "tfmc" for fix in self._setup.fixes)
        )
        return given if is_timeless and given is not None else view.timestep * FEMTOSECONDS[self._setup.units]

    def _attempt(self, system: System, request: Request, included: Bools) -> Step:
        assert self.plan
        before = self.identity.charges.copy() if self._comb3 else None
        try:
            if self._comb3:
                self._comb3.move_to(included)
                request = replace(request, electronegativities=self._comb3.gradient)
            return self.plan.run.attempt(system, request)
        except QteError as error:
            error.args = (self.identity.with_ids(str(error)),)
            raise
        finally:
            if before is not None:
                self.identity.charges[:] = before

    def accept(self) -> None:
        if self._progress.is_accepted or not (self.latest and self.plan):
            return
        if self._adapters and not self.host.view.is_minimising:
            self._require_charges_as_set()
        step = self.latest.step
        if not self.latest.is_repeat or (self.model.has_history and step.result.iterations):
            self.plan.run.accept(step)
            self._progress.heat += step.result.heat
            self.host.view.heat = self._progress.heat * self._setup.per_ev
        self._progress.is_accepted = True

    def _require_charges_as_set(self) -> None:
        if self.host.comm.any(self.identity.newcomers(counts_set_charges=True).any()):
            raise InputError(
                f"fix {' or '.join(map(str, self._adapters))} changes charges after they are solved for: "
                "define it before the charge fix, and on atoms outside its group"
            )

    def finish(self) -> None:
        if self.host.view.is_minimising:
            self.accept()
        self._is_between_runs = True

    def add_terms(self) -> None:
        assert self.plan
        assert self.latest
        host, latest = self.host, self.latest
        if host.view.wants_virial_per_atom and self.plan.terms.has_forces:
            raise InputError("compute stress/atom would miss the terms that qte adds to the pair style")
        potential = None if latest.potential is None else latest.potential[latest.included]
        for added in self.plan.terms.of(latest.step, latest.system, host.types[latest.included], potential):
            add_to_pair_style(host, added, latest.included, self._setup.per_ev)
