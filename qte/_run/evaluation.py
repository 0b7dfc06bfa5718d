"""How a result follows from a model's outcome."""

import math
from dataclasses import replace

import numpy as np

from qte._kernels.vectors import moment
from qte._types import Floats
from qte.equations.model import Outcome
from qte.equations.problem import Problem
from qte.errors import ConvergenceError
from qte.interactions.forces import Forces
from qte.parallel.communicator import Communicator
from qte.parallel.placement import Placement
from qte.result import Result


def evaluate(problem: Problem, outcome: Outcome, with_forces: bool) -> Result:
    """The result for the atoms that this rank's caller passed."""
    placement, space, solution = problem.placement, problem.space, outcome.solution
    if not problem.supplied and not math.isfinite(outcome.energy):
        raise ConvergenceError("the energy overflowed: check the size of the charges and the field")
    mirror, charges = placement.layout.context.mirror, placement.returned(solution.charges)
    weighted = charges * placement.returned(space.weights) if mirror else charges
    forces = stress = None
    if with_forces:
        with space.comm.profile.phase("forces"):
            forces, stress = forces_and_stress(placement, outcome.forces())
    return Result(
        charges=charges,
        energy=outcome.energy,
        total_charge=space.total(solution.charges) * (2 if mirror else 1),
        iterations=solution.iterations,
        residual=solution.residual,
        electronegativities=placement.returned(solution.electronegativities),
        dipole=space.comm.sum(moment(weighted, placement.batch.positions)),
        forces=forces,
        stress=stress,
        heat=outcome.heat,
    )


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
    layout, volume = placement.layout, placement.batch.lattice.volume
    on_atoms, virial = forces.atoms, layout.comm.sum(forces.virial)
    if mirror := layout.context.mirror:
        on_atoms[layout.weights < 1, mirror.axis] = 0  # an atom on the plane stays there
        across = np.arange(3) == mirror.axis
        virial[across != across[:, None]] = 0  # the mirror image shears the other way
    stress = -(virial + virial.T)[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] / (2 * volume) if volume else None
    return placement.returned(on_atoms), stress
