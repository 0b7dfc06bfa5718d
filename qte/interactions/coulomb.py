"""The choice of Coulomb interaction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qte._checks import finite, one_of, positive, settle
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.shielded import shielded
from qte.interactions.slater import slater_coulomb
from qte.interactions.table import Table, tabulate
from qte.interactions.tapers import seventh_order
from qte.parameters import Parameters

# Each kernel's radial function, and the element parameters it takes after r.
KERNELS: dict[str, tuple[Callable[..., Floats], tuple[str, ...]]] = {
    "slater": (slater_coulomb, ("zeta", "n")),
    "shielded": (shielded, ("gamma",)),
}


@dataclass(frozen=True)
class Coulomb:
    """H_ij = constant · kernel(r) · taper(r), with the taper running from `taper_start` to `cutoff` (Å).

    `constant` is in eV Å. `alpha` (1/Å) damps a Wolf-type summation and has no effect on the taper.
    """

    kernel: str = "slater"
    summation: str = "taper"
    cutoff: float = 10.0
    alpha: float = 0.2
    constant: float = 14.399645
    taper_start: float = 0.0

    def __post_init__(self) -> None:
        one_of("the Coulomb kernel", self.kernel, KERNELS)
        one_of("the Coulomb summation", self.summation, ["taper"])
        settle(
            self,
            cutoff=positive("the Coulomb cutoff", self.cutoff),
            alpha=finite("the Coulomb alpha", self.alpha),
            constant=positive("the Coulomb constant", self.constant),
            taper_start=finite("the Coulomb taper_start", self.taper_start),
        )
        if self.taper_start >= self.cutoff:
            raise InputError(
                f"taper_start ({self.taper_start:g} Å) must be below the cutoff ({self.cutoff:g} Å)"
            )


def coulomb_table(coulomb: Coulomb, parameters: Parameters, symbols: list[str]) -> Table:
    _, keys = KERNELS[coulomb.kernel]
    return _table(coulomb, *(tuple(parameters.column(key, symbols)) for key in keys))


@lru_cache(maxsize=16)
def _table(coulomb: Coulomb, *columns: tuple[float, ...]) -> Table:
    kernel, _ = KERNELS[coulomb.kernel]

    def interaction(r: Floats) -> Floats:
        taper = seventh_order(r, coulomb.taper_start, coulomb.cutoff)
        return coulomb.constant * kernel(r, *map(np.array, columns)) * taper

    return tabulate("Coulomb interaction", interaction, coulomb.cutoff)
