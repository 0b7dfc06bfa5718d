from typing import final

from qte._kernels.reaxff.entries import Entries
from qte._types import Floats, Indices, Ints
from qte.parallel.halo import FullList

@final
class BondNetwork:
    def __init__(
        self,
        entries: Entries,
        candidates: FullList,
        acceptors: FullList,
        kinds: Indices,
        identities: Floats,
        weights: Floats,
        n_owned: int,
        threads: int,
    ) -> None: ...
    def find_bonds(self, positions: Floats) -> Floats: ...
    def correct_orders(self, raw_totals: Floats) -> Floats: ...
    def add_terms(self, bonding: Floats, virial_by_atom: bool) -> Floats: ...
    def differentiate_corrections(self, by_total: Floats) -> tuple[Floats, Floats | None]: ...
    def add_forces(
        self, by_raw_total: Floats, moments: Floats | None
    ) -> tuple[Floats, Floats, Floats, Floats | None]: ...
    def list_bonds(self, least_order: float) -> tuple[Ints, Ints, Floats]: ...
