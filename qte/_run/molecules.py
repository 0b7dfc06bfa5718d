"""QEq of a stream of small molecules, each by one dense solve.

Lists and a history pay off along a trajectory. For a molecule that comes once, setting them up costs many
times the solve. Whatever calls for an error or a warning is left to the general path.
"""

from functools import lru_cache

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE
from qte._kernels.matrix import PairMatrix
from qte._kernels.packing import pad
from qte._kernels.sites import arrange_in_clusters
from qte._kernels.vectors import largest
from qte._run.settings import Settings
from qte._run.totals import VOIGT
from qte._run.warnings import LARGE_CHARGE
from qte._types import Floats, Indices, Ints
from qte.equations.curvature import CLEARLY_CONVEX
from qte.interactions.coulomb_terms import coulomb_terms
from qte.interactions.hardness import DENSE_UP_TO
from qte.models import QEq
from qte.parallel.batch import Batch
from qte.parameters.kinds import names_of
from qte.result import Result

MOST_KINDS = 12  # in the one table that serves all molecules; it grows with their square
_PLAIN = QEq()
_NO_IMAGES = np.zeros((DENSE_UP_TO, 4), np.int64)


def suits(settings: Settings, batch: Batch) -> bool:
    """Whether these atoms are a small molecule, and the settings those of plain QEq."""
    return (
        len(batch.tags) <= DENSE_UP_TO
        and settings.model == _PLAIN
        and not (settings.force_field or settings.is_levelled)
        and settings.coulomb.summation != "exact"
        and not (settings.mirror or any(settings.field) or settings.max_iterations is not None)
        and not (batch.lattice.pbc.any() or batch.extras.frozen is not None)
    )


class Molecules:
    def __init__(self) -> None:
        self._numbers: list[int] = []  # of the kinds in the table

    def solve(self, settings: Settings, batch: Batch, total: float, with_forces: bool) -> Result | None:
        """The result, or None if the molecule must take the general path."""
        n, extras = len(batch.tags), batch.extras
        kinds = self._kinds(settings, batch.numbers)
        if self._terms.cores or len(set(batch.tags.tolist())) < n:
            return None
        offsets, candidates, is_atom = _all_pairs(n)
        size = len(is_atom)
        matrix = PairMatrix(
            offsets, candidates, pad(kinds, size).astype(np.int32), self._terms.pairs, None, False, 1
        )
        xyz = arrange_in_clusters(pad(batch.positions, size), _NO_IMAGES, batch.lattice.vectors, is_atom)
        matrix.place(xyz, None)
        matrix.fill_squares()
        if matrix.nearest.min() < self._terms.closest**2:
            return None

        upper = matrix.dense()[:, :n]
        hardness = upper + upper.T
        own_hardness = self._hardness[kinds] if extras.hardness is None else extras.hardness
        hardness.flat[:: n + 1] = own_hardness + self._terms.self_term
        curvatures, modes = np.linalg.eigh(hardness)
        if curvatures[0] < CLEARLY_CONVEX:
            return None
        # q = H⁻¹ (level − χ⁰), at the level that gives the total.
        own_chi = self._chi[kinds] if extras.chi is None else extras.chi
        bias = own_chi if extras.potential is None else own_chi + extras.potential
        inverse = modes / curvatures @ modes.T
        softness = inverse @ is_atom[:n]
        level = (total + softness @ bias) / softness.sum()
        q = inverse @ (level - bias)
        chi = bias + hardness @ q
        residual = largest(chi - level)
        if largest(q) > LARGE_CHARGE or residual > (settings.tolerance or 1e-9):
            return None

        forces, stress = _forces_and_stress(matrix, batch, pad(q, size)) if with_forces else (None, None)
        terms, energies = _energies(q, chi - bias, own_chi, own_hardness, extras.potential)
        dipole, energy = q @ batch.positions, sum(terms.values())
        return Result(
            q, energy, float(q.sum()), 0, residual, chi, dipole, forces, stress, 0.0, terms, energies
        )

    def _kinds(self, settings: Settings, numbers: Ints) -> Ints:
        """Each atom's place in the table, which is made anew if it lacks one."""
        present = set(numbers.tolist())
        if not present.issubset(self._numbers):
            together = present.union(self._numbers)
            wanted = sorted(together if len(together) <= MOST_KINDS else present)
            names, parameters = names_of(wanted, settings.parameters), settings.parameters
            self._terms = coulomb_terms(settings.coulomb, parameters, names)
            self._chi, self._hardness = (parameters.column(key, names) for key in ("chi", "hardness"))
            self._numbers, self._sorted = wanted, np.array(wanted)
        return self._sorted.searchsorted(numbers)


@lru_cache(maxsize=DENSE_UP_TO)
def _all_pairs(n: int) -> tuple[Ints, Indices, Floats]:
    """The half list in which each atom has its own cluster and all later ones; and which sites are atoms."""
    n_clusters = -(-n // CLUSTER_SIZE)
    rows, clusters = np.nonzero(np.arange(n_clusters) >= np.arange(n)[:, None] // CLUSTER_SIZE)
    return (
        rows.searchsorted(np.arange(n + 1)),
        clusters.astype(np.int32),
        pad(np.ones(n), n_clusters * CLUSTER_SIZE),
    )


def _energies(
    q: Floats, response: Floats, chi: Floats, hardness: Floats, potential: Floats | None
) -> tuple[dict[str, float], Floats]:
    """The named terms and each atom's energy, given the `response` H q, χ⁰ and J."""
    parts = {"self": q * (chi + hardness * q / 2), "coulomb": q * (response - hardness * q) / 2}
    if potential is not None:
        parts["potential"] = q * potential
    return {name: float(part.sum()) for name, part in parts.items()}, np.add.reduce([*parts.values()])


def _forces_and_stress(matrix: PairMatrix, batch: Batch, q: Floats) -> tuple[Floats, Floats | None]:
    forces, volume = matrix.forces(q[None], q[None])[: len(batch.tags)], batch.lattice.volume
    virial = batch.positions.T @ forces
    return forces, -(virial + virial.T)[VOIGT] / (2 * volume) if volume else None
