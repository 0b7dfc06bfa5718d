from typing import final

import numpy as np
from numpy.typing import NDArray

from qte._types import Images, Indices, Ints, Records, Stored

ENTRY: np.dtype[np.void]

@final
class Keys:
    def __init__(self, offsets: Ints, candidates: Indices, tags: Ints, images: Images) -> None: ...
    def pack(
        self, ledger: Stored, first: int, last: int, chosen: NDArray[np.uint8] | None
    ) -> tuple[Records, Ints]: ...

@final
class Finder:
    def __init__(self, keys: Keys, occupied: Ints, threads: int) -> None: ...
    def unpack(self, entries: Records, ledger: Stored) -> int: ...
    def carry(
        self, old: Keys, old_ledger: Stored, destinations: Ints, ledger: Stored
    ) -> tuple[int, NDArray[np.uint8]]: ...
