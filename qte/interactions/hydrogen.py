"""Rappé and Goddard's hydrogen (J. Phys. Chem. 95, 3358), whose orbital shrinks as it loses charge.

ζ_H = ζ⁰ + q/a₀ and J_H = J⁰ ζ_H/ζ⁰, where ζ⁰ and J⁰ are the parameters of the neutral atom.
"""

import numpy as np
from numpy.typing import ArrayLike

from qte._types import Floats
from qte.errors import InputError
from qte.interactions.coulomb import SUMMATIONS, Coulomb
from qte.interactions.radial.two_centre import slater_pairs
from qte.parameters.elements import BOHR, PUBLISHED_HYDROGEN_ZETA, built_in

__all__ = ["charge_range", "exponent", "hardness", "neutral_exponent", "pair_values", "slater_pairs"]


def neutral_exponent(zeta: float) -> float:
    """ζ⁰ from the parameter: Rappé and Goddard's in the place of the built-in one, and any other as it is."""
    return PUBLISHED_HYDROGEN_ZETA if zeta == built_in()["H"]["zeta"] else zeta


def charge_range(neutral_zeta: float) -> tuple[float, float]:
    """Hydrogen holds 0 to 2 electrons. Where ζ⁰ is small, ζ_H must also stay clear of 0."""
    return max(-1.0, -0.95 * neutral_zeta * BOHR), 1.0


def exponent(q: Floats, neutral_zeta: float) -> Floats:
    """ζ_H in 1/Å, for charges within `charge_range`."""
    return neutral_zeta + q / BOHR


def hardness(q: Floats, neutral_zeta: float, neutral_hardness: float) -> Floats:
    """J_H in V/e, for charges within `charge_range`."""
    return neutral_hardness * exponent(q, neutral_zeta) / neutral_zeta


def pair_values(
    coulomb: Coulomb, r: Floats, zeta_a: ArrayLike, n_a: ArrayLike, zeta_b: ArrayLike, n_b: ArrayLike
) -> Floats:
    """What `CoulombTerms.pairs` would hold for these exponents, one value a pair.

    Under "exact" the values do not end at a cutoff: a hydride reaches farther than the neutral atom's table.
    """
    if coulomb.kernel != "slater":
        raise InputError(f"the charge-dependent hydrogen needs the slater kernel, not {coulomb.kernel!r}")
    summation = SUMMATIONS[coulomb.summation](coulomb)
    values = coulomb.constant * summation.pairs(lambda r: slater_pairs(r, zeta_a, n_a, zeta_b, n_b), r)
    return values if coulomb.summation == "exact" else np.where(r < coulomb.cutoff * (1 - 1e-11), values, 0)
