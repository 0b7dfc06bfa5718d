"""qte's sums take all pairs, so the pair style must not leave any out."""

import numpy as np

from qte._types import Bools
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.plan import Plan

_ADD_BONDS = "bond/", "deposit", "pour", "gcmc", "widom"


def check_exclusions(host: Host, plan: Plan, included: Bools, free: Bools) -> None:
    """Refuse if the pair style lacks a pair of charged atoms. All ranks must call this.

    It is due at each evaluation, since atoms may arrive, or change their type, group or bonds, within a run.
    """
    setup, exclusions = plan.setup, plan.setup.exclusions
    if not setup.pair_uses_charges:
        return
    if setup.has_bond_types and exclusions.drops_bonded_pairs and setup.fixes_like(*_ADD_BONDS):
        exclusions = host.setup().exclusions

    def members(group: int) -> Bools:
        return host.in_group(1 << group)

    def of_types(pairs: list[list[int]]) -> list[tuple[Bools, Bools]]:
        return [(host.types == a, host.types == b) for a, b in pairs]

    def holds_a_pair(first: Bools, second: Bools) -> bool:
        charged = free | (included & (host.array("q") != 0)) if host.view.q else included
        counts = host.comm.sum([(atoms & charged).sum() for atoms in (first, second, first | second)])
        return bool(counts[0] and counts[1] and counts[2] > 1)

    excluded = of_types(exclusions.types) + [(members(a), members(b)) for a, b in exclusions.groups]
    excluded += [(members(group), members(group)) for group in exclusions.molecule_groups]
    causes = {"neigh_modify exclude": excluded}
    if exclusions.included_group:
        causes["neigh_modify include"] = [(~members(exclusions.included_group), included)]
    if setup.has_bond_types and exclusions.drops_bonded_pairs:
        bonded = np.isin(host.types, exclusions.special_types)
        causes["special_bonds"] = [(bonded, bonded)]
    if not plan.ignores_hybrid:
        causes["a later pair_coeff of the hybrid"] = of_types(exclusions.skipped_by_reaxff)
    for cause, pairs in causes.items():
        if any(holds_a_pair(*pair) for pair in pairs):
            raise InputError(
                f"{cause} takes pairs of charged atoms out of the pair style, but qte sums all pairs"
            )
