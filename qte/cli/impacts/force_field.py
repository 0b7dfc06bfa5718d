"""A ReaxFF or COMB3 file, and what a LAMMPS input must say to use it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from qte.cli.impacts.flags import NOBLE_GASES
from qte.errors import InputError
from qte.force_fields.comb3.file import read_comb3
from qte.lammps.fix.parameters import locate
from qte.parameters.lines import read_text, split_lines
from qte.parameters.reaxff import parse_reaxff
from qte.parameters.reaxff_sections import Sections, force_field_body

_LOW_GRADIENT_VALUES = 35  # of an element, with its name
_LIBRARY = "lib.comb3"


@dataclass(frozen=True)
class ForceFieldFile:
    style: str  # LAMMPS's
    options: str  # of pair_style
    units: str
    names: list[str]  # of its elements, as it spells them
    files: dict[str, str] = field(repr=False)  # the text of the force field and any library, by name

    def entry_of(self, element: str) -> str:
        """The word of pair_coeff for an element."""
        if element in NOBLE_GASES:
            return "NULL"
        for name in self.names:
            if name.upper() == element.upper():
                return name
        raise InputError(f"the force field has no {element}, only {' '.join(self.names)}")

    def pair_coeff(self, elements: Iterable[str]) -> str:
        """The arguments of pair_coeff from the file on."""
        return " ".join([next(iter(self.files)), *map(self.entry_of, elements)])


def read_force_field(path: str, elements: list[str]) -> ForceFieldFile:
    """Read a file, whose content tells its kind. It must have these elements, the noble gases aside."""
    path = locate(path)
    text = read_text(path)
    lines = split_lines(path, text)
    if lines and (body := force_field_body(lines)):
        sections = Sections(body)
        sections.read_general()
        lgvdw = any(len(element.values) == _LOW_GRADIENT_VALUES for element in sections.read_elements())
        options = "NULL lgvdw yes" if lgvdw else "NULL"
        names = parse_reaxff(path, text, lgvdw).names
        found = ForceFieldFile("reaxff", options, "real", names, {"ffield.reax": text})
    else:
        try:
            file = read_comb3(path)
        except InputError as error:
            raise InputError(f"{path} is no ReaxFF file, nor a COMB3 file that qte takes: {error}") from None
        files = {"ffield.comb3": text}
        if "C" in elements:
            files[_LIBRARY] = read_text(locate(os.path.join(os.path.dirname(path), _LIBRARY)))
        found = ForceFieldFile("comb3", "polar_off", "metal", list(file.elements), files)
    if {found.entry_of(element) for element in elements} == {"NULL"}:
        raise InputError("the slab has only noble gases, on which no force field acts")
    return found
