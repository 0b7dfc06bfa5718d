"""The choice of overlap integral."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qte._checks import not_negative, one_of, positive, settle
from qte.errors import InputError
from qte.interactions.radial.slater import overlap_1s
from qte.interactions.table import Table, tabulate
from qte.interactions.radial.tapers import tersoff
from qte.parameters import Parameters

NEGLIGIBLE = 1e-10  # where an overlap without a taper ends


@dataclass(frozen=True)
class Overlap:
    """S_ij of two orbitals with exponents scale · zeta_overlap, taken to 0 over the range `taper` (Å).

    With `taper=None` it runs until it is negligible.
    """

    orbital: str = "1s"
    taper: tuple[float, float] | None = (9.0, 11.0)
    scale: float = 1.0

    def __post_init__(self) -> None:
        one_of("the overlap's orbital", self.orbital, ["1s"])
        settle(self, scale=positive("the overlap's scale", self.scale))
        if self.taper is None:
            return
        try:
            start, end = (not_negative("a taper radius", radius) for radius in self.taper)
        except (TypeError, ValueError):
            start = end = 0.0
        if start >= end:
            raise InputError(f"the overlap's taper must be None or two rising radii, not {self.taper!r}")
        settle(self, taper=(start, end))


def overlap_table(overlap: Overlap, parameters: Parameters, symbols: list[str]) -> Table:
    return _table(overlap.taper, tuple(overlap.scale * parameters.column("zeta_overlap", symbols)))


@lru_cache(maxsize=16)
def _table(taper: tuple[float, float] | None, exponents: tuple[float, ...]) -> Table:
    zeta = np.array(exponents)
    if taper is None:
        r = np.linspace(0, 40, 161) / zeta.min()
        cutoff = r[np.argmax(overlap_1s(r, zeta).max(axis=(0, 1)) < NEGLIGIBLE)]
        return tabulate("overlap", lambda r: overlap_1s(r, zeta), cutoff)
    start, end = taper
    return tabulate("overlap", lambda r: overlap_1s(r, zeta) * tersoff(r, start, end), end, kink=start)
