"""Turns any smooth radial function into the piecewise polynomials that the kernels evaluate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from qte._kernels.memory import aligned_zeros
from qte._precision import FLOAT32_TABLE_ERROR, JUMP
from qte._types import Floats, Stored
from qte.errors import InputError
from qte.interactions.polynomials import fit_lines
from qte.interactions.radial import Radial

ORIGIN = 2.0**-6  # x at r = 0
INNERMOST = 0.2  # Å; odd powers of r are not smooth in x, so no accuracy is demanded below this
MAX_LINES = 2**23
BLOCK = 2**18  # values of a function that are evaluated at a time

_NODES = (1 + chebyshev.chebpts1(7)) / 2  # one more than a quintic needs, which shows its error


@dataclass(frozen=True, eq=False)
class Table:
    """g over x = scale r² + origin. An interval is named by the bits of x >> shift, from `first` on."""

    lines: Stored  # [kind, kind, interval, word], four words for each function; the last interval is zero
    first: int
    shift: int
    scale: float
    origin: float
    end: float  # x at the cutoff
    beyond: float  # x in the last interval
    cutoff: float
    steepest: float  # the largest |dg/dr|, roughly
    function: Radial
    kink: float
    exempt: Floats  # [kind, kind]; below these distances in Å no accuracy is demanded, nor `steepest` taken

    def raise_to_power(self, name: str, power: int, factors: Floats) -> "Table":
        """The table of factors[kind, kind] · g^power."""
        return _power_table(self, name, power, tuple(factors.flat))

    def largest_at(self, r: float) -> float:
        return float(np.abs(self.function(np.array([r]))).max(initial=0))

    @property
    def jumps(self) -> bool:
        """Whether g jumps at the cutoff."""
        return self.largest_at(self.cutoff * (1 - 1e-6)) > JUMP

    @cached_property
    def float32_table(self) -> "Table | None":
        """Cubics in float32. None if g jumps, as rounding could put a pair across the cutoff."""
        if self.jumps:
            return None
        return _try_tabulate(self.function, self.cutoff, self.kink, np.dtype(np.float32), self.exempt)


@lru_cache(maxsize=16)
def float32_table_of_both(first: Table, second: Table) -> Table | None:
    """A float32 table with the cubics of both, on the intervals of the first.

    The second must end no later, and so flatly that no interval need end with it. Otherwise there is none.
    """
    if (
        first.jumps
        or second.cutoff > first.cutoff
        or second.largest_at(0.999 * second.cutoff) > FLOAT32_TABLE_ERROR
    ):
        return None

    def both(r: Floats) -> Floats:
        ended = second.function(np.minimum(r, second.cutoff)) * (r < second.cutoff)
        return np.concatenate([first.function(r), ended])

    exempt = np.concatenate([first.exempt, second.exempt])
    stacked = _try_tabulate(both, first.cutoff, first.kink, np.dtype(np.float32), exempt)
    return None if stacked is None else _side_by_side(stacked, 2)


def tabulate_together(name: str, functions: Sequence[Radial], cutoff: float, kink: float = 0.0) -> Table:
    """Quintics of several functions on the same intervals, so that one look-up finds them all."""
    stacked = tabulate(name, lambda r: np.concatenate([function(r) for function in functions]), cutoff, kink)
    return _side_by_side(stacked, len(functions))


def _side_by_side(stacked: Table, count: int) -> Table:
    """Move functions from along the first axis into one line, which is padded to a power of two."""
    parts = np.split(stacked.lines, count)
    lines = aligned_zeros((*parts[0].shape[:3], 4 << (count - 1).bit_length()), stacked.lines.dtype)
    np.concatenate(parts, axis=-1, out=lines[..., : 4 * count])
    return replace(stacked, lines=lines)


@lru_cache(maxsize=16)
def _power_table(table: Table, name: str, power: int, factors: tuple[float, ...]) -> Table:
    by_kinds = np.reshape(factors, (*table.lines.shape[:2], 1))
    return tabulate(name, lambda r: by_kinds * table.function(r) ** power, table.cutoff, table.kink)


def tabulate(name: str, function: Radial, cutoff: float, kink: float = 0.0, exempt: ArrayLike = 0.0) -> Table:
    """A table of quintics in float64. It need not be accurate below the distances `exempt`."""
    table = _try_tabulate(function, cutoff, kink, np.dtype(np.float64), exempt)
    if table is None:
        raise InputError(
            f"the {name} varies too fast to tabulate up to {cutoff:g} Å: check its parameters and units"
        )
    return table


@np.errstate(over="ignore", invalid="ignore")  # a value that is not finite fails the test of accuracy
def _try_tabulate(
    function: Radial, cutoff: float, kink: float, real: np.dtype[Any], exempt: ArrayLike
) -> Table | None:
    """Halve the intervals until the table is accurate. One of them ends at `kink`, or else at the cutoff."""
    anchor = (kink or cutoff) ** 2
    scale = (2.0 ** math.ceil(math.log2(anchor + ORIGIN)) - ORIGIN) / anchor
    limit = scale * cutoff**2 + ORIGIN
    # A pair exactly at the cutoff, as in a perfect crystal, is outside whatever the rounding.
    end = limit * (1 - 2e-11)
    kinds = function(np.array([cutoff])).shape[:2]
    exempt = np.broadcast_to(exempt, kinds)
    integer, mantissa = np.dtype(f"i{real.itemsize}"), np.finfo(real).nmant
    for shift in range(mantissa - 5, mantissa - 15, -1):
        first, last = (
            int(bits) >> shift for bits in np.array([ORIGIN, _below(end, real)], real).view(integer)
        )
        if (last - first) * math.prod(kinds) > MAX_LINES:
            break
        edges = (np.arange(first, last + 2, dtype=integer) << shift).view(real).astype(np.float64)
        widths = np.diff(edges)
        # The function need not be smooth beyond the cutoff, so the last interval's nodes end there.
        last_nodes = _NODES - (edges[-1] - limit) / widths[-1]
        nodes = np.vstack([np.tile(_NODES, (len(widths) - 1, 1)), last_nodes])
        r = np.sqrt(np.maximum(edges[:-1, None] + widths[:, None] * nodes - ORIGIN, 0) / scale)
        lines = aligned_zeros((*kinds, len(widths) + 1, 4), real)
        is_exempt = (edges[:-1] - ORIGIN) / scale < exempt[..., None] ** 2
        may_err = is_exempt | (r[:, 0] < INNERMOST)
        if all(
            np.all(
                fit_lines(function, r[at], nodes[at.start], widths[at], lines[:, :, at]) | may_err[..., at]
            )
            for at in _blocks(len(widths), math.prod(kinds))
        ):
            slopes = (
                np.abs(lines[:, :, :-1, 1] * ~is_exempt).max(axis=(0, 1), initial=0) * 2 * scale * r[:, 0]
            )
            return Table(
                lines,
                first,
                shift,
                scale,
                ORIGIN,
                end,
                edges[-1],
                cutoff,
                slopes.max(),
                function,
                kink,
                exempt,
            )
    return None


def _blocks(n_intervals: int, n_functions: int) -> list[slice]:
    """Ranges of intervals whose values take little memory. The last interval has its own nodes and range."""
    size = max(1, BLOCK // (len(_NODES) * max(n_functions, 1)))
    return [
        slice(*ends) for ends in pairwise([*range(0, n_intervals - 1, size), n_intervals - 1, n_intervals])
    ]


def _below(x: float, real: np.dtype[Any]) -> float:
    """The largest number of this type that a kernel finds to be less than x."""
    return float(np.nextafter(real.type(x), real.type(0)))
