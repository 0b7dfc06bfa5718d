"""QEqR (Lalli and Giusti): QEq in which a field acts only between overlapping atoms."""

from dataclasses import dataclass

from qte._checks import one_of, settle
from qte.equations.averaged import solve_with_averages
from qte.equations.equalisation import SOLVERS
from qte.equations.model import Model, Network, Outcome
from qte.equations.options import validate_overlap
from qte.equations.problem import Problem
from qte.interactions.averages import Averages
from qte.interactions.overlap import Overlap, overlap_table
from qte.parameters import Parameters


@dataclass(frozen=True)
class QEqR(Model):
    """Replaces Φ_i by Σ_j S_ij (Φ_i − Φ_j) / Σ_j S_ij. Without a field it is QEq."""

    overlap: Overlap | None = None
    solver: str = "cg"
    names = ("qeqr",)
    has_history = False
    keeps_starting_charges = False
    adds_energy = False
    uses_elements = True
    averages_potential = True

    def __post_init__(self) -> None:
        one_of("solver", self.solver, SOLVERS)
        settle(self, overlap=validate_overlap(self.overlap))

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        return Averages, overlap_table(validate_overlap(self.overlap), parameters, symbols)

    def equilibrate(self, problem: Problem) -> Outcome:
        return solve_with_averages(problem, self.solver, averages_chi=False, normalised=True)
