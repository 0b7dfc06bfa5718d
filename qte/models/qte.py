"""QTE (Gergs, Schmidt, Mussenbrock and Trieschmann): charge flows only where orbitals overlap."""

from dataclasses import dataclass, field

from qte._checks import positive, settle
from qte._precision import transfer_allows_float32
from qte.equations.model import Model, Network, Outcome
from qte.equations.options import validate_overlap
from qte.equations.problem import Problem
from qte.equations.transfer import DAMPED_TOLERANCE, RATE_TOLERANCE, Transfer
from qte.errors import InputError
from qte.interactions.laplacian import Laplacian
from qte.interactions.overlap import Overlap, overlap_table
from qte.parameters import Parameters


@dataclass(frozen=True)
class QTE(Model):
    """Starts from the last charges, so a fragment keeps the charge it left with.

    - rate: μ in e/(V fs), for dq/dt = −μ L χ. Each solve then needs `dt`, and the tolerance is in e.
    - relaxation: τ in e/V, for one implicit step a call.

    With neither, the charges follow the paper's damped dynamics.
    """

    relaxation: float | None = None
    overlap: Overlap | None = None
    rate: float | None = field(default=None, kw_only=True)
    names = ("qte",)
    has_history = True
    keeps_starting_charges = True
    adds_energy = False
    uses_elements = True

    def __post_init__(self) -> None:
        if self.relaxation is not None:
            settle(self, relaxation=positive("relaxation", self.relaxation))
        if self.rate is not None:
            settle(self, rate=positive("rate", self.rate))
        if self.rate and self.relaxation:
            raise InputError(
                "give either a rate or a relaxation, not both: a rate makes the relaxation rate × dt"
            )
        settle(self, overlap=validate_overlap(self.overlap))

    @property
    def flow_rate(self) -> float | None:
        return self.rate

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        return Laplacian, overlap_table(validate_overlap(self.overlap), parameters, symbols)

    def allows_float32_storage(self, tolerance: float | None) -> bool:
        default = RATE_TOLERANCE if self.rate else DAMPED_TOLERANCE
        return not self.relaxation and transfer_allows_float32(tolerance or default, bool(self.rate))

    def equilibrate(self, problem: Problem) -> Outcome:
        transfer = Transfer(problem)
        if self.rate:
            return transfer.solve_at_rate(self.rate)
        return transfer.solve_relaxed(self.relaxation) if self.relaxation else transfer.solve_damped()
