"""What QTPIE and QEqR share: electronegativities that count only against overlapping neighbours."""

from dataclasses import replace
from functools import partial

import numpy as np

from qte._types import Floats
from qte.equations.couplings import Couplings, differentiate_along
from qte.equations.energy_terms import electrostatic_terms
from qte.equations.equalisation import Equalisation
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.interactions.averages import Averages
from qte.solvers.protocols import identity
from qte.terms.model_term import ModelTerm, Role
from qte.terms.tally import Tally, add_up


def solve_with_averages(problem: Problem, solver: str, *, averages_chi: bool, normalised: bool) -> Outcome:
    """QEq with ⟨χ⁰ + Φ⟩ if `averages_chi`, or else χ⁰ + ⟨Φ⟩, in the place of χ⁰ + Φ."""
    averages, zero = problem.network, np.zeros_like(problem.chi)
    assert isinstance(averages, Averages)
    averages.fill(problem.xyz, normalised)
    # The average is linear, so it has a part for each term: its name, role, per-atom values and field.
    sources: list[tuple[str, Role, Floats, Floats | None]] = []
    if averages_chi:
        sources.append(("averaging", Role.MODEL, problem.chi, None))
    if problem.conditions.field is not None:
        sources.append(("field", Role.FIELD, zero, problem.conditions.field))
    if problem.has_potential:
        sources.append(("potential", Role.POTENTIAL, problem.user_potential, problem.engine_field))
    # What each adds to χ⁰. ⟨χ⁰⟩ takes the place of χ⁰.
    shifts = [
        averages.average(values, field) - (problem.chi if role is Role.MODEL else 0)
        for _, role, values, field in sources
    ]
    chi = sum(shifts, problem.chi)

    equalisation, energy = Equalisation(problem, solver), problem.energy_function(chi)
    solution = equalisation.solve(energy, equalisation.start())
    q = solution.charges
    terms = electrostatic_terms(problem, solution, chi) + [
        ModelTerm(name, role, problem.space.weights * q * shift, partial(averages.forces, values, field, q))
        for (name, role, values, field), shift in zip(sources, shifts, strict=True)
    ]

    def adjoint_forces(_: Floats, adjoint: Floats) -> Tally:
        through_averages = add_up(averages.forces(values, field, adjoint) for *_, values, field in sources)
        return differentiate_along(problem.hardness.forces, q, adjoint) + through_averages

    def couplings() -> Couplings:
        by_chi = averages.apply_transpose if averages_chi else identity
        return Couplings(adjoint_forces, hardness=q, chi=by_chi, potential=averages.apply_transpose)

    return replace(equalisation.conclude(energy, solution, terms), couplings=couplings)
