from enum import IntEnum
from typing import final

from qte._types import Bools, Floats, Ints

@final
class Shell(IntEnum):
    HALF = 0
    FULL = 1
    WITH_OWN_BOX = 2

@final
class GridBoxes:
    def __init__(self, cuts: tuple[Floats, ...], pbc: Bools) -> None: ...
    def count(self, fractional: Floats, reach: Floats) -> int: ...
    def near(self, fractional: Floats, reach: Floats, room: int, shell: Shell) -> tuple[Ints, Ints, Ints]: ...
