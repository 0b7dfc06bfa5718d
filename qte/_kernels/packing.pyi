from typing import Any

from numpy.typing import NDArray

from qte._types import Ints

class RowMap:
    def __init__(self, origins: Ints, ends: Ints) -> None: ...
    def copy(self, values: NDArray[Any], out: NDArray[Any], width: int) -> None: ...
    def add(self, values: NDArray[Any], out: NDArray[Any], width: int) -> None: ...
