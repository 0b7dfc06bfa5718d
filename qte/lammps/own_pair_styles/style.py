"""Evaluates one of qte's force fields as a pair style of LAMMPS."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from qte._run.fixed_charges import FixedChargeRun
from qte._run.settings import Settings
from qte._run.totals import Totals, collect
from qte._types import Bools, Ints
from qte.errors import InputError, QteError
from qte.force_fields.force_field import ForceField
from qte.geometry.mirror import Mirror
from qte.lammps.compiled.host import Host
from qte.lammps.fix.charge_fix import ChargeFix
from qte.lammps.fix.kinds import Kinds
from qte.lammps.fix.parameters import locate
from qte.lammps.fix.plan import SKIN
from qte.lammps.own_pair_styles.entries import Entries
from qte.lammps.own_pair_styles.obstacles import first_obstacle
from qte.lammps.setup import PairStyle, Setup
from qte.lammps.tallies import add_to_pair_style
from qte.models import QEq
from qte.parallel.placement import Placement
from qte.parameters import Parameters
from qte.parameters.kinds import names_of
from qte.system import System
from qte.terms.term import Term


@dataclass(frozen=True)
class Geometry:
    """The force field's terms, where they were last evaluated."""

    terms: list[Term]
    placement: Placement  # its batch has the included atoms, in LAMMPS's order
    ids: Ints  # LAMMPS's IDs of those atoms; the batch's tags may be the fix's keys


class OwnStyle(ABC):
    """A force field as a pair style. The C++ class calls the methods under "Events", on all ranks together.

    Right after qte's fix has solved the charges, the style uses the fix's layout, with its lists and ghosts.
    At any other time, and beside any other fix, it has a layout of its own.
    """

    name: ClassVar[str]  # of LAMMPS's style
    units: ClassVar[str]  # LAMMPS's, for which the files are made
    per_ev: ClassVar[float]
    coulomb_terms: ClassVar[tuple[str, ...]]  # those that count in ecoul
    places: ClassVar[dict[str, int]] = {}  # of the terms in the vector of compute pair, from 1

    def __init__(self, host: Host) -> None:
        self.host = host
        self.entries: Entries | None = None  # from pair_coeff
        self.force_field: ForceField | None = None
        self.latest: Geometry | None = None
        self._path = ""
        self._is_read = False
        self._fix_serial = 0
        self._fixed_charge_run: FixedChargeRun | None = None

    @abstractmethod
    def take_options(self, words: list[str]) -> None:
        """Check and keep the arguments of pair_style."""

    @abstractmethod
    def read(self, path: str, entries: Entries) -> ForceField | None:
        """Read the file, and set the host's values. None leaves it to LAMMPS, for a reason in `obstacle`."""

    @abstractmethod
    def obstacle(self, setup: Setup, pair: PairStyle) -> str | None:
        """Why only LAMMPS's style can serve, as far as this force field goes."""

    @abstractmethod
    def note_on_forces(self) -> str:
        """Where LAMMPS's forces would differ, for these elements."""

    def check_lammps_style(self, pair: PairStyle) -> None:
        """Refuse what LAMMPS's style, which is to take over, would get wrong."""
        return None

    @property
    def parameters(self) -> Parameters:
        """Charge parameters that the force field accepts, for the kinds of `entries`."""
        assert self.entries
        return self.entries.labels

    def force_field_for(self, kinds: Kinds) -> ForceField | None:
        """The force field under a charge fix's names for the types, if those tell its entries apart."""
        names = self.entries and self.entries.by_kind(kinds.names)
        return self.force_field.with_kinds(names) if self.force_field and names else None

    @property
    def charge_fix(self) -> ChargeFix | None:
        """qte's charge fix, if there is one."""
        fix: ChargeFix | None = self.host.listener(self._fix_serial)
        return fix

    # Events

    def set_options(self) -> None:
        self.take_options(self.host.words())
        self._is_read = False  # a repeated pair_style needs no new pair_coeff

    def read_force_field(self) -> None:
        _, _, path, *names = self.host.words()
        with self.host.comm.agree():
            self._read(os.path.abspath(locate(path)), Entries(names))

    def prepare_run(self) -> bytes:
        """Return why LAMMPS's style must take over, or nothing."""
        host, setup = self.host, self.host.setup()
        if self.entries is None:
            raise InputError(f"pair_style {self.name} needs a pair_coeff")
        if not self._is_read:
            with host.comm.agree():
                self._read(self._path, self.entries)
        pair = next(pair for pair in setup.pairs if pair.serial == host.view.serial)
        serials = (fix.serial for fix in setup.fixes if isinstance(host.listener(fix.serial), ChargeFix))
        self._fix_serial = next(serials, 0)
        if obstacle := self.obstacle(setup, pair) or first_obstacle(setup, pair, self.units):
            self.check_lammps_style(pair)
            return obstacle.encode()
        host.log_once(f"pair_style {self.name}/qte evaluates {os.path.basename(self._path)}")
        host.log_once(self.note_on_forces())
        return b""

    def compute(self) -> None:
        assert self.entries
        host, fix, self.latest = self.host, self.charge_fix, None
        by_atom, included = bool(host.view.wants_virial_per_atom), self.entries.takes_part(host.types)
        if fix and fix.latest and fix.plan and fix.plan.shares_layout and fix.is_up_to_date():
            totals = self._on_layout_of(fix, included, by_atom)
        else:
            mirror = fix.plan.run.settings.mirror if fix and fix.plan else None
            totals = self._at_fixed_charges(mirror, included, by_atom)
        coulomb = sum(totals.terms.get(name, 0.0) for name in self.coulomb_terms)
        add_to_pair_style(host, totals, included, self.per_ev, coulomb)
        if self.places and host.comm.rank == 0:
            vector = host.array("extra_energies", shape=(max(self.places.values()),))
            for name, place in self.places.items():
                vector[place - 1] = self.per_ev * totals.terms.get(name, 0.0)

    def _read(self, path: str, entries: Entries) -> None:
        self.force_field = self.read(path, entries)
        self.entries, self._path, self._is_read, self._fixed_charge_run = entries, path, True, None

    def _on_layout_of(self, fix: ChargeFix, included: Bools, virial_by_atom: bool) -> Totals:
        assert fix.latest
        assert fix.plan
        step = fix.latest.step
        if not (step.problem and step.history):
            return Totals.of_no_atoms()
        try:
            tally = step.force_field_tally(virial_by_atom)
            if step.has_close_pair and fix.plan.lacks_levelling:
                tally += fix.plan.style.per_ev / self.per_ev * step.levelling_tally(virial_by_atom)
            totals = collect(step.problem.placement, tally)
        except QteError as error:
            fix.identity.name_by_ids(error)
            raise
        self.latest = Geometry(step.history.terms, step.problem.placement, self.host.ids[included])
        return totals

    def _at_fixed_charges(self, mirror: Mirror | None, included: Bools, virial_by_atom: bool) -> Totals:
        assert self.entries
        host, run = self.host, self._run_with(mirror)
        system = System(
            self.entries.kinds.of(host.types[included]),
            host.rows("x").compress(included, axis=0),
            *host.box(),
            charges=host.array("q")[included],
            tags=host.ids[included],
        )
        known = run.placement and run.placement.layout.elements
        totals = run.evaluate(system, virial_by_atom)
        if run.placement and totals.terms:
            self.latest = Geometry(run.terms, run.placement, host.ids[included])
            if (elements := run.placement.layout.elements) is not known:
                self._warn_about(names_of(elements, run.settings.parameters))
        return totals

    def _run_with(self, mirror: Mirror | None) -> FixedChargeRun:
        run, threads = self._fixed_charge_run, self.host.view.threads
        if not (run and run.settings.mirror == mirror and run.context.threads == threads):
            settings = Settings.plain(QEq(), self.parameters, SKIN, mirror, self.force_field)
            run = self._fixed_charge_run = FixedChargeRun(self.host.comm, settings, threads)
        return run

    def _warn_about(self, kinds: list[str]) -> None:
        assert self.force_field
        for message in self.force_field.warnings(kinds):
            if fix := self.charge_fix:  # which may have said the same
                fix.warn(message)
            else:
                self.host.log_once(message, is_warning=True)
