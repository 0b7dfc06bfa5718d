"""The entries of a ReaxFF file that some elements need, and how far their bonds reach."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from qte._kernels.reaxff.entries import Entries
from qte._types import Bools, Floats, Indices
from qte.force_fields.reaxff.control import Control
from qte.parameters.reaxff import ReaxFFFile

NEGLIGIBLE_ENERGY = 1e-10  # kcal/mol; a hydrogen bond ends where it cannot be stronger
_HYDROGEN, _DONOR_OR_ACCEPTOR = 1, 2  # the values of a16
_MASSES_OF_CO = 12.0, 15.999  # exactly these make a bond one of carbon monoxide
# For σ, π and ππ: the element's radius a, the pair's length o, and the bond's factor and power b.
_PARTS = {"sigma": (1, 4, 13, 14), "pi": (7, 5, 10, 11), "pipi": (17, 6, 5, 7)}


@dataclass(frozen=True)
class BondedParameters:
    """The arrays are [kind, kind], and lengths in Å. A reach of 0 means that there is no such bond."""

    entries: Entries
    bond_reach: Floats
    hydrogen_reach: Floats  # from a hydrogen to an acceptor
    has_torsions: Bools  # around this bond
    optimal_lone_pairs: Floats  # [kind]

    @property
    def depth(self) -> float:
        """How far the terms of an atom reach. A torsion's far end is two bonds away."""
        beyond = (self.bond_reach + self.bond_reach.max(axis=1)) * self.has_torsions
        return float(max(self.bond_reach.max(), beyond.max(), self.hydrogen_reach.max()))


@lru_cache(maxsize=16)
def select_parameters(
    file: ReaxFFFile, control: Control, places: tuple[int, ...], enobonds: bool
) -> BondedParameters:
    """The parameters of the kinds that have these places in the file."""
    grid, elements = np.ix_(places, places), file.elements[list(places)]
    bonds, pairs = file.bonds[grid], _pair_values(file, places)
    bond_reach = _bond_reach(bonds, pairs, file.general[30] / 100, control.nbrhood_cutoff)
    angles, angle_ranges = _angles(file, places)
    torsions, torsion_places = _torsions(file, places)
    hydrogen_bonds = _hydrogen_bonds(file, places)
    hydrogen_reach = _hydrogen_reach(hydrogen_bonds, min(control.hbond_cutoff, file.general[13]))
    has_torsions = torsion_places.max(axis=(2, 3)) >= 0
    pairs |= {"squared_reach": bond_reach**2, "squared_hydrogen_reach": hydrogen_reach**2}
    pairs |= {"has_torsions": has_torsions, "has_donor": np.abs(hydrogen_bonds[..., 2]).max(axis=2) > 0}
    entries = Entries(
        general=file.general,
        elements=elements,
        bonds=bonds,
        pairs=pairs,
        angles=angles,
        angle_ranges=angle_ranges,
        torsions=torsions,
        torsion_places=torsion_places,
        hydrogen_bonds=hydrogen_bonds,
        strong_order=control.thb_cutoff,
        least_angle_product=control.thb_cutoff_sq,
        counts_lone_atoms=enobonds,
    )
    optimal_lone_pairs = (elements[:, 8] - elements[:, 2]) / 2
    return BondedParameters(entries, bond_reach, hydrogen_reach, has_torsions, optimal_lone_pairs)


def _pair_values(file: ReaxFFFile, places: tuple[int, ...]) -> dict[str, Floats | Bools]:
    """The members of the kernels' `Pair` that follow from the two elements' own entries."""
    grid, elements, general = np.ix_(places, places), file.elements[list(places)], file.general

    def both(holds: Bools) -> Bools:
        return np.logical_and.outer(holds, holds)

    masses, is_carbon = elements[:, 3], np.array([file.names[n].upper() == "C" for n in places])
    is_co = np.logical_and.outer(masses == _MASSES_OF_CO[0], masses == _MASSES_OF_CO[1])
    values: dict[str, Floats | Bools] = {
        "p_boc3": file.mean(21)[grid],
        "p_boc4": file.mean(20)[grid],
        "p_boc5": file.mean(22)[grid],
        "is_triple_stabilised": is_co | is_co.T | (2 <= general[38] < 3),
        "is_c2": both(is_carbon) & (general[6] > 0.001),
        "are_light": both(masses <= 21),
    }
    for part, (radius, length, _, _) in _PARTS.items():
        values[f"has_{part}"] = has_part = both(elements[:, radius] > 0)
        values[f"ln_r_{part}"] = np.log(np.where(has_part, file.off_diagonal[grid][..., length], 1))
    return values


def _bond_reach(bonds: Floats, pairs: dict[str, Floats | Bools], least_order: float, cutoff: float) -> Floats:
    """The greatest distance at which the raw bond order is not negative, or a hair more."""

    def is_bonded(r: Floats) -> Bools:
        order = np.full_like(r, -least_order)
        for part, (_, _, factor, power) in _PARTS.items():
            with np.errstate(over="ignore", invalid="ignore"):
                ratio = r / np.exp(pairs[f"ln_r_{part}"])
                own = np.exp(bonds[..., factor] * ratio ** bonds[..., power])
            order += np.where(pairs[f"has_{part}"], own, 0) * (1 + least_order * (part == "sigma"))
        return order >= 0

    reach, width = np.zeros(bonds.shape[:2]), cutoff
    for _ in range(3):  # each round narrows it down a hundredfold
        width /= 100
        r = reach + width * np.arange(1, 101)[:, None, None]
        reach = np.where(is_bonded(r), r, reach).max(axis=0)
    return np.where(reach > 0, np.minimum(reach + width, cutoff), 0)


def _angles(file: ReaxFFFile, places: tuple[int, ...]) -> tuple[Floats, Indices]:
    """The entries, and their range for each [centre, end, end]. No entry serves two kinds of centre."""
    entries: list[Floats] = []
    ranges = np.zeros((*3 * [len(places)], 2), np.int32)
    for centre, first, second in product(range(len(places)), repeat=3):
        if first <= second:
            found = file.angles.get((places[first], places[centre], places[second]), [])
            span = len(entries), len(entries) + len(found)
            ranges[centre, first, second] = ranges[centre, second, first] = span
            entries += found
    return np.reshape(entries, (-1, 8)).astype(np.float64), ranges


def _torsions(file: ReaxFFFile, places: tuple[int, ...]) -> tuple[Floats, Indices]:
    """The entries that have an energy, and the place of each [j, k, i, l] among them.

    No entry serves two pairs of kinds j and k.
    """
    entries: list[Floats] = []
    n, kinds = len(places), np.array(places)
    found = np.full((n,) * 4, -1, np.int32)
    wildcards_first = sorted(file.torsions.items(), key=lambda item: item[0][0] >= 0)
    for (first, near, far, last), values in wildcards_first:
        for j, k in product(np.flatnonzero(kinds == near), np.flatnonzero(kinds == far)):
            ends = np.outer((kinds == first) | (first < 0), (kinds == last) | (last < 0))
            has_energy = values[[1, 2, 3, 5]].any() and ends.any()
            found[j, k, ends] = len(entries) if has_energy else -1
            entries += [values] if has_energy else []
    return np.reshape(entries, (-1, 6)).astype(np.float64), found


def _hydrogen_bonds(file: ReaxFFFile, places: tuple[int, ...]) -> Floats:
    """The entries as [hydrogen, donor, acceptor, h]. One that the file lacks has no depth."""
    entries = np.zeros((*3 * [len(places)], 5))
    entries[..., 1] = 1
    roles = file.elements[list(places), 16].astype(int)
    hydrogens, others = np.flatnonzero(roles == _HYDROGEN), np.flatnonzero(roles == _DONOR_OR_ACCEPTOR)
    for hydrogen, donor, acceptor in product(hydrogens, others, others):
        if (key := (places[donor], places[hydrogen], places[acceptor])) in file.hydrogen_bonds:
            entries[hydrogen, donor, acceptor] = file.hydrogen_bonds[key]
    return entries


def _hydrogen_reach(entries: Floats, cutoff: float) -> Floats:
    """Where |h2| exp(−h4 (h1/r + r/h1 − 2)) has become negligible for every donor, or else the cutoff."""
    length, depth, rise, decay = (entries[..., h] for h in (1, 2, 3, 4))
    is_bounded = (decay > 0) & (rise >= 0)
    ln_excess = np.log(np.maximum(np.abs(depth) / NEGLIGIBLE_ENERGY, 1))
    half_sum = 1 + ln_excess / np.where(is_bounded, 2 * decay, 1)
    reach = np.where(is_bounded, length * (half_sum + np.sqrt(half_sum**2 - 1)), np.inf)
    return np.where(depth != 0, np.minimum(reach, cutoff), 0).max(axis=1)
