"""Checked atoms, as one rank holds them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice


class Extras(NamedTuple):
    """The optional arrays of `System`, by atom. One that the caller did not give is None."""

    frozen: Floats | None = None  # 1 or 0
    potential: Floats | None = None  # V
    fragments: Ints | None = None
    chi: Floats | None = None  # V
    hardness: Floats | None = None  # V/e

    @property
    def given(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in self._asdict().items() if values is not None}


@dataclass(slots=True)
class Batch:
    tags: Ints
    numbers: Ints  # of the kinds: atomic numbers, but for labels
    positions: Floats
    charges: Floats
    lattice: Lattice
    extras: Extras
    unwrapped: Floats | None = None  # the result of `Placement.follow`, if it has one on all ranks

    @property
    def atom_signature(self) -> tuple[bytes, bytes]:
        """A value that is equal for batches of the same atoms in the same order."""
        return self.tags.tobytes(), self.numbers.tobytes()

    def __getitem__(self, rows: slice) -> "Batch":
        arrays = self.tags[rows], self.numbers[rows], self.positions[rows], self.charges[rows]
        extras = Extras(**{name: values[rows] for name, values in self.extras.given.items()})
        return Batch(*arrays, self.lattice, extras)
