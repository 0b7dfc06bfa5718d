"""The long-range part of H, for any boundary conditions."""

from qte._types import Floats
from qte.errors import InputError
from qte.interactions.long_range.splitting import Splitting


class ExactSum:
    def __init__(self, splitting: Splitting, *geometry: object) -> None:
        raise InputError("the exact summation is not available yet")

    def __call__(self, q: Floats) -> Floats:
        raise NotImplementedError

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError
