"""The derivatives of a weighted sum of the charges, and of the energy, by the inputs of a solve."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qte._run.checks import validate_atoms, validate_per_atom
from qte._run.inputs import Request
from qte._run.run import Run
from qte._run.step import Step
from qte._run.totals import collect
from qte._types import Floats
from qte.equations.couplings import Couplings, differentiate_along
from qte.equations.energy_terms import electrostatic_forces
from qte.equations.model import Model, Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.result import Derivatives
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms


def require_derivatives(model: Model) -> None:
    if model.has_history:
        raise InputError(
            f"the charges of {model.names[0]} depend on its history, not on this geometry alone, so they "
            "have no derivatives: choose a model without a history"
        )
    if not model.has_forces:
        raise InputError("the charge-dependent hydrogen minimises no energy, so it has no derivatives")


def pullback(run: Run, atoms: "Atoms | System", weights: ArrayLike) -> Derivatives:
    """The derivatives of Σ weights_i q_i. Every rank passes all atoms and gets all derivatives."""
    comm = run.comm
    require_derivatives(run.settings.model)
    with comm.agree():
        given = validate_per_atom(validate_atoms(atoms, run.settings.parameters), "weight", weights)
    if comm.find_differences(weights=given):
        raise InputError("the ranks passed different weights to pullback")
    step = run.attempt(atoms, Request(is_whole=True))
    run.warn(step, stacklevel=4)
    problem, outcome = step.problem, step.outcome
    if problem is None or outcome is None:
        return Derivatives(np.empty((0, 3)), np.zeros((3, 3)), np.empty(0), np.empty(0), np.empty(0))
    if outcome.response is None:
        raise InputError(
            "pullback needs an energy that is quadratic in the charges, unlike this force field's"
        )

    # At unit size the tolerance keeps its meaning, and λ is comparable to the charges.
    placement, scale = problem.placement, np.abs(given).max() or 1.0
    g = placement.send_to_owners(given[comm.slice_of(len(given))] / scale) / problem.space.weights
    with comm.profile.phase("solver"):
        adjoint = outcome.response(g)
    couplings = _couplings(problem, outcome)
    with comm.profile.phase("forces"):
        totals = collect(placement, couplings.forces(g, adjoint))
    return Derivatives(
        positions=-scale * comm.allgather(totals.forces),
        strain=-scale * totals.virial,
        chi=scale * _gather(problem, couplings.chi(adjoint)),
        hardness=scale * _gather(problem, couplings.hardness * adjoint),
        potential=scale * _gather(problem, couplings.potential(adjoint)),
    )


def energy_slopes(step: Step) -> tuple[Floats, Floats]:
    """∂E/∂χ⁰ and ∂E/∂J of all atoms. The energy is a minimum, so they are those at fixed charges."""
    problem, outcome = step.problem, step.outcome
    if problem is None or outcome is None:
        return np.empty(0), np.empty(0)
    couplings, q = _couplings(problem, outcome), outcome.solution.charges
    return _gather(problem, couplings.chi(q)), _gather(problem, couplings.hardness * q / 2)


def _couplings(problem: Problem, outcome: Outcome) -> Couplings:
    if outcome.couplings:
        return outcome.couplings()
    q = outcome.solution.charges
    return Couplings(
        lambda _, adjoint: differentiate_along(partial(electrostatic_forces, problem), q, adjoint), q
    )


def _gather(problem: Problem, gradient: Floats) -> Floats:
    """Turn a gradient in the space's inner product into all atoms' derivatives, in the caller's order."""
    return problem.space.comm.allgather(problem.placement.send_to_caller(problem.space.weights * gradient))
