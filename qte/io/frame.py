"""What a reader hands to a writer."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._types import Floats, Ints
from qte.errors import InputError


@dataclass(frozen=True)
class DataFile:
    """A LAMMPS data file around its Atoms section, so that it can be written again with other charges."""

    before: list[str]  # the lines up to the section's name
    after: list[str]
    start: list[NDArray[Any]]  # the section's columns before q, from the ids on, in the file's order
    end: list[NDArray[Any]]  # and those after q


class Bonds(NamedTuple):
    """The bonds of a molfile or mol2 file, kept so that they can be written again."""

    ends: Ints  # [bond, 2], the indices of its atoms
    types: NDArray[np.str_]  # as in mol2: 1, 2, 3, ar, am, un …

    def among(self, is_kept: NDArray[np.bool_]) -> "Bonds":
        """The bonds between the atoms that are kept, with the new indices of those."""
        whole = is_kept[self.ends].all(axis=1)
        return Bonds((np.cumsum(is_kept) - 1)[self.ends[whole]], self.types[whole])

    def orders_by_atom(self, n_atoms: int) -> Floats:
        orders = np.select([self.types == kind for kind in ("2", "3", "ar")], [2, 3, 1.5], 1)
        return np.bincount(self.ends.ravel(), orders.repeat(2), n_atoms).astype(float)


@dataclass
class Frame:
    """One structure of a file. `atoms.arrays` has all its columns; `charge` is not `initial_charges`."""

    atoms: Atoms
    number: int = 0  # in its file, from 0
    progress: float | None = None  # the fraction of the file that has been read
    in_lammps_box: bool = False  # LAMMPS wrote the cell, and would accept it again
    data_file: DataFile | None = None
    bonds: Bonds | None = None
    is_molecule: bool = False  # a record of a format that holds unrelated molecules as well as trajectories
    is_unrelated: bool = False  # such a record, of another molecule than the frame before
    collision: InputError | None = None  # why its atoms are too close to be solved

    @property
    def ids(self) -> Ints:
        return self.atoms.arrays.get("id", np.arange(1, len(self.atoms) + 1))
