"""What a LAMMPS instance is set up to do."""

import re
from dataclasses import dataclass, field
from typing import Any

PER_EV = {"metal": 1.0, "real": 23.060549}
FEMTOSECONDS = {"metal": 1000.0, "real": 1.0}
VIRIAL_ORDER = [0, 1, 2, 5, 4, 3]  # LAMMPS's xx yy zz xy xz yz, as places in qte's stress
YES, NO = ("yes", "on", "true", "1"), ("no", "off", "false", "0")  # as LAMMPS spells them

_USES_CHARGES = re.compile(r"coul|^reax|^comb|dipole|tip4p|thole|^smtbq|^eim|^eff|^amoeba|^hippo")


@dataclass(frozen=True)
class PairStyle:
    style: str
    has_coulomb_cutoff: bool = False
    elements: list[str] = field(default_factory=list)  # as pair_coeff spells them, if the style has any
    values: dict[str, Any] = field(default_factory=dict)  # its charge parameters, under LAMMPS's names
    is_threaded: bool = False  # the OPENMP package's version
    cutoffs: list[float] = field(default_factory=list)  # Å by type, of one of LAMMPS's, during a run
    serial: int = 0  # by which qte's own style finds its listener; 0 for one of LAMMPS's
    is_asked_for: bool = False  # qte's own, by a name that ends in /qte
    is_overridden: bool = False  # qte's own, in a hybrid that has taken some pairs of its types away
    is_computed: bool = True  # or else `pair_modify compute no`


@dataclass(frozen=True)
class Command:
    """A fix or a compute."""

    id: str
    style: str
    group_bit: int = 1
    words: list[str] = field(default_factory=list)  # of some fixes, such as efield, if qte saw its definition
    serial: int = 0  # by which a fix of qte's finds its listener
    moves_atoms: bool = False  # an integrator

    def __str__(self) -> str:
        return f"{self.id} ({self.style})"


@dataclass(frozen=True)
class Exclusions:
    """What takes pairs out of the neighbour list. Groups are given by their index."""

    types: list[list[int]] = field(default_factory=list)
    skipped_by_reaxff: list[list[int]] = field(default_factory=list)  # the pairs of types, in a hybrid
    groups: list[list[int]] = field(default_factory=list)
    molecule_groups: list[int] = field(default_factory=list)
    included_group: int = 0
    drops_bonded_pairs: bool = False  # special_bonds has weights of 0
    special_types: list[int] = field(default_factory=list)  # of this rank's atoms with excluded bonded pairs


@dataclass(frozen=True)
class Setup:
    """An instance's styles and settings. The library interface tells only the first four, the fix all."""

    units: str
    pairs: list[PairStyle]  # a hybrid, then its members
    fixes: list[Command]
    computes: list[Command]
    dimension: int = 3
    integrator: str = "verlet"
    has_ids: bool = True
    has_charges: bool = True
    has_molecules: bool = False
    has_bonds: bool = False
    has_bond_types: bool = False
    has_kspace: bool = False
    has_kokkos: bool = False
    is_restarted: bool = False
    restart_path: str = ""  # of read_restart, if qte saw that
    words: list[str] = field(default_factory=list)  # of qte's fix, from its ID on
    masses: list[float] = field(default_factory=list)  # by type; 0 if not set
    exclusions: Exclusions = field(default_factory=Exclusions)

    @classmethod
    def from_description(cls, found: dict[str, Any]) -> "Setup":
        parts = {"pairs": PairStyle, "fixes": Command, "computes": Command}
        lists: dict[str, Any] = {
            name: [kind(**entry) for entry in found[name]] for name, kind in parts.items()
        }
        lists["exclusions"] = Exclusions(**found["exclusions"])
        return cls(**found | lists)

    def pair(self, beginning: str) -> PairStyle | None:
        return next((pair for pair in self.pairs if pair.style.startswith(beginning)), None)

    def fixes_like(self, *beginnings: str) -> list[Command]:
        return [fix for fix in self.fixes if fix.style.startswith(beginnings)]

    @property
    def pair_uses_charges(self) -> bool:
        return self.has_kspace or any(
            p.has_coulomb_cutoff or _USES_CHARGES.search(p.style) for p in self.pairs
        )
