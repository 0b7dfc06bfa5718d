"""QTE (Gergs, Schmidt, Mussenbrock and Trieschmann): charge flows only where orbitals overlap."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qte._checks import positive, settle
from qte._types import Floats
from qte.equations.model import Model, Network, Outcome
from qte.equations.options import checked_overlap
from qte.equations.problem import Problem
from qte.interactions.laplacian import Laplacian
from qte.interactions.overlap import Overlap, overlap_table
from qte.parameters import Parameters
from qte.solvers.damped import damp
from qte.solvers.implicit import relax
from qte.solvers.landscapes import Landscape
from qte.solvers.protocols import Solution

DAMPED_TOLERANCE = 1e-3  # V


@dataclass(frozen=True)
class QTE(Model):
    """Starts from the last charges, so a fragment keeps the charge it left with.

    `relaxation` is τ in e/V for the implicit solver; None gives the paper's damped dynamics.
    """

    relaxation: float | None = None
    overlap: Overlap | None = None
    names = ("qte",)
    has_history = True

    def __post_init__(self) -> None:
        if self.relaxation is not None:
            settle(self, relaxation=positive("relaxation", self.relaxation))
        settle(self, overlap=checked_overlap(self.overlap))

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        return Laplacian, overlap_table(checked_overlap(self.overlap), parameters, symbols)

    def allows_single_precision(self, tolerance: float | None) -> bool:
        return self.relaxation is None and (tolerance or DAMPED_TOLERANCE) >= 1e-4

    def equilibrate(self, problem: Problem) -> Outcome:
        _, solution, energy = self._flow(problem, "charges")
        return Outcome(
            solution, energy, partial(problem.forces, solution.charges), {"charges": solution.charges}
        )

    def _flow(self, problem: Problem, remembered: str) -> tuple[Floats, Solution, float]:
        """Let charge flow as q = start − L u. The start is the atoms' own charges, which are returned too,
        plus what a ledger has booked."""
        laplacian = problem.network
        assert isinstance(laplacian, Laplacian)
        own = problem.with_frozen(problem.recall(remembered, problem.initial_charges))
        own = problem.with_total(own, problem.conditions.total_charge)
        start = own + laplacian.fill(problem.xyz, problem.frozen, problem.ledger)

        tau, space = self.relaxation, problem.space
        landscape: Landscape = (problem.quadratic if tau else problem.landscape)(problem.neutral_chi)
        chi = landscape.chi(start)
        if landscape.must_be_convex:
            problem.conditioner.current(
                problem.free, partial(problem.conditioner.neutral_curvature, problem.free)
            )
        if tau is None:
            solution = damp(space, landscape, laplacian, start, chi, problem.stop(DAMPED_TOLERANCE, 100_000))
        else:
            # A charge is off by at most about τ · residual, and such errors add up from call to call.
            stop = problem.stop(min(max(1e-7 / tau, 1e-12), 1e-6), max_iterations=10_000)
            solution = relax(space, problem.hardness, laplacian, tau, start, chi, np.zeros_like(start), stop)
            # u = τ χ is accurate across weak links too, where the residual says little about the solver's u.
            chi = solution.electronegativities
            solution = solution._replace(potential=tau * (chi - space.mean(chi)))
        return own, solution, problem.energy(landscape, solution)
