"""ReaxFF's van der Waals and Coulomb energies of a pair, as functions of its distance."""

from functools import lru_cache, partial

import numpy as np

from qte._types import Floats
from qte.force_fields.reaxff.units import COULOMB_CONSTANT, KCAL_PER_MOL
from qte.interactions.radial.shielded import shielded
from qte.interactions.radial.tapers import seventh_order
from qte.interactions.table import Table, tabulate_together
from qte.parameters.reaxff import ReaxFFFile


def van_der_waals(file: ReaxFFFile, places: tuple[int, ...], r: Floats) -> Floats:
    """The energy in eV, [kind, kind, r]: a Morse potential, an inner wall and the low-gradient term."""
    g, pairs = file.general, np.ix_(places, places)
    o = np.moveaxis(file.off_diagonal[pairs], -1, 0)[..., None]

    def mean(a: int) -> Floats:
        return file.mean(a)[pairs][..., None]

    distance = (r ** g[29] + mean(10) ** -g[29]) ** (1 / g[29]) if file.is_shielded else r
    u = np.exp(o[3] / 2 * (1 - distance / (2 * o[2])))
    energy = o[1] * u * (u - 2)
    if file.has_inner_wall:
        energy += mean(31) * np.exp(mean(32) * (1 - r / mean(30)))
        if file.lgvdw:
            energy -= o[7] / (r**6 + (2 * g[36] * mean(34)) ** 6)
    return KCAL_PER_MOL * seventh_order(r, g[12], g[13]) * energy


def coulomb(file: ReaxFFFile, places: tuple[int, ...], r: Floats) -> Floats:
    """The energy of two unit charges in eV, [kind, kind, r]."""
    taper = seventh_order(r, file.general[12], file.general[13])
    return COULOMB_CONSTANT * taper * shielded(r, file.elements[list(places), 6])


@lru_cache(maxsize=8)
def nonbonded_table(file: ReaxFFFile, places: tuple[int, ...], with_coulomb: bool) -> Table:
    functions = [van_der_waals, coulomb] if with_coulomb else [van_der_waals]
    radials = [partial(function, file, places) for function in functions]
    with np.errstate(divide="ignore"):  # an element's zero radius or shielding takes its pairs out
        return tabulate_together(f"van der Waals energy of {file.path}", radials, float(file.general[13]))
