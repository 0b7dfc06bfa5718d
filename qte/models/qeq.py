"""QEq (Rappé and Goddard) and EEM (Mortier): charge flows at any distance."""

import math
from dataclasses import dataclass

import numpy as np

from qte.models.problem import Model, Outcome, Problem
from qte.solvers import extrapolation
from qte.solvers.projected_cg import minimise


@dataclass(frozen=True)
class QEq(Model):
    """Minimises U = χ⁰·q + ½ q·H·q at fixed total charge."""

    def _equilibrate(self, problem: Problem) -> Outcome:
        space, hardness = problem.space, problem.hardness
        unknown = np.full((len(problem.neutral_chi), extrapolation.ORDERS), np.nan)
        differences = problem.recall("differences", unknown)
        total = space.total(problem.initial_charges) if problem.total_charge is None else problem.total_charge
        charges = extrapolation.guess(space, differences)
        charges += (total - space.total(charges)) / space.size

        # A charge is off by about residual / curvature. Powers of two hide the estimate's rounding.
        tolerance = 2.0 ** math.floor(math.log2(np.clip(3e-6 * problem.curvature, 1e-12, 1e-5)))
        stop = problem.stop(tolerance, max_iterations=5000)
        solution = minimise(space, hardness, 1 / hardness.diagonal, charges, problem.chi(charges), stop)
        return Outcome(solution, {"differences": extrapolation.extended(differences, solution.charges)})
