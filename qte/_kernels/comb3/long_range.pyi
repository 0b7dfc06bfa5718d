from qte._kernels.tables import _Table
from qte._types import Floats, Indices, Ints

class LongRangeSums:
    def __init__(
        self,
        offsets: Ints,
        candidates: Indices,
        kinds: Indices,
        end_weights: Floats | None,
        table: _Table,
        cubics: Floats | None,
        threads: int,
    ) -> None: ...
    def sum_potentials(self, xyz: Floats, core_shifts: Floats) -> Floats: ...
    def sum_forces(self, q: Floats, virials: bool) -> Floats: ...
