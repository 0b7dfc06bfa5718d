"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

from qte._types import Floats
from qte.equations.problem import Problem
from qte.interactions.coulomb import Coulomb
from qte.interactions.forces import Forces
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parameters import Parameters
from qte.solvers.protocols import Solution

Network = tuple[type[PairOperator], Table]


@dataclass(slots=True)
class Outcome:
    """A model changes no history itself, so that a call can still fail after it."""

    solution: Solution
    energy: float
    forces: Callable[[], Forces]
    memory: dict[str, Floats] = field(default_factory=dict)  # per-atom arrays for the next call


class Model(ABC):
    """A frozen dataclass of options. Only `equilibrate` is required.

    The options are public. The members below are the protocol between a model and the rest of qte, and are not.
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
    def ledger_exchange(self) -> str | None:
        """How the model's ledger travels, if it has one."""
        return None
