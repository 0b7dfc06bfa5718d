"""Which entry of a force field's file each atom type takes."""

from collections.abc import Sequence

import numpy as np

from qte._types import Bools, Ints
from qte.errors import InputError
from qte.lammps.fix.kinds import Kinds
from qte.parameters import Parameters
from qte.parameters.elements import ELEMENTS

_STAND_IN = "H"  # the element of a name that is no symbol; a force field takes no notice of it


class Entries:
    """The names of pair_coeff, by type, with None for NULL."""

    def __init__(self, words: Sequence[str]) -> None:
        self.names = [None if word == "NULL" else word for word in words]
        if not any(self.names):
            raise InputError("pair_coeff names no element")
        self._takes_part = np.array([False, *(name is not None for name in self.names)])
        self.kinds = Kinds([name and _kind_of(name, number) for number, name in enumerate(self.names, 1)])
        self.own_names = self.by_kind(self.kinds.names) or {}

    @property
    def labels(self) -> Parameters:
        """Parameters that serve only to tell the labels among `kinds`."""
        blank = {"chi": 0.0, "hardness": 1.0}
        return Parameters(
            {kind: blank if kind in ELEMENTS else blank | {"element": _STAND_IN} for kind in self.own_names}
        )

    def takes_part(self, types: Ints) -> Bools:
        return self._takes_part.take(types)

    def by_kind(self, kinds: Sequence[str | None]) -> dict[str, str] | None:
        """The entry of each kind, given the kind of each type. None if the kinds do not decide it."""
        found: dict[str, str] = {}
        for kind, name in zip(kinds, self.names, strict=True):
            if bool(kind) != bool(name) or (
                kind and name and found.setdefault(kind, name).lower() != name.lower()
            ):
                return None
        return found


def _kind_of(name: str, number: int) -> str:
    return name.capitalize() if name.capitalize() in ELEMENTS else f"{_STAND_IN}.{number}"
