"""QEq with Rappé and Goddard's charge-dependent hydrogen: a fixed point of H(q), not an energy minimum."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qte._types import Floats
from qte.equations.equalisation import Equalisation
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError, InputError
from qte.interactions import hydrogen
from qte.parameters.elements import LABEL_STRIDE
from qte.parameters.kinds import names_of
from qte.solvers.protocols import Operator

MIXING = 0.6  # a hydrogen that gains charge gets harder, so the plain iteration overshoots
MAX_ROUNDS = 500


def solve_with_dependent_hydrogen(equalisation: Equalisation) -> Outcome:
    problem, q = equalisation.problem, equalisation.start()
    space, is_hydrogen = problem.space, problem.placement.layout.numbers == 1
    kinds = problem.placement.layout.elements
    if (kinds[kinds > LABEL_STRIDE] % LABEL_STRIDE == 1).any() or problem.extras.hardness is not None:
        raise InputError(
            "the charge-dependent hydrogen takes neither labels of H nor a hardness for each atom"
        )
    problem.quadratic_energy(problem.neutral_chi).chi(q)  # fills H
    if not space.total(1.0 * is_hydrogen):
        return equalisation.outcome(problem.quadratic_energy(problem.neutral_chi))

    low, high = hydrogen.charge_range(hydrogen.neutral_exponent(problem.conditions.parameters["H"]["zeta"]))
    correction_at, pattern, iterations = _corrections(problem), equalisation.pattern, 0
    for _ in range(MAX_ROUNDS):
        clipped = np.clip(q, low, high)
        equalisation.pattern = pattern + is_hydrogen * clipped
        energy = problem.quadratic_energy(problem.neutral_chi, correction_at(clipped))
        solution = equalisation.solve(energy, q)
        if not solution.iterations:
            break
        iterations += solution.iterations
        q = q + MIXING * (solution.charges - q)
    else:
        raise ConvergenceError(f"the charge-dependent hydrogen found no fixed point in {MAX_ROUNDS} rounds")
    if space.largest(is_hydrogen * (q - clipped)):
        raise ConvergenceError(f"a charge-dependent hydrogen left its range of {low:.2f} to {high:.2f} e")
    outcome = equalisation.conclude(energy, solution._replace(iterations=iterations))
    return replace(outcome, response=None)


def _corrections(problem: Problem) -> Callable[[Floats], Operator]:
    """From charges to what H(q) adds to the filled matrix, in the pairs that have a hydrogen."""
    layout, parameters = problem.placement.layout, problem.conditions.parameters
    symbols, own = names_of(layout.elements, parameters), parameters["H"]
    neutral_zeta = hydrogen.neutral_exponent(own["zeta"])
    zeta, n = (parameters.column(key, symbols)[layout.site_kinds] for key in ("zeta", "n"))
    is_hydrogen, pairs = layout.spread(layout.numbers) == 1, problem.hardness.pairs()
    changing = is_hydrogen[pairs.i] | is_hydrogen[pairs.j]
    i, j, neutral = pairs.i[changing], pairs.j[changing], pairs.values[changing]
    sites = problem.hardness.sites
    r = np.linalg.norm(sites[i] - sites[j], axis=1)
    coulomb = replace(problem.conditions.coulomb, cutoff=problem.hardness.table.cutoff)  # as it is split
    end_weights = layout.end_weights()
    weights = np.clip(end_weights[i] + end_weights[j], 0, 1)

    def correction_at(q: Floats) -> Operator:
        z = np.where(is_hydrogen, hydrogen.exponent(layout.spread(q), neutral_zeta), zeta)
        with layout.comm.agree():
            change = weights * hydrogen.pair_values(coulomb, r, z[i], n[i], z[j], n[j]) - neutral
        diagonal = (layout.numbers == 1) * (
            hydrogen.hardness(q, neutral_zeta, own["hardness"]) - own["hardness"]
        )

        def correction(x: Floats) -> Floats:
            on_sites = layout.spread(x)
            sums = np.bincount(i, change * on_sites[j], len(z)) + np.bincount(j, change * on_sites[i], len(z))
            return layout.fold(sums.astype(np.float64)) / layout.weights + diagonal * x

        return correction

    return correction_at
