"""From the ranks' tallies to the totals that a caller gets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qte._kernels.vectors import largest
from qte._types import Floats
from qte.errors import ConvergenceError
from qte.geometry.mirror import Mirror
from qte.parallel.placement import Placement
from qte.parameters.elements import symbol_of
from qte.terms.tally import Tally

VOIGT = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]  # the rows and columns of xx yy zz yz xz xy


@dataclass(frozen=True)
class Totals:
    """Energy, forces and virial in eV and Å. The arrays are for the atoms of this rank's caller."""

    terms: dict[str, float]  # of the whole system
    energies: Floats
    forces: Floats
    virial: Floats  # of the whole system, 3 × 3 and symmetric
    virials: Floats | None  # [atom, a, b] = Σ arm_a force_b
    volume: float

    @classmethod
    def of_no_atoms(cls) -> "Totals":
        return cls({}, np.empty(0), np.empty((0, 3)), np.zeros((3, 3)), None, 0.0)

    @property
    def energy(self) -> float:
        return sum(self.terms.values(), 0.0)

    @property
    def stress(self) -> Floats | None:
        return -self.virial[VOIGT] / self.volume if self.volume else None


def collect(placement: Placement, tally: Tally, is_reflected: bool = True) -> Totals:
    """Sum the tallies of all ranks, which call this together. What is not finite is an error.

    A tally that has left the mirror images out is not `is_reflected`, and keeps its normal forces and shear.
    """
    return collect_beside(placement, tally, [], [], is_reflected)[0]


def collect_beside(
    placement: Placement,
    tally: Tally,
    summed: Sequence[float],
    maximised: Sequence[float],
    is_reflected: bool = True,
) -> tuple[Totals, list[float], list[float]]:
    """The totals, and the sums and maxima of further numbers from the same reduction. Collective."""
    layout, n_atoms, n_terms = placement.layout, len(placement.batch.tags), len(tally.terms)
    mirror = layout.context.mirror if is_reflected else None
    parts = [0.0] * 9 if tally.virial is None else tally.virial.ravel().tolist()
    sums, (strongest, *maxima) = layout.comm.totals_and_highest(
        [*tally.terms.values(), *parts, *summed],
        [0.0 if tally.forces is None else largest(tally.forces.reshape(-1)), *maximised],
    )
    terms = dict(zip(tally.terms, sums[:n_terms], strict=True))
    if tally.forces is not None and not math.isfinite(strongest):
        raise _infinite_force(placement, tally.forces)
    if not math.isfinite(sum(terms.values())):
        raise ConvergenceError("the energy overflowed: check the size of the charges and the field")

    forces = np.zeros((n_atoms, 3)) if tally.forces is None else placement.send_to_caller(tally.forces)
    if mirror and tally.forces is not None:
        # An atom on the plane stays there.
        forces[placement.send_to_caller(layout.weights) < 1, mirror.axis] = 0
    virial = np.array(sums[n_terms : n_terms + 9]).reshape(3, 3)
    totals = Totals(
        terms,
        np.zeros(n_atoms) if tally.energies is None else placement.send_to_caller(tally.energies),
        forces,
        _without_shear((virial + virial.T) / 2, mirror),
        None if tally.virials is None else _without_shear(placement.send_to_caller(tally.virials), mirror),
        placement.batch.lattice.volume,
    )
    return totals, sums[n_terms + 9 :], maxima


def _without_shear(virial: Floats, mirror: Mirror | None) -> Floats:
    """The virial without shear along the mirror's normal, as the image would shear the other way."""
    if mirror:
        across = np.arange(3) == mirror.axis
        virial[..., np.not_equal.outer(across, across)] = 0
    return virial


def _infinite_force(placement: Placement, forces: Floats) -> ConvergenceError:
    layout = placement.layout
    faulty = np.column_stack([layout.tags, layout.numbers])[~np.isfinite(forces).all(axis=1)]
    tag, number = min(layout.comm.allgather(faulty[np.argsort(faulty[:, 0])[:1]]).tolist())
    return ConvergenceError(
        f"the force on atom {{}} ({symbol_of(number)}) is not finite: check the distances around it, "
        "the size of the charges, and that the parameters were fitted for these elements together",
        tags=[tag],
    )
