"""QTE+: as QTE, but charge returns when the overlap that carried it fades."""

from dataclasses import dataclass

from qte._checks import one_of
from qte.models.problem import Outcome, Problem
from qte.models.qte import QTE, with_total_charge
from qte.parallel.ledger import EXCHANGES


@dataclass(frozen=True)
class QTEPlus(QTE):
    """Starts from q⁰_i + Σ_j a_ij p_ij, with today's a and a ledger p of all past transfers.

    `ledger` says how p reaches other ranks at a list rebuild: "allgather", "migrate" or "auto".
    """

    ledger: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("ledger", self.ledger, EXCHANGES)

    @property
    def _ledger_exchange(self) -> str:
        return self.ledger

    def _equilibrate(self, problem: Problem) -> Outcome:
        assert problem.laplacian is not None
        assert problem.ledger is not None
        own, warnings = with_total_charge(
            problem, problem.recall("starting_charges", problem.initial_charges)
        )
        solution, u = self._flow(problem, own + problem.laplacian.transferred(problem.ledger))
        return Outcome(solution, {"starting_charges": own}, u, warnings)
