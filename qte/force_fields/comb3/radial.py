"""The functions of distance that reach to the cutoff, each as [i, j, r] for the elements of a file."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from qte._types import Floats
from qte.force_fields.comb3.file import CUTOFF, VAN_DER_WAALS_JOINT, Comb3File
from qte.interactions.radial import Radial
from qte.interactions.radial.gaussian import gaussian_potential
from qte.interactions.radial.slater import slater_potential
from qte.interactions.radial.streitz import streitz_clouds
from qte.interactions.summations import DampedShiftedForce
from qte.interactions.table import Table, tabulate, tabulate_together

COULOMB_CONSTANT = 14.399645  # eV Å
DAMPING = 0.2  # 1/Å

# [F](r) = F(r) − F(r_c) − (r − r_c) F′(r_c)
less_tangent: Callable[[Radial, Floats], Floats] = DampedShiftedForce(CUTOFF, DAMPING).truncate


def clouds(file: Comb3File, r: Floats) -> Floats:
    """1/r + f_ij, the energy of two 1s clouds. It is costly, and five functions need it at the same r."""
    return _clouds(file, r.tobytes())


@lru_cache(maxsize=8)
def _clouds(file: Comb3File, distances: bytes) -> Floats:
    return streitz_clouds(np.frombuffer(distances), file.atom("xi"))


def coulomb(file: Comb3File, r: Floats) -> Floats:
    """H_ij = k (erfc(αr)/r − erfc(αr_c)/r_c + [f_ij]). It is zero at the cutoff, but its slope is not."""
    # Without 1/r, which is infinite at 0: erfc(αr)/r + [f] = [1/r + f] − erf(αr)/r + the tangent of 1/r.
    tangent = (2 - r / CUTOFF) / CUTOFF
    screening = gaussian_potential(r, DAMPING) + math.erfc(DAMPING * CUTOFF) / CUTOFF
    return COULOMB_CONSTANT * (less_tangent(partial(clouds, file), r) + tangent - screening)


def core(file: Comb3File, r: Floats) -> Floats:
    """G_ij = k ([f_i] − [f_ij]): the potential on i's cloud of a unit core in an opposite cloud on j."""
    xi = file.atom("xi")[:, None, None]
    return COULOMB_CONSTANT * less_tangent(lambda r: slater_potential(r, xi, 1) - clouds(file, r), r)


def linear(file: Comb3File, r: Floats) -> Floats:
    """C_ij = Z_j G_ij + P1_ji [r³/(r⁶ + a1³)], what j adds to c_i with the file's Z."""
    strength, radius = file.pair("P1").T[..., None], file.pair("a1")[..., None]
    field = less_tangent(lambda r: r**3 / (r**6 + radius**3), r)
    return file.atom("Z")[:, None] * core(file, r) + strength * field


def square(file: Comb3File, r: Floats) -> Floats:
    """D_ij = P2_ji [r⁵/(r¹⁰ + a2⁵)], what j adds to h_i."""
    strength, radius = file.pair("P2").T[..., None], file.pair("a2")[..., None]
    return strength * less_tangent(lambda r: r**5 / (r**10 + radius**5), r)


def lennard_jones(file: Comb3File, r: Floats) -> Floats:
    """[ε ((σ/r)¹² − (σ/r)⁶)], which is V from the joint outwards."""
    epsilon, sigma = (file.pair("epsilon") * (file.pair("vdw") > 0))[..., None], file.pair("sigma")[..., None]
    return epsilon * less_tangent(lambda r: (sigma / r) ** 12 - (sigma / r) ** 6, r)


def inner_cubics(file: Comb3File) -> Floats | None:
    """V inside the joint, as [i, j, (start, end, c2, c3)]. None if no pair has van der Waals.

    It is 0 up to the start, and then the cubic in r − start that meets Lennard-Jones's value and slope.
    """
    pairs = np.argwhere(file.pair("vdw") > 0)
    cubics = np.zeros((*file.pair("vdw").shape, 4))
    for i, j in pairs:
        start, end = file.van_der_waals_starts[i, j, j], VAN_DER_WAALS_JOINT * file.pair("sigma")[i, j]
        below, value, above = lennard_jones(file, end + np.array([-1e-5, 0, 1e-5]))[i, j]
        slope, width = (above - below) / 2e-5, end - start
        cubics[i, j] = start, end, (3 * value / width - slope) / width, (slope - 2 * value / width) / width**2
    return cubics if len(pairs) else None


@lru_cache(maxsize=16)
def coulomb_table(file: Comb3File) -> Table:
    return tabulate("Coulomb interaction of COMB3", partial(coulomb, file), CUTOFF)


@lru_cache(maxsize=16)
def long_range_table(file: Comb3File) -> Table:
    """All functions of a pair in one line, in the order of _kernels/comb3/comb3.h."""

    def both_ways(function: Callable[[Comb3File, Floats], Floats]) -> list[Radial]:
        return [partial(function, file), lambda r: function(file, r).swapaxes(0, 1)]

    symmetric: list[Radial] = [partial(coulomb, file), partial(lennard_jones, file)]
    functions = [*both_ways(linear), *both_ways(square), *symmetric, *both_ways(core)]
    return tabulate_together("long-range part of COMB3", functions, CUTOFF)
