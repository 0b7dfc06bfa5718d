"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

from qte._types import Floats
from qte.equations.couplings import Couplings
from qte.equations.problem import Problem
from qte.interactions.coulomb import Coulomb
from qte.interactions.forces import Forces, Term
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.space import Share
from qte.parameters import Parameters
from qte.solvers.protocols import Solution

Network = tuple[type[PairOperator], Table]


@dataclass(slots=True)
class Outcome:
    """A model changes no history itself, so that a call can still fail after it."""

    solution: Solution
    energy: float | Share  # a share spares a reduction
    forces: Callable[[], Forces]
    memory: dict[str, Floats] = field(default_factory=dict)  # per-atom arrays for the next call
    heat: float | Share = 0.0
    # What the model and the settings' field add to χ⁰·q + ½ q·H·q, for an engine that has those two already.
    # None stands for the field's Σ q Φ alone.
    added: Callable[[], Term] | None = None
    # δq for a change δχ of the free atoms' χ⁰, by one further solve. Models with a history have none.
    response: Callable[[Floats], Floats] | None = None
    couplings: Callable[[], Couplings] | None = None  # None stands for those of χ = χ⁰ + Φ + H q


class Model(ABC):
    """A frozen dataclass of options. Only `equilibrate` is required.

    The options are public. The members below are not: they are the protocol between a model and its run.
    """

    names: ClassVar[tuple[str, ...]]  # the first is stored in restart files
    has_history: ClassVar[bool] = False  # whether the charges depend on earlier calls

    @abstractmethod
    def equilibrate(self, problem: Problem) -> Outcome: ...

    def network(self, parameters: Parameters, symbols: list[str]) -> Network | None:
        """The pair sum that the model needs besides H."""
        return None

    def check(self, parameters: Parameters, coulomb: Coulomb, total_charge: float | None) -> None:
        """Refuse settings that the model cannot work with."""
        return None

    def allows_single_precision(self, tolerance: float | None) -> bool:
        """Whether matrices stored as float32 still meet the tolerance. They do with `Problem.refined`."""
        return True

    @property
    def has_forces(self) -> bool:
        return True

    @property
    def needs_dt(self) -> bool:
        return False

    @property
    def ledger_exchange(self) -> str | None:
        """How the model's ledger travels, if it has one."""
        return None
