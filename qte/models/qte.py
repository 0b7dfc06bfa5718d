"""QTE (Gergs, Schmidt, Mussenbrock and Trieschmann): charge flows only where orbitals overlap."""

from dataclasses import dataclass

import numpy as np

from qte._checks import positive, settle
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.overlap import Overlap
from qte.models.problem import Model, Outcome, Problem
from qte.solvers.damped import damp
from qte.solvers.implicit import relax
from qte.solvers.protocols import Solution


@dataclass(frozen=True)
class QTE(Model):
    """Starts from the last charges, so a fragment keeps the charge it left with.

    `relaxation` is τ in e/V for the implicit solver; None gives the paper's damped dynamics.
    """

    relaxation: float | None = None
    overlap: Overlap | None = None

    def __post_init__(self) -> None:
        if self.relaxation is not None:
            settle(self, relaxation=positive("relaxation", self.relaxation))
        if not isinstance(self.overlap, Overlap | None):
            raise InputError(f"overlap must be a qte.Overlap, not {self.overlap!r}")
        settle(self, overlap=self.overlap or Overlap())

    @property
    def _overlap(self) -> Overlap | None:
        return self.overlap

    def _equilibrate(self, problem: Problem) -> Outcome:
        start, warnings = with_total_charge(problem, problem.recall("charges", problem.initial_charges))
        solution, _ = self._flow(problem, start)
        return Outcome(solution, {"charges": solution.charges}, warnings=warnings)

    def _flow(self, problem: Problem, start: Floats) -> tuple[Solution, Floats]:
        """Let charge flow as q = start − L u, and return u too."""
        assert problem.laplacian is not None
        given = problem.space, problem.hardness, problem.laplacian, start, problem.chi(start)
        if self.relaxation is None:
            return damp(*given, problem.stop(1e-3, max_iterations=100_000))
        # A charge is off by at most about τ · residual, and such errors add up from call to call.
        tolerance = float(np.clip(1e-7 / self.relaxation, 1e-12, 1e-6))
        return relax(*given, problem.stop(tolerance, max_iterations=10_000), self.relaxation)


def with_total_charge(problem: Problem, charges: Floats) -> tuple[Floats, list[str]]:
    """Spread evenly what the charges lack of the requested total."""
    if problem.total_charge is None:
        return charges, []
    share = (problem.total_charge - problem.space.total(charges)) / problem.space.size
    warning = (
        f"total_charge differs from the sum of the starting charges, so {share:.3g} e is added to every atom. "
        "Separate fragments keep their shares: to say where the charge sits, set initial charges instead"
    )
    return charges + share, [warning] if abs(share) * problem.space.size > 1e-6 else []
