"""Atoms as plain arrays."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass
class System:
    """Atoms without ASE. The arrays are checked when they are solved, so that all ranks fail together.

    `elements` are symbols, labels or atomic numbers. `cell` has one vector a row, or is three lengths; it
    needs `pbc`, one flag or three. `charges` are the starting charges (default 0). `tags` identify atoms
    from call to call (default: index + 1). Atoms marked `frozen` keep their starting charge, `potential`
    adds to Φ (V), and `fragments` are the integer labels of `FixedFragments`. `chi` (V) and `hardness`
    (V/e) take the place of the element's, in this call.
    """

    elements: ArrayLike
    positions: ArrayLike
    cell: ArrayLike | None = None
    pbc: ArrayLike | None = None
    charges: ArrayLike | None = None
    tags: ArrayLike | None = None
    frozen: ArrayLike | None = None
    potential: ArrayLike | None = None
    fragments: ArrayLike | None = None
    chi: ArrayLike | None = None
    hardness: ArrayLike | None = None
