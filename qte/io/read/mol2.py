"""Tripos's mol2 files, molecule by molecule."""

from collections.abc import Iterator

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._text.fields import value_of
from qte._text.lines import LineError, Lines
from qte._types import Floats
from qte.io.frame import Frame
from qte.io.read.atom_names import by_atom_name
from qte.io.read.columns import Rows
from qte.io.read.elements import DUMMY, without_dummies
from qte.io.read.hints import Hints
from qte.io.read.records import atom_count, bonds_of, cell_of
from qte.io.read.symmetry import warn_of_copies
from qte.parameters.elements import ELEMENTS

_MARK = "@<TRIPOS>"
_FIELDS = {"id": int, "name": str} | dict.fromkeys("xyz", float) | {"type": str}
_OPTIONAL_FIELDS = {"residue number": str, "residue": str, "charge": float}

Sections = dict[str, Rows]  # the first row of each is its heading


def split(lines: Lines) -> Iterator[Sections]:
    sections: Sections = {}
    section = Rows([], [])
    while text := lines.next().strip():
        if text.upper().startswith(_MARK):
            name = text[len(_MARK) :].partition("#")[0].strip().upper()
            if name == "MOLECULE" and sections:
                yield sections
                sections = {}
            if name in sections:
                raise LineError(lines.number, f"a second section {name[:30]} in one molecule")
            section = sections[name] = Rows([text], [lines.number])
            if name == "MOLECULE":  # its name may be blank, or look like a comment
                section.add("".join(lines.take(1)), lines.number)
        elif not text.startswith("#"):
            section.add(text, lines.number)
    if sections:
        yield sections


def parse(sections: Sections, hints: Hints) -> Frame:
    def body(name: str) -> Rows:
        return sections.get(name, Rows([], []))[1:]

    head, rows, bond_rows = body("MOLECULE"), body("ATOM"), body("BOND")
    if len(head) < 2 or not len(rows):
        cause = f"expected {_MARK}MOLECULE with a name and counts, and then {_MARK}ATOM with atoms"
        raise next(iter(sections.values())).error(0, cause)
    for word, what, found in zip(head.texts[1].split(), ("atoms", "bonds"), (rows, bond_rows), strict=False):
        if atom_count(word, head.lines[1]) != len(found):
            raise head.error(1, f"the molecule promises {word} {what}, but has {len(found)}")
    width = max(len(text.partition(" #")[0].split()) for text in rows.texts)
    table = rows.columns(_FIELDS | dict(list(_OPTIONAL_FIELDS.items())[: max(width - 6, 0)]), surplus=True)
    positions = np.column_stack([table[axis] for axis in "xyz"])
    residues = table.get("residue", np.full(len(rows), ""))
    kinds = np.char.rstrip(residues, "0123456789")  # as in ALA12
    numbers = by_atom_name(table["name"], kinds, positions, hints, rows.error, _elements(table["type"]))
    atoms = Atoms(numbers=numbers, positions=positions, info={"comment": head.texts[0].strip()})
    atoms.arrays |= {"label": table["name"], "atom_type": table["type"]}
    if "residue" in table and np.char.isdecimal(table["residue number"].astype("U18")).all():
        atoms.arrays |= {
            "residue": residues,
            "residue_number": table["residue number"].astype("U18").astype(int),
        }
    if "charge" in table:
        atoms.arrays["charge"] = table["charge"]
    if (formal := _formal_charges(body("UNITY_ATOM_ATTR"), table["id"])).any():
        atoms.set_initial_charges(formal)
    elif "charge" in table and (total := _whole_total(table["charge"])):
        atoms.info["charge"] = total
    if crystal := body("CRYSIN"):
        cell = crystal[:1].columns(dict.fromkeys(("a", "b", "c", "α", "β", "γ"), float), surplus=True)
        atoms.cell, atoms.pbc = cell_of(np.concatenate(list(cell.values())).tolist(), crystal.lines[0]), True
        warn_of_copies("".join(crystal.texts[0].split()[6:7]), hints)
    links = bond_rows.columns({"id": str, "first": int, "second": int, "type": str}, surplus=True)
    bonds = bonds_of(table["id"], links["first"], links["second"], links["type"], bond_rows)
    return Frame(without_dummies(atoms), bonds=bonds.among(numbers > 0), is_molecule=True)


def _elements(types: NDArray[np.str_]) -> NDArray[np.str_]:
    """Of SYBYL's types, such as C.3 and Cl. A force field's, such as ca and HO, tell none."""

    def element(kind: str) -> str:
        start, dot, _ = kind.partition(".")
        if start in ("Du", "LP"):
            return DUMMY
        return start if start in ELEMENTS or (dot and start.capitalize() in ELEMENTS) else ""

    distinct, which = np.unique(types, return_inverse=True)
    return np.array([element(kind) for kind in distinct.tolist()])[which]


def _formal_charges(rows: Rows, ids: NDArray[np.int64]) -> Floats:
    """A line with an atom's id is followed by its attributes, such as `charge 1`."""
    charges, place = np.zeros(len(ids)), None
    place_of = {str(number): place for place, number in enumerate(ids.tolist())}
    for line, text in zip(rows.lines, rows.texts, strict=True):
        key, *values = text.split()
        if key.isdecimal():
            place = place_of.get(key)
        elif key == "charge":
            if place is None:
                raise LineError(line, "this charge belongs to no atom")
            charges[place] = value_of("".join(values), int, "the charge", line)
    return charges


def _whole_total(partial_charges: Floats) -> int:
    """The charge of the molecule, if its partial charges tell one despite their rounding."""
    total = sum(partial_charges.tolist())
    return round(total) if abs(total) < 1e9 and abs(total - round(total)) < 0.05 else 0
