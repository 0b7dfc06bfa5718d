"""What a solve returns, and how it follows from the charges."""

from dataclasses import dataclass, replace

import numpy as np

from qte._types import Floats
from qte.errors import ConvergenceError
from qte.history import History
from qte.interactions.field import potential
from qte.parallel.communicator import Communicator
from qte.solvers.protocols import Solution


@dataclass(frozen=True)
class Result:
    """Per-atom arrays are in the order of the input; the scalars describe the whole system."""

    charges: Floats  # e
    energy: float  # eV; with a mirror, half that of the doubled slab
    total_charge: float  # e; with a mirror, that of the doubled slab
    iterations: int
    residual: float  # V, the largest charge force left
    electronegativities: Floats  # V, ∂U/∂q + Φ
    forces: Floats | None = None  # eV/Å
    stress: Floats | None = None  # eV/Å³, as xx yy zz yz xz xy; None if the cell has no volume


def evaluate(history: History, solution: Solution, field: Floats, with_forces: bool) -> Result:
    """The result for the atoms that this rank's caller passed."""
    frame, space, q = history.frame, history.space, solution.charges
    neutral_chi = history.chi + potential(field, frame.positions)
    # U = χ⁰·q + ½ q·H·q, where H q = χ − χ⁰
    energy = space.dot(q, neutral_chi + solution.electronegativities) / 2
    if not np.isfinite(energy):
        raise ConvergenceError("the energy overflowed: check the size of the charges and the field")

    def returned(values: Floats) -> Floats:
        return frame.route.backward(values, np.empty((len(frame.batch.tags), *values.shape[1:])))

    result = Result(
        charges=returned(q),
        energy=energy,
        total_charge=space.total(q) * (2 if frame.layout.context.mirror else 1),
        iterations=solution.iterations,
        residual=solution.residual,
        electronegativities=returned(solution.electronegativities),
    )
    if not with_forces:
        return result
    with frame.layout.comm.profile.phase("forces"):
        forces, stress = _forces_and_stress(history, q, field)
    return replace(result, forces=returned(forces), stress=stress)


def gathered(comm: Communicator, result: Result) -> Result:
    """The result for the atoms of all ranks, in rank order."""
    return replace(
        result,
        charges=comm.allgather(result.charges),
        electronegativities=comm.allgather(result.electronegativities),
        forces=None if result.forces is None else comm.allgather(result.forces),
    )


def empty_result(with_forces: bool) -> Result:
    return Result(np.empty(0), 0.0, 0.0, 0, 0.0, np.empty(0), np.empty((0, 3)) if with_forces else None)


def _forces_and_stress(history: History, q: Floats, field: Floats) -> tuple[Floats, Floats | None]:
    """−∂U/∂r and ∂U/∂ε / V, at fixed charges."""
    frame, layout, lattice = history.frame, history.frame.layout, history.frame.batch.lattice
    forces, virial = history.hardness.forces_and_virial(q)
    forces += np.outer(layout.weights * q, field)
    dipole = lattice.onto_open @ np.einsum("n,na->a", layout.weights * q, frame.positions)
    virial = layout.comm.sum(virial + np.outer(dipole, field))
    if mirror := layout.context.mirror:
        forces[layout.weights < 1, mirror.axis] = 0  # an atom on the plane stays there
        across = np.arange(3) == mirror.axis
        virial[across != across[:, None]] = 0  # the mirror image shears the other way
    volume = abs(np.linalg.det(lattice.cell))
    if not volume:
        return forces, None
    return forces, -(virial + virial.T)[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] / (2 * volume)
