"""What QTPIE and QEqR share: electronegativities that count only against overlapping neighbours."""

from dataclasses import replace

import numpy as np

from qte._types import Floats
from qte.equations.equalisation import Equalisation
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.interactions.averages import Averages


def with_averages(
    problem: Problem, solver: str, kept: Floats | float, averaged: Floats | float, normalised: bool
) -> Outcome:
    """QEq with kept + ⟨averaged + Φ⟩ in the place of χ⁰ + Φ."""
    averages, field = problem.network, problem.conditions.field
    assert isinstance(averages, Averages)
    values = averaged + problem.user_potential
    chi = kept + averages.averaged(problem.xyz, values, np.zeros(3) if field is None else field, normalised)
    outcome = Equalisation(problem, solver).outcome(problem.landscape(chi))
    q = outcome.solution.charges
    return replace(outcome, forces=lambda: problem.hardness.forces(q) + averages.forces(q))
