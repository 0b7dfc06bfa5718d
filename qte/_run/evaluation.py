"""How a result follows from a model's outcome."""

import math
from dataclasses import replace

import numpy as np

from qte._kernels.vectors import largest, moment
from qte._run.doubts import LARGE_CHARGE, large_charge
from qte._types import Floats
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError
from qte.interactions.forces import Forces
from qte.parallel.communicator import Communicator
from qte.parallel.placement import Placement
from qte.parallel.space import Share
from qte.result import Result

VOIGT = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]  # the rows and columns of xx yy zz yz xz xy


def evaluate(problem: Problem, outcome: Outcome, with_forces: bool) -> Result:
    """The result for the atoms that this rank's caller passed, with all its sums in one reduction."""
    placement, space, solution = problem.placement, problem.space, outcome.solution
    mirror, q = placement.layout.context.mirror, solution.charges
    charges = placement.returned(q)
    weighted = charges * placement.returned(space.weights) if mirror else charges
    shares = [_part(space.comm, x) for x in (outcome.energy, outcome.heat, space.share(q, space.ones))]
    shares += moment(weighted, placement.batch.positions)
    forces = stress = None
    if with_forces:
        with space.comm.profile.phase("forces"):
            own = outcome.forces()
            forces = forces_on_atoms(placement, own.atoms)
            shares += own.virial.ravel().tolist()
    free_charges = q if problem.frozen is None else q * problem.free
    sums, (largest_charge,) = space.comm.totals_and_highest(shares, [largest(free_charges)])
    (energy, heat, total), dipole, virial = sums[:3], sums[3:6], sums[6:]
    if not problem.supplied and not math.isfinite(energy):
        raise ConvergenceError("the energy overflowed: check the size of the charges and the field")
    if largest_charge > LARGE_CHARGE:
        problem.warnings.append(large_charge(placement.layout, free_charges, largest_charge))
    if with_forces:
        stress = _stress(placement, np.reshape(virial, (3, 3)))
    return Result(
        charges=charges,
        energy=energy,
        total_charge=total * (2 if mirror else 1),
        iterations=solution.iterations,
        residual=solution.residual,
        electronegativities=placement.returned(solution.electronegativities),
        dipole=np.array(dipole),
        forces=forces,
        stress=stress,
        heat=heat,
    )


def _part(comm: Communicator, value: float | Share) -> float:
    """This rank's term of a sum. Of a sum that is complete already, the first rank has all."""
    if isinstance(value, Share):
        return value.part
    return value if comm.rank == 0 else 0.0


def gathered(comm: Communicator, result: Result) -> Result:
    """The result for the atoms of all ranks, in rank order."""
    if comm.size == 1:
        return result
    return replace(
        result,
        charges=comm.allgather(result.charges),
        electronegativities=comm.allgather(result.electronegativities),
        forces=None if result.forces is None else comm.allgather(result.forces),
    )


def empty_result(with_forces: bool) -> Result:
    forces = np.empty((0, 3)) if with_forces else None
    return Result(np.empty(0), 0.0, 0.0, 0, 0.0, np.empty(0), np.zeros(3), forces)


def forces_and_stress(placement: Placement, forces: Forces) -> tuple[Floats, Floats | None]:
    return forces_on_atoms(placement, forces.atoms), _stress(
        placement, placement.layout.comm.sum(forces.virial)
    )


def forces_on_atoms(placement: Placement, forces: Floats) -> Floats:
    layout = placement.layout
    if mirror := layout.context.mirror:
        forces[layout.weights < 1, mirror.axis] = 0  # an atom on the plane stays there
    return placement.returned(forces)


def _stress(placement: Placement, virial: Floats) -> Floats | None:
    volume = placement.batch.lattice.volume
    return -symmetric_part(placement, virial)[VOIGT] / volume if volume else None


def symmetric_part(placement: Placement, virial: Floats) -> Floats:
    """As far as a strain can act."""
    symmetric = (virial + virial.T) / 2
    if mirror := placement.layout.context.mirror:
        across = np.arange(3) == mirror.axis
        symmetric[np.not_equal.outer(across, across)] = 0  # the mirror image shears the other way
    return symmetric
