"""Levels off the Coulomb term of a pair in a hard collision.

Two atoms exchange the charge Δχ / (J_i + J_j − 2 H_ij), and have no minimum once H_ij reaches √(J_i J_j).
Parameters are fitted at bond lengths, so many reach it further in. docs/collisions.md has the rule.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from qte._types import Floats
from qte.interactions.bonds import covalent_lengths
from qte.interactions.radial import Radial
from qte.interactions.radial.tapers import seventh_order
from qte.interactions.table import Table, tabulate

# Values of H_ij / √(J_i J_j)
NEEDED_ABOVE = 0.9  # at r = 0; a third atom can take the minimum from a pair that stays under 1
ONSET = 0.85
PLATEAU = 0.78  # below the onset, so that several close pairs together keep a minimum too
CRITICAL = 0.985
# The onset lies no further out than this fraction of the covalent length, or else than these distances in Å,
# which are for H–H: its bond is longer than its covalent length. The second is for a critical pair.
COVALENT_FRACTION = 0.69
HYDROGEN, CRITICAL_HYDROGEN = 0.5, 0.58
# Fractions of the onset. The first leaves room for the tables' interval that the bend begins in.
BEND_BEGINS, BEND_ENDS = 0.98, 0.85

_DISTANCES = np.arange(1, 401) / 100  # Å; the onsets are among them


@dataclass(frozen=True, eq=False)
class Levelling:
    elements: tuple[str, ...]  # of the kinds
    coulomb: Radial  # H_ij as it is, in V/e
    plateaus: Floats  # [kind, kind], in V/e
    onsets: Floats  # [kind, kind], in Å; 0 for the pairs that stay as they are

    @property
    def bends(self) -> Floats:
        """The distances in Å below which the `change` is not zero, [kind, kind]."""
        return BEND_BEGINS * self.onsets

    def change(self, r: Floats) -> Floats:
        """What is added to H_ij, [kind, kind, r]: step(r) (plateau − H_ij), where step falls from 1 to 0."""
        fractions = r / np.maximum(self.onsets, 1e-9)[..., None]
        step = seventh_order(np.clip(fractions, BEND_ENDS, BEND_BEGINS), BEND_ENDS, BEND_BEGINS)
        return (self.onsets > 0)[..., None] * step * (self.plateaus[..., None] - self.coulomb(r))

    @cached_property
    def table(self) -> Table:
        return tabulate("levelling of the Coulomb term", self.change, float(self.onsets.max()))

    def describe_pair(self, first: int, second: int) -> str:
        return f"{self.elements[first]}–{self.elements[second]} below {self.onsets[first, second]:.2f} Å"

    def describe(self) -> str:
        pairs = combinations_with_replacement(range(len(self.elements)), 2)
        return ", ".join(dict.fromkeys(self.describe_pair(*pair) for pair in pairs if self.onsets[pair]))


def levelling_of(coulomb: Radial, hardness: Floats, elements: tuple[str, ...]) -> Levelling | None:
    """The levelling of H_ij = `coulomb` between kinds of this hardness J. None if no pair needs one."""
    limits = np.sqrt(np.outer(hardness, hardness))
    ratios = coulomb(_DISTANCES) / limits[..., None]
    is_needed = ratios[..., 0] > NEEDED_ABOVE
    if not is_needed.any():
        return None

    def ratio_at(r: Floats) -> Floats:
        return np.take_along_axis(ratios, _DISTANCES.searchsorted(r - 1e-9)[..., None], -1)[..., 0]

    farthest = np.maximum(np.floor(100 * COVALENT_FRACTION * covalent_lengths(elements)) / 100, HYDROGEN)
    farthest = np.where(ratio_at(farthest) > CRITICAL, np.maximum(farthest, CRITICAL_HYDROGEN), farthest)
    onsets = np.minimum(np.where(ratios > ONSET, _DISTANCES, 0).max(axis=-1), farthest)
    onsets *= is_needed & (ratio_at(onsets) < 1)  # one that diverges among ordinary bonds is beyond help
    return Levelling(elements, coulomb, PLATEAU * limits, onsets) if onsets.any() else None
