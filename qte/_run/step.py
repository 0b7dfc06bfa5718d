"""A solve that has not entered the history yet, and the terms that can be evaluated at its charges."""

from dataclasses import dataclass

from qte._run.history import History
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import QteWarning
from qte.result import Result
from qte.terms.model_term import Weights, tally_energies, tally_forces
from qte.terms.tally import Tally, add_up


@dataclass(frozen=True)
class Step:
    """Without atoms, or for a small molecule that was solved densely, there is only the result."""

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
