"""QTE+: as QTE, but charge returns when the overlap that carried it fades."""

from dataclasses import dataclass

from qte._checks import one_of
from qte.models.qte import QTE
from qte.parallel.ledger import EXCHANGES


@dataclass(frozen=True)
class QTEPlus(QTE):
    """Starts from q⁰_i + Σ_j a_ij p_ij, with today's a and a ledger p of all past transfers.

    `ledger` says how p reaches other ranks at a list rebuild: "allgather", "migrate" or "auto".
    """

    ledger: str = "auto"
    names = ("qte+",)

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("ledger", self.ledger, EXCHANGES)

    @property
    def ledger_exchange(self) -> str:
        return self.ledger
