"""A set of element parameters."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from qte._atomic import replacing
from qte._checks import finite
from qte._types import Floats
from qte.errors import InputError
from qte.parameters.elements import built_in
from qte.parameters.files import read_parameter_file
from qte.parameters.lines import file_name, read_text, split_lines
from qte.parameters.tables import ADD_GAUSSIANS, read_gaussians
from qte.parameters.toml_file import toml_text
from qte.parameters.validation import validate_coulomb_form, validate_element


class Parameters:
    """Immutable parameters by element symbol, in eV, Å and e.

    Each element needs `chi` and `hardness` (the full diagonal J). Further keys are `gamma`, `zeta`, `n`,
    `core_charge`, `gaussian`, `bond_cutoff` and, with defaults,
    `zeta_overlap`, `charge_min` and `charge_max`.
    A label with an element, as in {"Ow": {"element": "O", ...}}, lets atoms of one element differ.
    """

    def __init__(self, elements: Mapping[str, Mapping[str, Any]], bond_softness: float | None = None) -> None:
        if not isinstance(elements, Mapping) or not elements:
            raise InputError("parameters must map element symbols to values, as in {'O': {'chi': 8.7, ...}}")
        self._elements = {symbol: validate_element(symbol, values) for symbol, values in elements.items()}
        self._labels = sorted(name for name, values in self._elements.items() if "element" in values)
        for name, values in self._elements.items():
            if (symbol := values.get("element", name)) in built_in():
                values.setdefault("zeta_overlap", built_in()[symbol]["zeta_overlap"])
        self._bond_softness = None if bond_softness is None else finite("bond_softness", bond_softness)
        self._coulomb_form: dict[str, Any] = {}
        self._unusable: dict[str, str] = {}  # why an element of a file was left out

    @classmethod
    def default(cls) -> Parameters:
        """The built-in parameters, H to Lr."""
        return cls(built_in())

    @classmethod
    def read(cls, path: str | os.PathLike[str], types: Sequence[str] | None = None) -> Parameters:
        """Read a ReaxFF force field, a LAMMPS table, a .streitz file or qte's own TOML, by its content.

        `types` gives the element of each numbered type of a table. Files that name their elements ignore it.
        A label that begins with its element, such as O1 or O_water, lets two types of one element differ.
        """
        return cls.from_dict(read_parameter_file(file_name(path), types))

    def with_gaussians(self, path: str | os.PathLike[str], types: Sequence[str] | None = None) -> Parameters:
        """A copy with the exponents of a file of `type exponent` (1/bohr²), as for LAMMPS's QTPIE."""
        name, stored = file_name(path), self.to_dict()
        exponents = read_gaussians(split_lines(name, read_text(name)), types, self.labels)
        for symbol, exponent in exponents.items():
            if symbol not in self._elements:
                raise InputError(f"{name} has an exponent for {symbol}, but {self._why_missing(symbol)}")
            stored["elements"][symbol]["gaussian"] = exponent
        return self.from_dict(stored)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write qte's own TOML, which `read` gives back exactly. An old file goes only once this is whole."""
        with replacing(file_name(path)) as temporary:
            temporary.write_text(toml_text(self.to_dict()), encoding="utf-8")

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Parameters:
        """The inverse of `to_dict`."""
        if not isinstance(stored, Mapping) or "elements" not in stored:
            raise InputError("stored parameters need the entry 'elements'")
        parameters = cls(stored["elements"], stored.get("bond_softness"))
        parameters._coulomb_form = validate_coulomb_form(stored.get("coulomb_form", {}))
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

    @property
    def labels(self) -> dict[str, str]:
        """The element of each label, in alphabetical order of the labels."""
        return {label: self._elements[label]["element"] for label in self._labels}

    def column(self, key: str, symbols: Iterable[str]) -> Floats:
        """The parameter `key` of each of the elements."""
        return np.array([self._value(symbol, key) for symbol in symbols], dtype=np.float64)

    def _value(self, symbol: str, key: str) -> float:
        if symbol not in self._elements:
            raise InputError(f"cannot look up {key!r}: {self._why_missing(symbol)}")
        values = self._elements[symbol]
        if key in values:
            return values[key]
        raise InputError(f"{symbol} has no parameter {key!r}{_remedy(key, values)}")

    def _why_missing(self, symbol: str) -> str:
        return self._unusable.get(symbol, f"there are no parameters for the element {symbol}")

    def __getitem__(self, symbol: str) -> Mapping[str, Any]:
        if symbol not in self._elements:
            raise InputError(self._why_missing(symbol))
        return MappingProxyType(self._elements[symbol])

    def __iter__(self) -> Iterator[str]:
        return iter(self._elements)

    def __eq__(self, other: object) -> bool:
        no_messages = {"unusable": None}
        return isinstance(other, Parameters) and self.to_dict() | no_messages == other.to_dict() | no_messages

    def __repr__(self) -> str:
        return f"<Parameters of {' '.join(self._elements)}>"


def _remedy(key: str, values: Mapping[str, float]) -> str:
    if key == "gaussian":
        return "; set it" + ADD_GAUSSIANS.after(", or add a file of exponents with ")
    if key == "bond_cutoff":
        return "; use parameters that were fitted for ACKS2"
    needs = {
        "slater": {"zeta", "n"},
        "shielded": {"gamma"},
        "streitz": {"zeta", "core_charge"},
        "point": set(),
    }
    if not any(key in keys for keys in needs.values()):
        return ""
    kernels = [repr(kernel) for kernel, keys in needs.items() if keys <= values.keys()]
    return f"; name the Coulomb kernel that its parameters were made for: {' or '.join(kernels)}"
