"""COMB3 as a whole potential."""

import os
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, Self

from qte.equations.model import Model
from qte.errors import InputError
from qte.force_fields.comb3.energy import Energy
from qte.force_fields.comb3.file import CUTOFF, Comb3File, read_comb3
from qte.force_fields.comb3.library import Library, read_library
from qte.force_fields.comb3.radial import COULOMB_CONSTANT, DAMPING, coulomb_table
from qte.force_fields.comb3.storing import pack, unpack
from qte.force_fields.force_field import ForceField
from qte.interactions.coulomb import Coulomb
from qte.interactions.coulomb_terms import CoulombTerms
from qte.parallel.layout import Layout
from qte.parameters import SYMBOLS, Parameters
from qte.parameters.lines import file_name
from qte.solvers.protocols import NonlinearEnergy
from qte.terms.term import Term

# The nearest of qte's forms. COMB3 shifts its terms otherwise, so `coulomb_terms` has a table of its own.
_COULOMB_FORM: dict[str, Any] = {
    "kernel": "slater",
    "summation": "wolf",
    "cutoff": CUTOFF,
    "alpha": DAMPING,
    "constant": COULOMB_CONSTANT,
}


class COMB3(ForceField):
    """The COMB3 force field in the file `path`, to go where an `Equilibrator` takes its parameters.

    Its energy is that of LAMMPS's `pair_style comb3 polar_off`. Only carbon needs the splines of `library`,
    which is by default the file lib.comb3 beside `path`.
    """

    name = "comb3"
    has_electrostatics = True

    def __init__(self, path: str | os.PathLike[str], library: str | os.PathLike[str] | None = None) -> None:
        self._file = read_comb3(file_name(path))
        beside = os.path.join(os.path.dirname(self._file.path), "lib.comb3")
        self._library: Library | None = None
        self._why_no_library = "the force field was saved without it"
        # It is kept from the start, as carbon may arrive after a restart. Its faults wait until then.
        library_path = beside if library is None else file_name(library)
        try:
            self._library = read_library(library_path) if self._file.needs_library else None
        except InputError as error:
            self._why_no_library = str(error)

    def charge_parameters(self) -> Parameters:
        """χ, 2J and the 1s exponent of each element: the part of the energy that is quadratic in q."""
        file, elements = self._file, {}
        for kind in *file.elements, *self.entry_names:
            name = self.entry_name(kind)
            element = kind if kind in SYMBOLS else name
            if element in SYMBOLS[1:] and file.has(name):
                entry = file.select([name])
                chi, half_hardness, zeta = (entry.atom(key).item() for key in ("chi", "J", "xi"))
                elements[kind] = {"element": element, "chi": chi, "hardness": 2 * half_hardness}
                elements[kind] |= {"zeta": zeta, "n": 1}
        if not elements:
            raise InputError(f"{file.path} has no element symbol among its names, {' '.join(file.elements)}")
        return Parameters.from_dict({"elements": elements, "coulomb_form": _COULOMB_FORM})

    def with_kinds(self, entry_names: Mapping[str, str]) -> Self:
        self._file.select(list(entry_names.values()))  # refuses a name that the file lacks
        return super().with_kinds(entry_names)

    def check(self, model: Model, parameters: Parameters, coulomb: Coulomb) -> None:
        if coulomb != Coulomb(**_COULOMB_FORM):
            raise InputError("COMB3 has a Coulomb interaction of its own, so it takes no other `coulomb`")
        if option := model.quadratic_only:
            raise InputError(f"{option} needs an energy that is quadratic in the charges, unlike COMB3's")
        for kind in filter(lambda kind: self._file.has(self.entry_name(kind)), parameters):
            entry, given = self._file.select([self.entry_name(kind)]), parameters[kind]
            if (given["chi"], given["hardness"]) != (entry.atom("chi").item(), 2 * entry.atom("J").item()):
                raise InputError(f"COMB3 has a chi and a hardness of its own for {kind}, and takes no others")

    def reach(self, kinds: list[str]) -> float:
        self._select(kinds)
        return CUTOFF

    def coulomb_terms(self, coulomb: Coulomb, parameters: Parameters, kinds: list[str]) -> CoulombTerms:
        return CoulombTerms(coulomb_table(self._select(kinds)[0]), 0.0, None, None)

    def terms(self, layout: Layout, kinds: list[str], with_electrostatics: bool) -> list[Term]:
        assert with_electrostatics
        return [Energy(layout, *self._select(kinds))]

    def nonlinear_part(self, terms: list[Term]) -> NonlinearEnergy:
        (energy,) = terms
        assert isinstance(energy, Energy)
        return energy

    def weight_of_added_energy(self, model: Model) -> float:
        return 1.0

    def warnings(self, kinds: list[str]) -> list[str]:
        return []

    def _select(self, kinds: list[str]) -> tuple[Comb3File, Library | None]:
        """The records of these kinds, and the library if they need it."""
        file = _select(self._file, tuple(self.entry_name(kind) for kind in kinds))
        if not file.needs_library:
            return file, None
        if (library := self._library) is None:
            raise InputError(f"COMB3 needs lib.comb3 for carbon, but {self._why_no_library}")
        for name, tables in ("P", library.coordination), ("R", library.radical), ("T", library.torsion):
            if (wanted := file.pair(f"{name}_table").max()) > len(tables):
                raise InputError(f"{file.path} uses {name} table {wanted:g}, but lib.comb3 has {len(tables)}")
        return file, library

    def to_dict(self) -> dict[str, Any]:
        return self._stored

    @cached_property
    def _stored(self) -> dict[str, Any]:
        file, library = self._file, self._library
        return {
            "elements": list(file.elements),
            "records": pack(file.records),
            "library": library and {name: pack(array) for name, array in vars(library).items()},
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        force_field, library = cls.__new__(cls), stored["library"]
        force_field._file = Comb3File(
            "the stored COMB3", tuple(stored["elements"]), unpack(stored["records"])
        )
        force_field._library = library and Library(**{name: unpack(array) for name, array in library.items()})
        force_field._why_no_library = "the force field was saved without it"
        return force_field

    def __repr__(self) -> str:
        return f"<COMB3 of {' '.join(self._file.elements)}>"


_select = lru_cache(maxsize=16)(Comb3File.select)
