"""Checked atoms, as one rank holds them."""

from dataclasses import dataclass

from qte._types import Floats, Ints
from qte.parallel.lattice import Lattice


@dataclass(frozen=True)
class Batch:
    tags: Ints
    numbers: Ints
    positions: Floats
    charges: Floats
    lattice: Lattice

    def __getitem__(self, rows: slice) -> "Batch":
        return Batch(
            self.tags[rows], self.numbers[rows], self.positions[rows], self.charges[rows], self.lattice
        )
