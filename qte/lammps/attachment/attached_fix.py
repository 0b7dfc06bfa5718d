"""The compiled fix with a user's own Equilibrator."""

from dataclasses import replace

import numpy as np

from qte._run.run import Run
from qte._run.totals import collect
from qte._types import Bools, Floats
from qte.errors import QteWarning
from qte.force_fields.force_field import ForceField
from qte.lammps import refusals
from qte.lammps.attachment import properties
from qte.lammps.attachment.coupling import Coupling
from qte.lammps.compiled.host import Host
from qte.lammps.fix.charge_fix import ChargeFix
from qte.lammps.fix.identity import CHARGE, KEY, POSITION, START
from qte.lammps.fix.kinds import Kinds
from qte.lammps.fix.plan import Plan, plan_added_terms
from qte.lammps.pair_traits import PairTraits
from qte.lammps.setup import Setup
from qte.terms.model_term import WHOLE


class AttachedFix(ChargeFix):
    """It solves with the coupling's run, and leaves the results there and in the atoms' properties."""

    def __init__(self, host: Host, coupling: Coupling, kinds: Kinds) -> None:
        super().__init__(host, coupling.run.settings.model)
        self._coupling, self._kinds = coupling, kinds
        self._planned_for = coupling.run.settings
        self._are_results = False  # whether the present charges are those of the equilibrator's history

    @property
    def own_run(self) -> Run | None:
        return self._coupling.run if self._coupling.run.history else None

    def tell(self, warning: QteWarning) -> None:
        self._coupling.warn(warning)

    def expects_charges(self) -> bool:
        return self._are_results

    def can_take(self, force_field: ForceField, entries: list[str | None]) -> bool:
        """Whether the equilibrator has been made with the same force field."""
        settings, kinds = self._coupling.run.settings, self._kinds.names
        if not (own := settings.force_field) or settings.has_own_electrostatics:
            return False
        names = [kind and own.entry_name(kind).lower() for kind in kinds]
        has_same_entries = names == [entry and entry.lower() for entry in entries]
        return has_same_entries and own.with_kinds({}) == force_field.with_kinds({})

    def note_failure(self, failure: BaseException) -> None:
        super().note_failure(failure)
        self._coupling.note_failure(failure)

    def start(self) -> None:
        coupling, setup = self._coupling, self.host.setup()
        refusals.check_box(setup)
        self._are_results = self.own_run is not None
        super().start()
        style = self.prepare_run().style
        for message in style.warnings():
            self.warn(message)
        settings = coupling.run.settings
        coupling.warn_of_parameters(
            style.differing_types(settings, self._kinds.names), style.differing_form(settings)
        )
        # The electrostatics end with the attachment, but for COMB3, whose bonds depend on the charges.
        self.host.view.clears_charges = not style.is_charge_model

    def begin_anew(self, setup: Setup) -> None:
        """Take in the atoms. Their properties may tell of an earlier attachment, also before a restart."""
        identity, comm, history = self.identity, self.host.comm, self._coupling.run.history
        known = self._recall_from_properties()
        tags = history.placement.layout.tags if history else np.empty(0)
        n_known, n_remembered = comm.sum([(known & np.isfinite(self._property("d_qte"))).sum(), len(tags)])
        if n_known:
            self.assume_accepted(int(n_known))
        elif n_remembered:  # the history knows the atoms by their IDs, if at all
            identity.register(~known)
        highest_tag = int(comm.highest(tags.max(initial=0)))
        if self.model.has_history and not n_known and highest_tag > identity.highest_key:
            self.warn(
                "the equilibrator's history has atoms that LAMMPS has not: is it of this system and step?"
            )
        identity.highest_key = max(identity.highest_key, highest_tag)

    def _recall_from_properties(self) -> Bools:
        """Fill the columns of the atoms whose ID and charge are as they were left, and tell which those are.

        `unfix qte` has left q at 0, a failure d_qte at NaN, and release 0.1.0 no keys but the IDs.
        """
        q, columns, ids = self.identity.charges, self.identity.columns, self.host.ids
        last, start, keys = (self._property(name) for name in ("d_qte", "d_qte_start", "d_qte_key"))
        known = (self._property("d_qte_id") == ids) & ((q == 0) | (q == last))
        q[known] = np.nan_to_num(last[known])
        columns[known, KEY] = np.where(keys > 0, keys, ids)[known]
        columns[known, START], columns[known, CHARGE] = start[known], q[known]
        columns[known, POSITION] = self._property("d2_qte_position")[known]
        self.identity.highest_key = int(self.host.comm.highest(columns[:, KEY].max(initial=0)))
        return known

    def make_plan(self, style: PairTraits) -> Plan:
        coupling = self._coupling
        coupling.check_set_up()
        run, kinds = coupling.run, self._kinds
        self._planned_for = settings = run.settings
        has_them = style.has_electrostatics_of(settings) and not style.differing_types(settings, kinds.names)
        style.check_force_field(settings)
        own = self.host.listener(style.pair.serial)
        is_shared = bool(own and own.force_field) and self.can_take(own.force_field, own.entries.names)
        terms = plan_added_terms(run, style, kinds, supplies_plain=not has_them)
        return Plan(run, style, kinds, terms, shares_layout=is_shared)

    def evaluate(self) -> None:
        if (
            self._planned_for is not self._coupling.run.settings
        ):  # assigned to, and `pre no` hides the new run
            self.prepare_run()
        super().evaluate()
        assert self.latest
        columns, ids = self.identity.columns, self.host.ids
        self._are_results = False
        result = self.latest.step.result
        chi = self._for_all_atoms(result.electronegativities)
        self._coupling.result = replace(
            result,
            charges=self.identity.charges.copy(),
            electronegativities=chi,
            energies=self._for_all_atoms(result.energies),
        )
        self._coupling.ids = ids.astype(np.int64)
        for name, values in [
            ("d_qte", columns[:, CHARGE]),
            ("d_qte_start", columns[:, START]),
            ("d_qte_key", columns[:, KEY]),
            ("d_qte_id", ids),
            ("d2_qte_position", columns[:, POSITION]),
        ]:
            self._property(name)[:] = values

    def finish(self) -> None:
        """Give the run's last result its forces. They cost a pass over the pairs, so no other has them."""
        super().finish()
        step, result = self.latest and self.latest.step, self._coupling.result
        if not (result and step and step.problem and step.outcome):
            return
        if self.model.has_forces and not step.problem.supplied:
            totals = collect(step.problem.placement, step.model_tally(WHOLE))
            forces = self._for_all_atoms(totals.forces)
            self._coupling.result = replace(result, forces=forces, stress=totals.stress)

    def _for_all_atoms(self, values: Floats) -> Floats:
        """The values for all of this rank's atoms, with zeros for those that take no part."""
        assert self.latest
        whole = np.zeros((len(self.latest.included), *values.shape[1:]))
        whole[self.latest.included] = values
        return whole

    def _property(self, name: str) -> Floats:
        return properties.of_atoms(self._coupling.lmp, name)
