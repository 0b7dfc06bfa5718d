"""The choice of overlap integral."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qte._checks import not_negative, one_of, positive, settle
from qte._types import Floats
from qte.errors import InputError
from qte.interactions.radial.gaussian import gaussian_overlap
from qte.interactions.radial.slater import overlap_1s
from qte.interactions.radial.sto3g import overlap_sto3g
from qte.interactions.radial.tapers import tersoff
from qte.interactions.radial.two_centre import overlap_ns
from qte.interactions.table import Table, tabulate
from qte.parameters import Parameters
from qte.parameters.elements import OVERLAP_RATIO, period
from qte.parameters.kinds import elements_of

NEGLIGIBLE = 1e-10  # where an overlap without a taper ends
MAX_REACH = 1000.0  # Å


def _valence_overlap(r: Floats, zeta_1s: Floats, periods: list[int]) -> Floats:
    """The overlap of the ns orbitals that the 1s orbitals were fitted to."""
    return overlap_ns(r, zeta_1s / [OVERLAP_RATIO[n] for n in periods], np.array(periods))


# Each orbital's overlap as a function of r, the exponents and the periods, and the key of the exponents.
ORBITALS: dict[str, tuple[Callable[[Floats, Floats, list[int]], Floats], str]] = {
    "1s": (lambda r, zeta, _: overlap_1s(r, zeta), "zeta_overlap"),
    "ns": (_valence_overlap, "zeta_overlap"),
    "sto-3g": (lambda r, zeta, _: overlap_sto3g(r, zeta), "zeta_overlap"),
    "gaussian": (lambda r, exponents, _: gaussian_overlap(r, exponents), "gaussian"),
}


@dataclass(frozen=True)
class Overlap:
    """S_ij of the orbitals of two atoms.

    - orbital: "1s", "ns" or "sto-3g", which all follow from `zeta_overlap`, or "gaussian".
    - taper: the range over which S is taken to 0, in Å. With None it runs until it is negligible.
    - scale: multiplies the exponents.
    """

    orbital: str = "1s"
    taper: tuple[float, float] | None = (9.0, 11.0)
    scale: float = 1.0

    def __post_init__(self) -> None:
        one_of("the overlap's orbital", self.orbital, ORBITALS)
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
    _, key = ORBITALS[overlap.orbital]
    return _table(overlap, tuple(elements_of(symbols, parameters)), tuple(parameters.column(key, symbols)))


@lru_cache(maxsize=16)
def _table(overlap: Overlap, symbols: tuple[str, ...], exponents: tuple[float, ...]) -> Table:
    function, _ = ORBITALS[overlap.orbital]

    def untapered(r: Floats) -> Floats:
        return function(r, overlap.scale * np.array(exponents), [period(symbol) for symbol in symbols])

    if overlap.taper is None:
        return tabulate("overlap", untapered, _reach(untapered))
    start, end = overlap.taper
    return tabulate("overlap", lambda r: untapered(r) * tersoff(r, start, end), end, kink=start)


def _reach(overlap: Callable[[Floats], Floats]) -> float:
    r = np.geomspace(1, MAX_REACH, 300)
    matters = overlap(r).max(axis=(0, 1), initial=0) >= NEGLIGIBLE
    if matters[-1]:
        raise InputError(
            f"the overlap reaches beyond {MAX_REACH:g} Å: give it a taper, or check its exponents"
        )
    return float(r[np.flatnonzero(matters).max(initial=-1) + 1])
