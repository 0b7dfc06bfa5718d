from typing import final

import numpy as np

from qte._types import Floats, Images, Indices, Ints, Records

ENTRY: np.dtype[np.void]

@final
class Keys:
    def __init__(
        self, offsets: Ints, candidates: Indices, tags: Ints, images: Images, occupied: Ints
    ) -> None: ...
    def pack(self, ledger: Floats, destinations: Ints, n_ranks: int) -> tuple[Records, Ints]: ...
    def unpack(self, entries: Records, ledger: Floats, threads: int) -> None: ...
