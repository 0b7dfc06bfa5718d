from qte._kernels.tables import _Table
from qte._types import Floats, Indices, Ints

class PairSum:
    def __init__(
        self,
        offsets: Ints,
        candidates: Indices,
        kinds: Indices,
        end_weights: Floats | None,
        table: _Table,
        threads: int,
    ) -> None: ...
    def evaluate(
        self, xyz: Floats, q: Floats | None, virials: bool
    ) -> tuple[float, float, Floats, Floats]: ...
