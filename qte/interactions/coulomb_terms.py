"""The terms of H that follow from a choice of Coulomb interaction and the elements' parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from qte._types import Floats
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import KERNELS, SUMMATIONS, Coulomb, splitting_of
from qte.interactions.levelling import Levelling, levelling_of
from qte.interactions.long_range.exact import ExactSum
from qte.interactions.radial import Radial
from qte.interactions.table import Table, tabulate
from qte.parallel.communicator import Communicator
from qte.parameters import Parameters
from qte.parameters.kinds import elements_of

COINCIDENT = 1e-4  # Å
STENCIL_SPAN = 12.0  # Å; the preconditioner's sites are closer to each other than this
# V/e. A constant in every element of H changes nothing at fixed total charge. In the preconditioner it makes
# each stencil's charges more nearly neutral, which spares it the stiffness of long waves.
PLATEAU = 1.5
MAX_REACH = 200.0  # Å, of the overlap of two charge clouds


class LongRange(Protocol):
    """The part of H that no cutoff bounds, at one geometry. Both calls are collective, on owned atoms."""

    def __call__(self, q: Floats) -> Floats:
        """Its part of (H q)_i in V; with a mirror, that of the doubled slab."""

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        """−∇ of E = ½ Σ w_i q_i (H q)_i, and this rank's part of −∂E/∂ε."""


@dataclass(frozen=True)
class CoulombTerms:
    pairs: Table  # g(r), the constant included
    self_term: float  # added to every J_i
    cores: Table | None  # [a, b]: what the core of a b-atom adds to χ⁰ of an a-atom
    # Called on all ranks at each geometry, with the owned atoms' positions and weights, and the threads.
    long_range: Callable[[Communicator, Floats, Floats, Lattice, Mirror | None, int], LongRange] | None
    closest: float = COINCIDENT  # pairs that are closer must be refused
    unscreened: Table | None = None  # with a long-range part, the whole interaction plus PLATEAU
    levelling: Levelling | None = None  # `pairs` include its change


def coulomb_terms(
    coulomb: Coulomb, parameters: Parameters, symbols: list[str], is_levelled: bool = False
) -> CoulombTerms:
    """The terms for these elements or labels, in their order. The tables are cached."""
    kernel = KERNELS[coulomb.kernel]
    keys = kernel.keys + (("core_charge",) if kernel.cores else ())
    levelling = levelling_for(coulomb, parameters, symbols) if is_levelled else None
    return _terms(coulomb, len(symbols), levelling, *_columns(parameters, keys, symbols))


def levelling_for(coulomb: Coulomb, parameters: Parameters, symbols: list[str]) -> Levelling | None:
    """The levelling of these elements or labels. None if no pair needs one, or for point charges."""
    if not (keys := KERNELS[coulomb.kernel].keys):
        return None
    elements = tuple(elements_of(symbols, parameters))
    return _levelling(coulomb, elements, *_columns(parameters, ("hardness", *keys), symbols))


def _columns(parameters: Parameters, keys: tuple[str, ...], symbols: list[str]) -> list[tuple[float, ...]]:
    return [tuple(parameters.column(key, symbols)) for key in keys]


@lru_cache(maxsize=16)
def _levelling(
    coulomb: Coulomb, elements: tuple[str, ...], hardness: tuple[float, ...], *columns: tuple[float, ...]
) -> Levelling | None:
    # Only the taper counts: the other summations shift H_ij and J alike at short range.
    summation = SUMMATIONS["taper" if coulomb.summation == "taper" else "cut"](coulomb)

    def clouds(r: Floats) -> Floats:
        kernel = KERNELS[coulomb.kernel].function(r, *map(np.array, columns))
        return coulomb.constant * kernel * (r <= coulomb.cutoff)

    return levelling_of(partial(summation.truncate, clouds), np.array(hardness), elements)


@lru_cache(maxsize=16)
def _terms(
    coulomb: Coulomb, n_kinds: int, levelling: Levelling | None, *columns: tuple[float, ...]
) -> CoulombTerms:
    kernel = KERNELS[coulomb.kernel]
    arrays = [np.array(column) for column in columns]

    def clouds(r: Floats) -> Floats:
        return np.broadcast_to(kernel.function(r, *arrays[: len(kernel.keys)]), (n_kinds, n_kinds, len(r)))

    def cores(r: Floats) -> Floats:
        return kernel.cores(r, *arrays) if kernel.cores else np.zeros_like(r)

    cutoff, long_range, unscreened = coulomb.cutoff, None, None
    if coulomb.summation == "exact":
        cutoff = _reach(coulomb, lambda r: np.abs(clouds(r) - 1 / r) + np.abs(cores(r)))
        # Pairs that the clouds need anyway may as well take work from the waves.
        coulomb = replace(coulomb, cutoff=cutoff)
        long_range = partial(ExactSum, splitting_of(coulomb))
        unscreened = tabulate(
            "Coulomb kernel", lambda r: coulomb.constant * clouds(r) + PLATEAU, STENCIL_SPAN, kernel.closest
        )
    summation = SUMMATIONS[coulomb.summation](coulomb)

    def pairs(r: Floats) -> Floats:
        return coulomb.constant * summation.pairs(clouds, r) + (levelling.change(r) if levelling else 0)

    def of_cores(r: Floats) -> Floats:
        return coulomb.constant * summation.truncate(cores, r)

    return CoulombTerms(
        tabulate("Coulomb interaction", pairs, cutoff, kernel.closest, levelling.bends if levelling else 0),
        coulomb.constant * summation.self_term,
        tabulate("potential of the cores", of_cores, cutoff, kernel.closest) if kernel.cores else None,
        long_range,
        max(kernel.closest, COINCIDENT),
        unscreened,
        levelling,
    )


def _reach(coulomb: Coulomb, deviation: Radial) -> float:
    """The cutoff, or as far beyond it as the atoms differ from point charges."""
    r = coulomb.cutoff + np.arange(0, MAX_REACH, 0.5)
    # Many neighbours lie just outside, and their errors add up.
    matters = coulomb.constant * deviation(r).max(axis=(0, 1), initial=0) > coulomb.accuracy / 30
    if matters[-1]:
        raise InputError(
            f"the charge clouds still overlap {r[-1]:g} Å apart, too far for an exact sum: "
            "check their exponents and units"
        )
    return float(r[np.flatnonzero(matters).max(initial=-1) + 1])
