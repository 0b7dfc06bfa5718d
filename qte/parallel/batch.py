"""Checked atoms, as one rank holds them."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice


@dataclass(slots=True)
class Batch:
    tags: Ints
    numbers: Ints  # of the kinds: atomic numbers, but for labels
    positions: Floats
    charges: Floats
    lattice: Lattice
    extras: dict[str, NDArray[Any]]  # the optional arrays of `System` that the caller gave
    unwrapped: Floats | None = None  # the result of `Placement.follow`, if it has one on all ranks

    @property
    def atom_signature(self) -> tuple[bytes, bytes]:
        """Equal for batches of the same atoms in the same order."""
        return self.tags.tobytes(), self.numbers.tobytes()

    def __getitem__(self, rows: slice) -> "Batch":
        arrays = self.tags[rows], self.numbers[rows], self.positions[rows], self.charges[rows]
        return Batch(*arrays, self.lattice, {name: values[rows] for name, values in self.extras.items()})
