"""Functions of the distance r between two atoms. Those of element parameters return [a, b, r]."""

from collections.abc import Callable

from qte._types import Floats

Radial = Callable[[Floats], Floats]  # maps r to [kind, kind, r]
