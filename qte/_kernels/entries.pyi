from typing import final

import numpy as np

from qte._types import Images, Indices, Ints, Records, Stored

ENTRY: np.dtype[np.void]

@final
class Keys:
    def __init__(
        self, offsets: Ints, candidates: Indices, tags: Ints, images: Images, occupied: Ints
    ) -> None: ...
    def pack(
        self, ledger: Stored, first: int, last: int, destinations: Ints, n_ranks: int
    ) -> tuple[Records, Ints]: ...
    def unpack(self, entries: Records, ledger: Stored, threads: int) -> None: ...
