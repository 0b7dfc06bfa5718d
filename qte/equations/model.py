"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, cast

from qte._types import Floats
from qte.equations.couplings import Couplings
from qte.equations.memory import Memory
from qte.equations.problem import Problem
from qte.interactions.coulomb import Coulomb
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.space import PartialSum
from qte.parameters import Parameters
from qte.solvers.protocols import Solution
from qte.terms.model_term import ModelTerm

Network = tuple[type[PairOperator], Table]


@dataclass(slots=True)
class Outcome:
    """What a model has found. It changes no history itself, so that a call can still fail after it."""

    solution: Solution
    terms: list[ModelTerm]  # they add up to the model's energy
    memory: Memory = field(default_factory=Memory)  # for the next call
    heat: float | PartialSum = 0.0
    # δq for a change δχ of the free atoms' χ⁰, by one further solve. Models with a history have none.
    response: Callable[[Floats], Floats] | None = None
    couplings: Callable[[], Couplings] | None = None  # None stands for those of χ = χ⁰ + Φ + H q
    # ∂E/∂q⁰_i in V, for a change of an atom's starting charge. None stands for the solution's χ.
    level: Callable[[], Floats | float] | None = None


class Model(ABC):
    """A frozen dataclass of options. It must have `equilibrate`, and state the facts that have no default.

    The options are public. The members below are not: they are the protocol between a model and its run.
    """

    names: ClassVar[tuple[str, ...]]  # the first is stored in restart files

    # These have no default, since a wrong one would give wrong numbers in silence.
    has_history: ClassVar[bool]  # the charges depend on earlier calls
    keeps_starting_charges: ClassVar[bool]  # each atom's starting charge counts, and not only their sum
    adds_energy: ClassVar[bool]  # even without a field, its energy is not just χ⁰·q + ½ q·H·q
    uses_elements: ClassVar[bool]  # it needs an atom's element, as for its orbital, besides the parameters

    needs_fragments: ClassVar[bool] = False  # it needs a label for each atom
    averages_potential: ClassVar[bool] = False  # over overlapping atoms, so that a field may be periodic
    is_metallic: ClassVar[bool] = False  # charge flows at any distance until the potential is level
    is_part_of_reaxff: ClassVar[bool] = False  # ReaxFF defines its added energy, in the self energy's unit

    def __init_subclass__(cls) -> None:
        if missing := [name for name in Model.__annotations__ if not hasattr(cls, name)]:
            raise TypeError(f"the model {cls.__name__} must state {', '.join(missing)}")

    @classmethod
    def option_names(cls, only_required: bool = False) -> list[str]:
        """The arguments of the class, or those of them that have no default."""
        options = fields(cast(Any, cls))
        return [option.name for option in options if not only_required or option.default is MISSING]

    @abstractmethod
    def equilibrate(self, problem: Problem) -> Outcome:
        """Solve for the charges at one geometry. Collective."""

    def network(self, parameters: Parameters, symbols: list[str]) -> Network | None:
        """The pair sum that the model needs besides H."""
        return None

    def check(self, parameters: Parameters, coulomb: Coulomb, total_charge: float | None) -> None:
        """Refuse settings that the model cannot work with."""
        return None

    def allows_float32_storage(self, tolerance: float | None) -> bool:
        """Whether matrices stored as float32 still meet the tolerance. They do with `Problem.refine`."""
        return True

    @property
    def has_forces(self) -> bool:
        return True

    @property
    def quadratic_only(self) -> str | None:
        """The name of the model or its option, if that needs an energy that is quadratic in the charges."""
        return None

    @property
    def flow_rate(self) -> float | None:
        """μ in e/(V fs), if the charges flow in real time."""
        return None

    @property
    def needs_dt(self) -> bool:
        return self.flow_rate is not None

    @property
    def ledger_exchange(self) -> str | None:
        """How the model's ledger travels, if it has one."""
        return None
