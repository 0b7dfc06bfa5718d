"""Split-charge equilibration (Nistor, Polihronov, Müser and Mosey), with bonds that fade with the overlap."""

from dataclasses import dataclass

from qte._checks import settle
from qte.equations.model import Model, Network, Outcome
from qte.equations.options import ByPair, pair_matrix, validate_by_pair, validate_overlap
from qte.equations.problem import Problem
from qte.equations.soft_bonds import SoftBonds
from qte.interactions.laplacian import Softness
from qte.interactions.overlap import Overlap, overlap_table
from qte.parameters import Parameters
from qte.parameters.kinds import elements_of


@dataclass(frozen=True)
class SQE(Model):
    """Bonds of softness S_ij² / κ_ij. The starting charges are the reference charges.

    bond_hardness: κ in V/e, one number or by pair as in {"C-O": 2.0}.
    """

    overlap: Overlap | None = None
    bond_hardness: ByPair = 1.0
    names = ("sqe",)
    has_history = False
    keeps_starting_charges = True
    adds_energy = True
    uses_elements = True

    def __post_init__(self) -> None:
        settle(self, overlap=validate_overlap(self.overlap))
        settle(self, bond_hardness=validate_by_pair("bond_hardness", self.bond_hardness))

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        overlap = overlap_table(validate_overlap(self.overlap), parameters, symbols)
        return Softness, overlap.raise_to_power(
            "bond softness",
            2,
            1 / pair_matrix("bond_hardness", self.bond_hardness, elements_of(symbols, parameters)),
        )

    def equilibrate(self, problem: Problem) -> Outcome:
        reference = problem.spread_to_total(problem.initial_charges, problem.conditions.total_charge)
        return SoftBonds(problem, reference).outcome()
