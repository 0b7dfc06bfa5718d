"""The element and the parameters of each atom type."""

import os
from collections.abc import Sequence
from typing import Any

from qte.errors import InputError
from qte.lammps.pair_traits.base import PairTraits, Values
from qte.parameters import Parameters
from qte.parameters.elements import ELEMENTS
from qte.parameters.masses import symbol_of_mass


def element_of(number: int, style: PairTraits) -> str | None:
    """The element of a type, by its name in pair_coeff or else by its mass."""
    for pair in style.pair, *style.setup.pairs:
        if pair.elements and (name := pair.elements[number - 1].capitalize()) in ELEMENTS:
            return name
    return symbol_of_mass(style.setup.masses[number - 1])


def locate(path: str) -> str:
    """Find a file as LAMMPS finds a potential: here, and then in the folders of LAMMPS_POTENTIALS."""
    folders = filter(None, os.environ.get("LAMMPS_POTENTIALS", "").split(os.pathsep))
    for place in path, *(os.path.join(folder, os.path.basename(path)) for folder in folders):
        if os.path.isfile(place):
            return place
    raise InputError(f"there is no parameter file {path}")


def by_kind(
    elements: Sequence[str | None], values: Sequence[Values | None], common: dict[str, Any]
) -> tuple[Parameters, list[str | None]]:
    """The parameters, and each type's name in them: a label if it differs from its element's first."""
    entries: dict[str, Values] = {}
    names: list[str | None] = []
    for number, (element, own) in enumerate(zip(elements, values, strict=True), 1):
        if element and own and entries.setdefault(element, own) != own:
            entries[f"{element}.{number}"] = own | {"element": element}
            names.append(f"{element}.{number}")
        else:
            names.append(element if own else None)
    if not entries:
        raise InputError(
            "no atom type has an element and parameters: name the elements with the keyword `types`"
        )
    return Parameters.from_dict(common | {"elements": entries}), names
