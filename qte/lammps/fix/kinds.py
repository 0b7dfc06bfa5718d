"""The elements and labels that qte gives LAMMPS's atom types."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qte._types import Bools, Ints
from qte.errors import InputError
from qte.parallel.communicator import Communicator
from qte.parameters import SYMBOLS, Parameters
from qte.parameters.elements import ELEMENTS


class Kinds:
    """The element or label of each type. A type without a name takes no part.

    `type_errors` says, by type, why one lacks the name or the parameters that it needs.
    """

    def __init__(self, names: Sequence[str | None], type_errors: dict[int, str] | None = None) -> None:
        self.names, self._type_errors = list(names), type_errors or {}
        self._has_name = np.array([False, *(name is not None for name in names)])
        spelled = ["X", *(name or "X" for name in names)]
        are_elements = set(spelled) <= set(SYMBOLS)  # then numbers will do, which are faster
        self._kinds = np.array([SYMBOLS.index(name) for name in spelled] if are_elements else spelled)

    def of(self, types: Ints) -> NDArray[Any]:
        return self._kinds.take(types)

    def find_included(self, types: Ints, matter: Bools, comm: Communicator) -> Bools:
        """The atoms that take part. A type's error is raised only if its atoms `matter`. Collective."""
        if self._type_errors:
            present = comm.sum([(matter & (types == number)).sum() for number in self._type_errors]) > 0
            if present.any():
                raise InputError(list(self._type_errors.values())[present.argmax()])
        return self._has_name.take(types)


def names_of_types(types: Any, count: int, parameters: Parameters | None) -> list[str | None]:
    """What a user gave for each type: a label, an element in any case, or else None or NULL."""
    if isinstance(types, str) or not isinstance(types, Sequence):
        raise InputError(f"types must be a list of element symbols such as ['C', 'H'], not {types!r}")
    labels = parameters.labels if parameters else {}

    def spell(name: Any) -> str | None:
        if name is None or name == "NULL":
            return None
        if str(name) in labels:
            return str(name)
        if str(name).capitalize() not in ELEMENTS:
            raise InputError(f"{name!r} among the types is not an element symbol, a label or NULL")
        return str(name).capitalize()

    names = [spell(name) for name in types]
    if len(names) != count:
        raise InputError(f"LAMMPS has {count} atom types, but types names {len(names)} elements")
    return names
