"""The molecules that bonds make of the atoms of all ranks, and their species."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qte._types import Bools, Floats, Ints
from qte.lammps.bond_output.directory import fetch, places_of
from qte.lammps.bond_output.host import Bonds
from qte.parallel.communicator import Communicator

_FIRST_IN_A_FORMULA = "C", "H", "O", "N"  # LAMMPS's order; the others follow in that of their types


@dataclass(frozen=True)
class Molecules:
    """Molecules count from 0 in the order of their lowest IDs, and species as they first appear."""

    of_atoms: Ints  # [atom of this rank]; −1 outside the group
    species: Ints  # [molecule]
    masses: Floats  # [molecule]
    formulas: list[str]  # [species]

    def count_by_species(self, chosen: Bools | slice = slice(None)) -> list[int]:
        counts: list[int] = np.bincount(self.species[chosen], minlength=len(self.formulas)).tolist()
        return counts


def lowest_connected_id(first: Ints, second: Ints, ids: Ints) -> Ints:
    """The lowest of the `ids` that each node is connected to, by links between the places given."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(ids), len(ids)))
    count, component = connected_components(links, directed=False)
    lowest = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(lowest, component, ids)
    return np.asarray(lowest[component])


def label_molecules(comm: Communicator, ids: Ints, bonds: Bonds) -> Ints:
    """The lowest ID of each atom's molecule. All ranks call this together.

    Each rank joins its own atoms into pieces, and only the links between pieces of different ranks travel.
    """
    partners = places_of(bonds.partners, ids)
    is_local = partners >= 0
    pieces = lowest_connected_id(bonds.atoms[is_local], partners[is_local], ids)
    links = np.column_stack(
        [pieces[bonds.atoms[~is_local]], fetch(comm, bonds.partners[~is_local], ids, pieces)]
    )
    linked, ends = np.unique(comm.allgather(np.unique(links, axis=0)).ravel(), return_inverse=True)
    places = places_of(pieces, linked)
    pieces[places >= 0] = lowest_connected_id(ends[0::2], ends[1::2], linked)[places[places >= 0]]
    return pieces


def find_molecules(
    comm: Communicator, labels: Ints, in_group: Bools, types: Ints, masses: Floats, names: list[str]
) -> Molecules:
    """The census of the labelled atoms. `names` has each type's element. All ranks call this together."""
    elements = [name for name in dict.fromkeys([*_FIRST_IN_A_FORMULA, *names]) if name in names]
    element_of_type = np.array([0, *map(elements.index, names)])
    by_atom = np.column_stack([np.eye(len(elements))[element_of_type[types]], masses])[in_group]
    own_labels, own_sums = _sum_by(labels[in_group], by_atom)
    all_labels, sums = _sum_by(comm.allgather(own_labels), comm.allgather(own_sums))
    compositions = sums[:, :-1].astype(np.int64)

    # np.unique by rows is slow, so each column in turn refines a numbering of the compositions.
    kinds = np.zeros(len(sums), np.int64)
    for counts in compositions.T:
        keys = kinds * (counts.max(initial=0) + 1) + counts
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return Molecules(
        of_atoms=np.where(in_group, places_of(labels, all_labels), -1),
        species=np.argsort(np.argsort(firsts))[kinds],
        masses=sums[:, -1],
        formulas=[_formula(elements, counts) for counts in compositions[np.sort(firsts)].tolist()],
    )


def _sum_by(labels: Ints, rows: Floats) -> tuple[Ints, Floats]:
    """The distinct labels in order, and the sum of the rows of each."""
    distinct = np.unique(labels)
    places = places_of(labels, distinct)
    sums = [np.bincount(places, column, len(distinct)) for column in rows.T]
    return distinct, np.column_stack(sums).astype(np.float64)  # of no rows, bincount gives integers


def _formula(elements: list[str], counts: list[int]) -> str:
    return "".join(f"{name}{n if n > 1 else ''}" for name, n in zip(elements, counts, strict=True) if n)
