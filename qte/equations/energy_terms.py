"""The terms of U = (χ⁰ + Φ)·q + ½ q·H·q, which every model has. What gives forces is collective."""

from functools import partial

import numpy as np

from qte._types import Floats
from qte.equations.problem import Problem
from qte.interactions.field import potential
from qte.solvers.protocols import Solution
from qte.terms.model_term import ModelTerm, Role
from qte.terms.tally import Tally


def energy_terms(problem: Problem, solution: Solution) -> list[ModelTerm]:
    """All terms of U, given the solution's χ = χ⁰ + Φ + H q."""
    own = electrostatic_terms(problem, solution, problem.neutral_chi)
    return own + _external_terms(problem, solution.charges)


def electrostatic_terms(problem: Problem, solution: Solution, neutral_chi: Floats) -> list[ModelTerm]:
    """χ⁰·q + ½ q·H·q, given χ = neutral_chi + H q. An atom has its self energy and half its pairs'."""
    q, hardness = solution.charges, problem.hardness
    weighted, own = problem.space.weights * q, hardness.own_hardness * q
    # χ has the cores' potential too, which counts in full.
    from_others = solution.electronegativities - neutral_chi - own + hardness.core_potential
    return [
        ModelTerm("self", Role.ELECTROSTATICS, weighted * (problem.chi + own / 2)),
        ModelTerm("coulomb", Role.ELECTROSTATICS, weighted * from_others / 2, partial(hardness.forces, q)),
    ]


def electrostatic_forces(problem: Problem, q: Floats) -> Tally:
    """The forces of H and the field, at fixed charges."""
    forces, field = problem.hardness.forces(q), problem.own_field
    return forces if field is None else forces + _field_forces(problem, field, q, virial_by_atom=False)


def _external_terms(problem: Problem, q: Floats) -> list[ModelTerm]:
    """Σ q Φ, in one term for the settings' field and one for the rest."""
    terms, field, weighted = [], problem.own_field, problem.space.weights * q
    of_field = 0.0 if field is None else potential(field, problem.placement.positions)
    if field is not None:
        forces = partial(_field_forces, problem, field, q)
        terms.append(ModelTerm("field", Role.FIELD, weighted * of_field, forces))
    if problem.has_potential:
        rest = problem.neutral_chi - problem.chi - of_field
        terms.append(ModelTerm("potential", Role.POTENTIAL, weighted * rest))
    return terms


def _field_forces(problem: Problem, field: Floats, q: Floats, virial_by_atom: bool) -> Tally:
    forces = np.outer(problem.space.weights * q, field)
    return Tally.of_external_forces(problem.placement, forces, virial_by_atom)
