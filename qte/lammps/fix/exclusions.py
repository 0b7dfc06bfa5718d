"""qte's sums take all pairs, so the pair style must not leave any out."""

import numpy as np

from qte._types import Bools
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.setup import Exclusions


def check_exclusions(host: Host, exclusions: Exclusions, charged: Bools) -> None:
    """Only pairs of `charged` atoms matter."""

    def members(group: int) -> Bools:
        return host.in_group(1 << group)

    def holds_a_pair(first: Bools, second: Bools) -> bool:
        counts = host.comm.sum([(atoms & charged).sum() for atoms in (first, second, first | second)])
        return bool(counts[0] and counts[1] and counts[2] > 1)

    sides = [(host.types == a, host.types == b) for a, b in exclusions.types]
    sides += [(members(a), members(b)) for a, b in exclusions.groups]
    sides += [(members(group), members(group)) for group in exclusions.molecule_groups]
    left_out = ~members(exclusions.included_group) if exclusions.included_group else np.zeros_like(charged)
    causes = {
        "neigh_modify exclude": sides,
        "neigh_modify include": [(left_out, charged)],
        "special_bonds": [(np.isin(host.types, exclusions.special_types),) * 2],
    }
    for command, pairs in causes.items():
        if any(holds_a_pair(*pair) for pair in pairs):
            raise InputError(
                f"{command} takes pairs of charged atoms out of the pair style, but qte sums all pairs"
            )
