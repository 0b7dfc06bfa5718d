"""What a model is given at one geometry, and what it hands back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from qte._types import Floats
from qte.interactions.hardness import Hardness
from qte.interactions.laplacian import Laplacian
from qte.interactions.overlap import Overlap
from qte.parallel.ledger import Ledger
from qte.parallel.space import Space
from qte.solvers.protocols import Solution
from qte.solvers.stopping import Stop


@dataclass(frozen=True)
class Problem:
    space: Space
    hardness: Hardness
    laplacian: Laplacian | None
    ledger: Ledger | None
    neutral_chi: Floats  # χ⁰ + Φ
    curvature: float  # the lowest eigenvalue of H at fixed total charge, roughly
    initial_charges: Floats  # as the caller passed them this time
    total_charge: float | None  # in the weights of `space`
    memory: dict[str, Floats]  # what the model kept last time, NaN for new atoms
    tolerance: float | None
    max_iterations: int | None

    def chi(self, charges: Floats) -> Floats:
        return self.neutral_chi + self.hardness(charges)

    def recall(self, name: str, default: Floats) -> Floats:
        """A remembered array, with the default for atoms that are new."""
        kept = self.memory.get(name, default)
        return np.where(np.isnan(kept), default, kept)

    def stop(self, tolerance: float, max_iterations: int) -> Stop:
        """The caller's stopping rule, or else these defaults."""
        return Stop(
            tolerance if self.tolerance is None else self.tolerance,
            max_iterations if self.max_iterations is None else self.max_iterations,
        )


@dataclass(frozen=True)
class Outcome:
    """A model changes no history itself, so that a call can still fail after it."""

    solution: Solution
    memory: dict[str, Floats]
    potential: Floats | None = None  # u, for the ledger
    warnings: list[str] = field(default_factory=list)


class Model(ABC):
    @abstractmethod
    def _equilibrate(self, problem: Problem) -> Outcome: ...

    @property
    def _overlap(self) -> Overlap | None:
        """The overlap of the model's Laplacian, if it has one."""
        return None

    @property
    def _ledger_exchange(self) -> str | None:
        """How the model's ledger travels, if it has one."""
        return None
