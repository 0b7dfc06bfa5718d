"""What QTPIE and QEqR share: electronegativities that count only against overlapping neighbours."""

from dataclasses import replace

import numpy as np

from qte._types import Floats
from qte.equations.couplings import Couplings, polarised, unchanged
from qte.equations.equalisation import Equalisation
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.interactions.averages import Averages
from qte.interactions.forces import Term


def with_averages(problem: Problem, solver: str, *, averages_chi: bool, normalised: bool) -> Outcome:
    """QEq with ⟨χ⁰ + Φ⟩ if `averages_chi`, or else χ⁰ + ⟨Φ⟩, in the place of χ⁰ + Φ."""
    kept, averaged = (0.0, problem.chi) if averages_chi else (problem.chi, 0.0)
    averages = problem.network
    assert isinstance(averages, Averages)

    def effective(potential: Floats, field: Floats | None) -> Floats:
        field = np.zeros(3) if field is None else field
        return kept + averages.averaged(problem.xyz, averaged + potential, field, normalised)

    chi = effective(problem.user_potential, problem.polarising_field)
    outcome = Equalisation(problem, solver).outcome(problem.landscape(chi))
    q = outcome.solution.charges

    def added() -> Term:
        is_polarised = problem.engine_field is not None or "potential" in problem.placement.batch.extras
        own = effective(np.zeros_like(q), problem.conditions.field) if is_polarised else chi
        return Term(problem.space.dot(q, own - problem.chi), averages.forces(q))

    def couplings() -> Couplings:
        return Couplings(
            lambda _, adjoint: polarised(problem.hardness.forces, q, adjoint) + averages.forces(adjoint),
            hardness=q,
            chi=averages.transposed if averages_chi else unchanged,
            potential=averages.transposed,
        )

    return replace(
        outcome,
        forces=lambda: problem.hardness.forces(q) + averages.forces(q),
        added=added,
        couplings=couplings,
    )
