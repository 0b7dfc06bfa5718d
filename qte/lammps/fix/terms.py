"""The energy and forces that the pair style lacks, though it has the charges."""

from dataclasses import dataclass

from qte._run.step import Step
from qte._run.totals import Totals, collect
from qte._types import Floats, Ints
from qte.equations.problem import Problem
from qte.interactions.averages import Averages
from qte.lammps.fix.replaced import ReplacedElectrostatics
from qte.terms.model_term import Role
from qte.terms.tally import Tally


@dataclass(frozen=True)
class AddedTerms:
    has_own: bool  # the model's own terms, and those of the equilibrator's field
    own_weight: float  # of those, where the pair style has a unit of its own for them
    has_plain: bool  # χ⁰·q + ½ q·H·q
    replaced: ReplacedElectrostatics | None  # the pair style's version of that

    @property
    def has_forces(self) -> bool:
        return self.has_own or self.has_plain

    def evaluate(self, step: Step, types: Ints, potential: Floats | None, by_atom: bool) -> list[Totals]:
        """The totals of the terms, given the types and the fix's `potential` of the included atoms.

        `by_atom` asks for each atom's virial. Collective.
        """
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
        if self.replaced:
            found.append(self.replaced.evaluate(step.problem, step.outcome.solution.charges, types, by_atom))
        return found


def _potential_tally(problem: Problem, potential: Floats, q: Floats, virial_by_atom: bool) -> Tally:
    """Σ q Φ, which exerts no force; or Σ q ⟨Φ⟩, whose overlaps do. The energy of fix efield is LAMMPS's."""
    averages, weights = problem.network, problem.space.weights
    if not isinstance(averages, Averages):
        return Tally.of_energies("potential", weights * q * potential)
    energies = weights * q * averages.average(potential, None)
    return Tally.of_energies("potential", energies) + averages.forces(potential, None, q, virial_by_atom)
