"""What a model keeps for each atom from one call to the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qte._types import Floats


class Memory(NamedTuple):
    """Arrays by owned atom, with NaN for atoms that are new. A model leaves those that it lacks None.

    The names are those of the columns in a restart file, so they must stay.
    """

    starting_charges: Floats | None = None  # QTE+: the atom's own charge q⁰
    charges: Floats | None = None  # QTE and QTE+: the last charges,
    electronegativities: Floats | None = None  # their χ,
    frozen: Floats | None = None  # and 1 where they were frozen
    drive: Floats | None = None  # [atom, 3] at a rate: the last u/τ, its change in that step, and τ
    differences: Floats | None = None  # [atom, order] under QEq and its relatives: of the recent charges
    potential_differences: Floats | None = None  # [atom, order] under ACKS2 and SQE: of the recent u

    @property
    def columns(self) -> dict[str, Floats]:
        return {name: values for name, values in self._asdict().items() if values is not None}

    def map(self, function: Callable[[Floats], Floats]) -> "Memory":
        """Apply the function to each array that there is."""
        return Memory(**{name: function(values) for name, values in self.columns.items()})


def recall(kept: Floats | None, default: Floats) -> Floats:
    """An array of the memory, with the default for atoms that are new."""
    return default if kept is None else np.where(np.isnan(kept), default, kept)
