"""Which element has a mass."""

import numpy as np
from ase.data import atomic_masses

from qte.parameters.elements import SYMBOLS

_MASSES = np.append(atomic_masses[1:], 2.014)  # with deuterium's
_NUMBERS_OF_MASSES = np.append(np.arange(1, len(atomic_masses)), 1)


def symbol_of_mass(mass: float, may_be_whole: bool = False) -> str | None:
    """The only element that has this mass, or one that rounds to it. A whole number may be a placeholder."""
    if not 0 < mass < 1000:
        return None
    # Close enough for older tables; too close for a united CH2 (14.027).
    slack = np.minimum(1e-3 * _MASSES, 0.05)
    decimals = next((places for places in range(4) if round(mass, places) == mass), 4)
    rounding = 0.501 * 10.0**-decimals if decimals or may_be_whole else 0
    for tolerance in slack, rounding:
        matches = _NUMBERS_OF_MASSES[np.abs(mass - _MASSES) < tolerance]
        if len(matches) == 1:
            return SYMBOLS[matches[0]]
    return None
