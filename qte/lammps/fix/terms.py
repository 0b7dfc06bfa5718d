"""The energy and forces that the pair style lacks, though it has the charges."""

from dataclasses import dataclass, replace

import numpy as np

from qte._run.inputs import Request
from qte._run.run import Run
from qte._run.step import Step
from qte._run.totals import Totals, collect
from qte._types import Floats, Ints
from qte.equations.problem import Problem
from qte.interactions.averages import Averages
from qte.lammps.fix.kinds import Kinds
from qte.system import System
from qte.terms.model_term import Role
from qte.terms.tally import Tally


@dataclass(frozen=True)
class AddedTerms:
    has_own: bool  # the model's own terms, and those of the equilibrator's field
    own_weight: float  # of those, where the pair style has a unit of its own for them
    has_plain: bool  # χ⁰·q + ½ q·H·q
    pair_style: tuple[Run, Kinds] | None  # evaluates the pair style's version of that, which qte's replaces

    @property
    def has_forces(self) -> bool:
        return self.has_own or self.has_plain

    def of(
        self, step: Step, system: System, types: Ints, potential: Floats | None, by_atom: bool
    ) -> list[Totals]:
        """`potential` is that of the fix's keyword. `by_atom` asks for each atom's virial."""
        if not (step.problem and step.outcome):
            return []
        q, placement = step.result.charges, step.problem.placement
        weights = {Role.MODEL: self.own_weight, Role.FIELD: self.own_weight}
        tally = step.model_tally(
            weights | {Role.ELECTROSTATICS: float(self.has_plain)}, virial_by_atom=by_atom
        )
        if potential is not None:
            to_owners = placement.send_to_owners
            tally += _potential_tally(step.problem, to_owners(potential), to_owners(q), by_atom)
        found = [collect(placement, tally)]
        if self.pair_style:
            run, kinds = self.pair_style
            held = replace(
                system, elements=kinds.of(types), charges=q, frozen=np.ones(len(q)), potential=None
            )
            theirs = run.attempt(held, Request())
            assert theirs.problem
            tally = theirs.model_tally({Role.ELECTROSTATICS: -1.0}, virial_by_atom=by_atom)
            found.append(collect(theirs.problem.placement, tally))
            run.accept(theirs)
        return found


def _potential_tally(problem: Problem, potential: Floats, q: Floats, virial_by_atom: bool) -> Tally:
    """Σ q Φ, which exerts no force; or Σ q ⟨Φ⟩, whose overlaps do. The energy of fix efield is LAMMPS's."""
    averages, weights = problem.network, problem.space.weights
    if not isinstance(averages, Averages):
        return Tally.of_energies("potential", weights * q * potential)
    energies = weights * q * averages.average(potential, None)
    return Tally.of_energies("potential", energies) + averages.forces(potential, None, q, virial_by_atom)
