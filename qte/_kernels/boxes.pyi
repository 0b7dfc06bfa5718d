from typing import final

from qte._types import Bools, Floats, Ints

@final
class Boxes:
    def __init__(self, cuts: tuple[Floats, ...], pbc: Bools) -> None: ...
    def count(self, fractional: Floats, reach: Floats) -> int: ...
    def near(
        self, fractional: Floats, reach: Floats, room: int, only_lower: bool
    ) -> tuple[Ints, Ints, Ints]: ...
