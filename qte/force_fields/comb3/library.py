"""COMB3's library of splines for carbon, `lib.comb3`."""

import math
from dataclasses import dataclass

import numpy as np

from qte._types import Floats
from qte.force_fields.comb3.words import Words

ANGLE_STEPS = 200  # Hermite cubics on so many steps of cos θ meet all rows of G to 1e-6


@dataclass(frozen=True, eq=False)
class Library:
    """A spline is [table, x, y, z, 64]: for each unit cube the coefficient 16a + 4b + c of x^a y^b z^c.

    These count from the lowest corner of the cube. The first cube starts at 0, but z of R and T at 1.
    """

    windows: Floats  # [3, 2], in coordination: of the C–C angle, of conjugation and of the C–H angle
    ch_angle: Floats  # the polynomial h in cos θ, ascending
    cc_angle: Floats  # G and dG/dcos θ as [node, 2], at equal steps of cos θ from −1 to 1
    overflow: Floats  # [P table, 3]: N_max, and the value and slope that P has beyond it
    coordination: Floats  # the spline P
    radical: Floats  # R
    torsion: Floats  # T


def read_library(path: str) -> Library:
    words = Words(path)
    windows = words.take_numbers(6, "the three windows").reshape(3, 2)
    words.require(windows[:, 0] < windows[:, 1], np.array([1, 3, 5]), "a window's end above its start")
    ch_angle = words.take_numbers(7, "the polynomial of the C–H angle")
    n_p, n_r, n_t = words.take_counts(3, "the numbers of P, R and T tables")
    p_ends = words.take_counts(3, "the upper ends of P's arguments")
    r_ends = words.take_counts(3, "the upper ends of R's and T's arguments")
    if r_ends[2] < 2:
        raise words.unexpected(words.place - 1, "an upper end above 1")
    overflow = _take_rows(words, [1], [n_p], 3, "the limits of the P tables")
    (n_steps,) = words.take_counts(1, "the number of steps in the C–C angle")
    rows = _take_rows(words, [1], [n_steps + 1], 3, "the table of the C–C angle")
    cc_angle = rows[:: n_steps // ANGLE_STEPS if n_steps % ANGLE_STEPS == 0 else 1, :2].copy()
    library = Library(
        windows,
        ch_angle,
        cc_angle,
        overflow,
        _take_spline(words, "P", n_p, [0, 0, 0], p_ends),
        _take_spline(words, "R", n_r, [0, 0, 1], r_ends),
        _take_spline(words, "T", n_t, [0, 0, 1], r_ends),
    )
    if words.are_left:
        raise words.unexpected(words.place, "the end of the file")
    return library


def _take_spline(words: Words, name: str, count: int, starts: list[int], ends: list[int]) -> Floats:
    """The cubes of `count` tables. They meet the values at the nodes, so those are passed over."""
    _take_rows(words, [1, *starts], [count, *ends], 4, f"the nodes of {name}")
    cubes = _take_rows(words, [1, *starts], [count, *(end - 1 for end in ends)], 64, f"the cubes of {name}")
    # The file has powers of the arguments themselves, whose cancellation makes the energy noisy at 1e-8 eV.
    shifts = [_shifts(range(start, end)) for start, end in zip(starts, ends, strict=True)]
    powers = cubes.reshape(*cubes.shape[:4], 4, 4, 4)
    local = np.einsum("txyzabc,xad,ybe,zcf->txyzdef", powers, *shifts, optimize=True)
    return np.ascontiguousarray(local).reshape(cubes.shape)


def _shifts(corners: range) -> Floats:
    """[corner, a, d]: the coefficient of t^d in (corner + t)^a."""
    powers = range(4)
    return np.array(
        [[[math.comb(a, d) * x ** max(a - d, 0) for d in powers] for a in powers] for x in corners], float
    )


def _take_rows(words: Words, lowest: list[int], highest: list[int], width: int, what: str) -> Floats:
    """[*indices, width], from rows that begin with their indices. Each must come once, in any order."""
    shape = [high - low + 1 for low, high in zip(lowest, highest, strict=True)]
    start, count, length = words.place, int(np.prod(shape, dtype=object)), len(shape) + width
    rows = words.take_numbers(count * length, what).reshape(count, length)
    indices, places = rows[:, : len(shape)] - lowest, start + np.arange(rows.size).reshape(rows.shape)
    is_index = (indices % 1 == 0) & (indices >= 0) & (indices < shape)
    words.require(is_index, places[:, : len(shape)], f"the index of a row in {what}")
    flat = np.ravel_multi_index(tuple(indices.astype(int).T), shape)
    is_first = np.isin(np.arange(count), np.unique(flat, return_index=True)[1])
    words.require(is_first, places[:, 0], f"a row that is new to {what}")
    return rows[np.argsort(flat), len(shape) :].reshape(*shape, width)
