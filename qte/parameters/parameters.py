"""A set of element parameters."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from qte._checks import finite
from qte._types import Floats
from qte.errors import InputError
from qte.parameters.elements import built_in
from qte.parameters.lammps_files import read_parameter_file
from qte.parameters.validation import checked_element


class Parameters:
    """Immutable parameters by element symbol, in eV, Å and e.

    Each element needs `chi` and `hardness` (the full diagonal J). Further keys are `gamma`, `zeta`, `n`,
    `core_charge`, `gaussian`, `zeta_overlap` and `bond_cutoff`. Only `zeta_overlap` has a default.
    """

    def __init__(
        self, elements: Mapping[str, Mapping[str, float]], bond_softness: float | None = None
    ) -> None:
        if not isinstance(elements, Mapping) or not elements:
            raise InputError("parameters must map element symbols to values, as in {'O': {'chi': 8.7, ...}}")
        self._elements = {symbol: checked_element(symbol, values) for symbol, values in elements.items()}
        for symbol in self._elements.keys() & built_in().keys():
            self._elements[symbol].setdefault("zeta_overlap", built_in()[symbol]["zeta_overlap"])
        self._bond_softness = None if bond_softness is None else finite("bond_softness", bond_softness)
        self._coulomb_form: dict[str, Any] = {}
        self._unusable: dict[str, str] = {}  # why an element of a file was left out

    @classmethod
    def default(cls) -> Parameters:
        """The built-in parameters, H to Lr."""
        return cls(built_in())

    @classmethod
    def read(cls, path: str | os.PathLike[str], types: Sequence[str] | None = None) -> Parameters:
        """Read a ReaxFF force field, or a LAMMPS table of `type chi J gamma`.

        `types` gives the element of each type of a table. A force field names its elements and ignores it.
        """
        return cls.from_dict(read_parameter_file(path, types))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Parameters:
        """The inverse of `to_dict`."""
        if not isinstance(stored, Mapping) or "elements" not in stored:
            raise InputError("stored parameters need the entry 'elements'")
        parameters = cls(stored["elements"], stored.get("bond_softness"))
        parameters._coulomb_form = dict(stored.get("coulomb_form", {}))
        parameters._unusable = dict(stored.get("unusable", {}))
        return parameters

    def to_dict(self) -> dict[str, Any]:
        """Everything, defaults included, in types that JSON can hold."""
        return {
            "elements": {symbol: dict(values) for symbol, values in self._elements.items()},
            "bond_softness": self._bond_softness,
            "coulomb_form": self.coulomb_form,
            "unusable": dict(self._unusable),
        }

    @property
    def bond_softness(self) -> float | None:
        return self._bond_softness

    @property
    def coulomb_form(self) -> dict[str, Any]:
        """The arguments of `qte.Coulomb` that these parameters were fitted with."""
        return dict(self._coulomb_form)

    def column(self, key: str, symbols: Iterable[str]) -> Floats:
        """The parameter `key` of each of the elements."""
        return np.array([self._value(symbol, key) for symbol in symbols], dtype=np.float64)

    def _value(self, symbol: str, key: str) -> float:
        if symbol not in self._elements:
            raise InputError(f"cannot look up {key!r}: {self._why_missing(symbol)}")
        values = self._elements[symbol]
        if key in values:
            return values[key]
        hint = ""
        if key in ("zeta", "n") and "gamma" in values:
            hint = '; it has gamma, which Coulomb("shielded") uses'
        elif key == "gamma" and "zeta" in values:
            hint = '; it has zeta, which Coulomb("slater") uses'
        raise InputError(f"{symbol} has no parameter {key!r}{hint}")

    def _why_missing(self, symbol: str) -> str:
        return self._unusable.get(symbol, f"there are no parameters for the element {symbol}")

    def __getitem__(self, symbol: str) -> Mapping[str, float]:
        if symbol not in self._elements:
            raise InputError(self._why_missing(symbol))
        return MappingProxyType(self._elements[symbol])

    def __iter__(self) -> Iterator[str]:
        return iter(self._elements)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"<Parameters of {' '.join(self._elements)}>"
