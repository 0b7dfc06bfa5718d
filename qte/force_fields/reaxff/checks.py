"""What can be wrong with the entries that a system uses, though the file itself is whole."""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from qte.force_fields.reaxff.radial import coulomb, van_der_waals
from qte.parameters.reaxff import ReaxFFFile


@lru_cache(maxsize=64)
def check_elements(file: ReaxFFFile, places: tuple[int, ...]) -> None:
    """Raise an error that names the line if the energy of these elements together is not defined."""
    file.check_values(places)
    r, pairs = np.linspace(0.01, file.general[13], 5), np.ix_(places, places)
    with np.errstate(all="ignore"):
        corrections = sum(file.mean(a) for a in (20, 21, 22))
        is_defined = {
            "van der Waals energy": np.isfinite(van_der_waals(file, places, r)).all(axis=-1),
            "Coulomb energy": np.isfinite(coulomb(file, places, r)).all(axis=-1),
            "bond order": (np.isfinite(corrections) | (file.bonds[..., 6] < 0.001))[pairs],
        }
    for what, by_pair in is_defined.items():
        for i, j in np.array(places)[np.argwhere(~by_pair)]:
            first, second = (file.records["element"][place].lines[0] for place in (i, j))
            raise first.error(
                f"the {what} of {file.names[i]} with {file.names[j]} (line {second.number}) is not finite: "
                "check their values for a zero or a wrong sign"
            )


def pairs_without_entry(file: ReaxFFFile, places: list[int]) -> list[str]:
    """Warnings for the pairs that bond although the file has no entry for their bond."""
    has_radius = file.elements[:, [1, 7, 17]] > 0
    return [
        f"{file.path} has no bond entry for {file.names[i]}–{file.names[j]}, so ReaxFF bonds every such pair "
        "out to nbrhood_cutoff, where the energy jumps: it was not fitted for these elements together"
        for i, j in combinations_with_replacement(sorted(set(places)), 2)
        if not file.has_bond[i, j] and (has_radius[i] & has_radius[j]).any()
    ]


def light_and_heavy_pi_pairs(file: ReaxFFFile, places: list[int]) -> list[str]:
    """The pairs, as in "C–S", of a light and a heavy element that can form π bonds."""
    is_light, has_pi_radius = file.elements[:, 3] <= 21, file.elements[:, [7, 17]] > 0
    return [
        f"{file.names[i]}–{file.names[j]}"
        for i, j in combinations_with_replacement(sorted(set(places)), 2)
        if is_light[i] != is_light[j] and (has_pi_radius[i] & has_pi_radius[j]).any()
    ]
