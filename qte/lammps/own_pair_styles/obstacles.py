"""What only LAMMPS's own pair style can serve. Each reason completes "LAMMPS's own pair style stays, as"."""

from collections.abc import Iterator

from qte.lammps.refusals import TALLIES
from qte.lammps.setup import PairStyle, Setup

Reasons = dict[tuple[str, ...], str]  # by how the styles begin

_STRAINS_GHOSTS = "strains LAMMPS's ghost atoms but not the box, and qte makes its ghosts from the box"
_FIXES: Reasons = {
    ("gcmc", "charge/regulation"): "takes atoms out of LAMMPS's neighbour list",
    ("numdiff/virial",): _STRAINS_GHOSTS,
}
_COMPUTES: Reasons = {
    ("born/matrix",): _STRAINS_GHOSTS,
    TALLIES: "collects the forces pair by pair",
    ("SPEC/ATOM",): "reads the bonds of LAMMPS's style",
}
_MAY_ADD_BONDS = "bond/", "deposit", "pour", "widom"


def first_obstacle(setup: Setup, pair: PairStyle, units: str) -> str | None:
    return next(_obstacles(setup, pair, units), None)


def _obstacles(setup: Setup, pair: PairStyle, units: str) -> Iterator[str]:
    exclusions = setup.exclusions
    has_excluded_types = any(
        "NULL" not in (pair.elements[a - 1], pair.elements[b - 1]) for a, b in exclusions.types
    )
    may_have_bonds = setup.has_bonds or (setup.has_bond_types and setup.fixes_like(*_MAY_ADD_BONDS))
    for is_so, reason in (
        (setup.has_kokkos, "KOKKOS keeps its own copy of the atoms"),
        (setup.units != units, f"the force field is not used with `units {units}`"),
        (setup.dimension != 3, "the box has two dimensions"),
        (not (setup.has_ids and setup.has_charges), "the atoms lack IDs or charges"),
        (pair.is_overridden, "a later pair_coeff has taken some pairs of its types from the force field"),
        (
            has_excluded_types or exclusions.groups or exclusions.molecule_groups,
            "neigh_modify exclude takes pairs out of the force field",
        ),
        (exclusions.included_group, "neigh_modify include takes atoms out of the force field"),
        (
            may_have_bonds and exclusions.drops_bonded_pairs,
            "special_bonds takes bonded pairs out of the force field",
        ),
    ):
        if is_so:
            yield reason
    for kind, commands, reasons in ("fix", setup.fixes, _FIXES), ("compute", setup.computes, _COMPUTES):
        for styles, reason in reasons.items():
            yield from (
                f"{kind} {command} {reason}" for command in commands if command.style.startswith(styles)
            )
