"""A force field at charges that someone else has set."""

from typing import TYPE_CHECKING

from qte._run.inputs import Request, validate
from qte._run.settings import Settings
from qte._run.totals import Totals, collect
from qte._types import Ints
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parallel.placement import Placement, first_placement, next_placement
from qte.parameters.kinds import names_of
from qte.system import System
from qte.terms.tally import add_up
from qte.terms.term import Term

if TYPE_CHECKING:
    from ase import Atoms


class FixedChargeRun:
    """Keeps a layout and the force field's terms from call to call, but no H. All ranks call it together.

    Of the settings only the force field, the labels of the parameters, the mirror and the skin count.
    """

    def __init__(self, comm: Communicator, settings: Settings, threads: int) -> None:
        assert settings.force_field
        self.settings, self.context = settings, Context(comm, settings.mirror, settings.skin, threads)
        self._force_field = settings.force_field
        self.placement: Placement | None = None
        self.terms: list[Term] = []  # at the last geometry

    def evaluate(self, atoms: "Atoms | System", virial_by_atom: bool = False) -> Totals:
        """Energy, forces and virial. Each rank passes its own atoms, with their charges."""
        comm, last = self.context.comm, self.placement
        inputs = validate(comm, atoms, Request(dt=0.0), self.settings, last, None)
        if not inputs.has_atoms:
            return Totals.of_no_atoms()
        batch, self.placement = inputs.batch, None  # after a failure, all is made anew
        if last is None:
            placement = first_placement(self.context, batch, self._reach)
        else:
            placement, _ = next_placement(last, batch, self._reach)
        layout = placement.layout
        if last is None or layout is not last.layout:
            self.terms = []  # frees the old ones first
            self.terms = self._force_field.terms(
                layout, self._kinds(layout.elements), with_electrostatics=True
            )
        xyz = layout.coordinates(placement.positions, batch.lattice)
        q = placement.send_to_owners(batch.charges)
        for term in self.terms:
            term.move_to(placement, xyz)
        totals = collect(placement, add_up(term.tally(q, virial_by_atom) for term in self.terms))
        self.placement = placement
        return totals

    def _kinds(self, elements: Ints) -> list[str]:
        return names_of(elements, self.settings.parameters)

    def _reach(self, elements: Ints) -> float:
        return self._force_field.reach(self._kinds(elements))
