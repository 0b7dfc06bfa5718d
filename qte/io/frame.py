"""What a reader hands to a writer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._types import Ints


@dataclass(frozen=True)
class DataFile:
    """A LAMMPS data file around its Atoms section, so that it can be written again with other charges."""

    before: list[str]  # the lines up to the section's name
    after: list[str]
    start: list[NDArray[Any]]  # the section's columns before q, from the ids on, in the file's order
    end: list[NDArray[Any]]  # and those after q


@dataclass
class Frame:
    """Every column of the file is in `atoms.arrays`; `initial_charges` and `charge` are different ones."""

    atoms: Atoms
    number: int = 0  # in its file, from 0
    progress: float | None = None  # the share of the file that has been read
    in_lammps_box: bool = False  # LAMMPS wrote the cell, and would accept it again
    data_file: DataFile | None = None

    @property
    def ids(self) -> Ints:
        return self.atoms.arrays.get("id", np.arange(1, len(self.atoms) + 1))
