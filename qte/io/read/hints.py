"""What the user tells about a file that the file does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Hints:
    format: str | None = None  # one of ASE's names
    types: Sequence[str] = ()  # the symbols of the types 1, 2, …
    labels: Mapping[str, str] = field(default_factory=dict)  # the symbols of labels such as OW
    kinds: Mapping[str, str] = field(default_factory=dict)  # the parameters' labels, by type number or label
    atom_style: str | None = None
    cell: ArrayLike | None = None  # any form that ASE takes
    pbc: Sequence[bool] | None = None
