"""Streitz and Mintmire's ES+ (Phys. Rev. B 50, 11996): a point core Z in a 1s cloud of charge q − Z."""

import numpy as np

from qte._types import Floats
from qte.interactions.radial.slater import slater_coulomb, slater_potential


def streitz_clouds(r: Floats, zeta: Floats) -> Floats:
    return slater_coulomb(r, zeta, np.ones_like(zeta))


def streitz_cores(r: Floats, zeta: Floats, core_charge: Floats) -> Floats:
    """The energy of a unit cloud on a with the neutral atom b: a core Z_b and a cloud −Z_b."""
    return core_charge[:, None] * (slater_potential(r, zeta[:, None, None], 1) - streitz_clouds(r, zeta))
