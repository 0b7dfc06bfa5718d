"""How a result follows from a model's outcome."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qte._kernels.vectors import largest, moment
from qte._run.totals import collect_beside
from qte._run.warnings import LARGE_CHARGE, large_charge
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import QteWarning
from qte.parallel.communicator import Communicator
from qte.parallel.space import PartialSum
from qte.result import Result
from qte.terms.tally import Tally


class Evaluation(NamedTuple):
    result: Result  # for the atoms that this rank's caller passed
    warnings: list[QteWarning]
    close_pair: str | None  # the name of a pair whose Coulomb term is levelled off, if any rank has one


def evaluate(problem: Problem, outcome: Outcome, tally: Tally, with_forces: bool) -> Evaluation:
    """Sum the tally, the heat, the charge and the dipole over the ranks, in one reduction. Collective."""
    placement, space, solution = problem.placement, problem.space, outcome.solution
    mirror, q = placement.layout.context.mirror, solution.charges
    charges = placement.send_to_caller(q)
    weighted = charges * placement.send_to_caller(space.weights) if mirror else charges
    partial_sums = [_part(space.comm, x) for x in (outcome.heat, space.partial_dot(q, space.ones))]
    partial_sums += moment(weighted, placement.batch.positions)
    free_charges = q if problem.frozen is None else q * problem.free
    close_pairs = problem.hardness.close_pairs
    found_here = close_pairs.find(problem.hardness) if close_pairs else 0
    totals, (heat, total, *dipole), (largest_charge, found) = collect_beside(
        placement, tally, partial_sums, [largest(free_charges), found_here]
    )
    is_large = largest_charge > LARGE_CHARGE
    warnings = [large_charge(placement.layout, free_charges, largest_charge)] if is_large else []
    unknown = np.nan if problem.supplied else 0.0  # a supplied ∂U/∂q comes without its energy
    result = Result(
        charges=charges,
        energy=totals.energy + unknown,
        total_charge=total * (2 if mirror else 1),
        iterations=solution.iterations,
        residual=solution.residual,
        electronegativities=placement.send_to_caller(solution.electronegativities),
        dipole=np.array(dipole),
        forces=totals.forces if with_forces else None,
        stress=totals.stress if with_forces else None,
        heat=heat,
        terms={name: energy + unknown for name, energy in totals.terms.items()},
        energies=totals.energies + unknown,
    )
    return Evaluation(result, warnings, close_pairs.describe(int(found)) if close_pairs and found else None)


def _part(comm: Communicator, value: float | PartialSum) -> float:
    """This rank's term of a sum. The first rank has all of a sum that is complete already."""
    if isinstance(value, PartialSum):
        return value.part
    return value if comm.rank == 0 else 0.0


def gather_result(comm: Communicator, result: Result) -> Result:
    """The result for the atoms of all ranks, in rank order. Collective."""
    if comm.size == 1:
        return result
    return replace(
        result,
        charges=comm.allgather(result.charges),
        electronegativities=comm.allgather(result.electronegativities),
        energies=comm.allgather(result.energies),
        forces=None if result.forces is None else comm.allgather(result.forces),
    )


def empty_result(with_forces: bool) -> Result:
    forces = np.empty((0, 3)) if with_forces else None
    return Result(np.empty(0), 0.0, 0.0, 0, 0.0, np.empty(0), np.zeros(3), forces)
