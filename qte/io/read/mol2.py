"""Tripos's mol2 files, molecule by molecule."""

from collections.abc import Iterator

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._text.fields import parse_field
from qte._text.lines import LineError, Lines
from qte._types import Floats
from qte.errors import warn
from qte.io.frame import Frame
from qte.io.read.atom_names import LONGEST_BOND, nearest_distances, numbers_from_names
from qte.io.read.columns import Rows
from qte.io.read.elements import ALSO_ATOM_NAMES, DUMMY, drop_dummies
from qte.io.read.hints import Hints
from qte.io.read.notes import has_three_numbers, warn_of_notes
from qte.io.read.records import make_bonds, make_cell, parse_count
from qte.io.read.symmetry import warn_of_copies
from qte.parameters.elements import ELEMENTS

_MARK = "@<TRIPOS>"
_FIELDS = {"id": int, "name": str} | dict.fromkeys("xyz", float) | {"type": str}
_OPTIONAL_FIELDS = {"residue number": str, "residue": str, "charge": float}
# The symbols that a force field may use for a type of H, C, N, O, S or P.
_LOOKALIKES = {name for name in ELEMENTS if name[1:] and name[0] in LONGEST_BOND} - {"Cl", "Si", "Se"}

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
            if name in sections and name in ("ATOM", "BOND", "CRYSIN", "UNITY_ATOM_ATTR"):
                raise LineError(lines.number, f"a second section {name[:30]} in one molecule")
            section = sections[name] = Rows([text], [lines.number])
            if name == "MOLECULE":  # its name may be blank, or look like a comment
                section.add("".join(lines.take(1)), lines.number)
        elif not text.startswith("#"):
            section.add(text, lines.number)
    if sections:
        if section is sections.get("ATOM") or section is sections.get("BOND"):
            _drop_notes(section)
        yield sections


def _drop_notes(section: Rows) -> None:
    """Remove the prose that follows the numbered rows of the file's last section."""
    end = len(section)
    while end > 1 and not (
        section.texts[end - 1][0].isdecimal() or has_three_numbers(section.texts[end - 1])
    ):
        end -= 1
    if end < len(section):
        warn_of_notes(section.lines[end], section.texts[end])
        del section.texts[end:], section.lines[end:]


def parse(sections: Sections, hints: Hints) -> Frame:
    def body(name: str) -> Rows:
        return sections.get(name, Rows([], []))[1:]

    head, rows, bond_rows = body("MOLECULE"), body("ATOM"), body("BOND")
    if len(head) < 2 or not len(rows):
        cause = f"expected {_MARK}MOLECULE with a name and counts, and then {_MARK}ATOM with atoms"
        raise next(iter(sections.values())).error(0, cause)
    for word, what, found in zip(head.texts[1].split(), ("atoms", "bonds"), (rows, bond_rows), strict=False):
        if (promised := parse_count(word, head.lines[1])) != len(found):
            cause = f"the molecule promises {promised} {what}, but has {len(found)}"
            may_be_cut = promised > len(found) and list(sections)[-1] != "SUBSTRUCTURE"
            if what == "atoms" or may_be_cut:
                raise head.error(1, cause)
            warn(cause, kind=f"promised {what}")
    width = max(len(text.partition(" #")[0].split()) for text in rows.texts)
    table = rows.columns(_FIELDS | dict(list(_OPTIONAL_FIELDS.items())[: max(width - 6, 0)]), surplus=True)
    positions = np.column_stack([table[axis] for axis in "xyz"])
    residues = table.get("residue", np.full(len(rows), ""))
    kinds = np.char.rstrip(residues, "0123456789")  # as in ALA12
    elements = _elements(table["name"], table["type"], positions, hints)
    numbers = numbers_from_names(table["name"], kinds, positions, hints, rows.error, elements)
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
        atoms.cell, atoms.pbc = (
            make_cell(np.concatenate(list(cell.values())).tolist(), crystal.lines[0]),
            True,
        )
        warn_of_copies("".join(crystal.texts[0].split()[6:7]), hints)
    links = bond_rows.columns({"id": str, "first": int, "second": int, "type": str}, surplus=True)
    bonds = make_bonds(table["id"], links["first"], links["second"], links["type"], bond_rows)
    n_bonds = np.bincount(bonds.ends.ravel(), minlength=len(atoms))
    if len(bond_rows) and 1 not in numbers and np.any(n_bonds[np.char.upper(table["type"]) == "C.3"] < 4):
        warn("the molecule's hydrogen atoms are missing, and qte adds none")
    return Frame(drop_dummies(atoms), bonds=bonds.among(numbers > 0), is_molecule=True)


def _elements(
    names: NDArray[np.str_], types: NDArray[np.str_], positions: Floats, hints: Hints
) -> NDArray[np.str_]:
    """Each atom's element by its type, or "" where the type tells none.

    A force field's type may spell a metal: GLYCAM's Os is an oxygen, and its Ho a hydrogen. It is taken for
    the light element if its atoms are named and bonded like that.
    """
    distinct, which = np.unique(types, return_inverse=True)
    elements, guesses = [_element_of_type(kind) for kind in distinct.tolist()], []
    has_force_field = "" in elements
    for place, kind in enumerate(distinct.tolist()):
        if kind not in _LOOKALIKES or kind in hints.labels:
            continue
        own_names, light = np.char.upper(np.char.lstrip(names[which == place], "0123456789")), kind[0]
        may_be_named_so = kind == "Ho" or (has_force_field and ALSO_ATOM_NAMES.fullmatch(kind.upper()))
        is_metal = np.char.startswith(own_names, kind.upper()).all() and not may_be_named_so
        if is_metal or not np.char.startswith(own_names, light).all():
            continue
        if np.median(nearest_distances(positions)[which == place]) < LONGEST_BOND[light]:
            elements[place] = light
            guesses.append(f"{kind}={light}")
    if guesses:
        cause = f"the types seem to be a force field's, and are read as {' '.join(guesses)}"
        warn(f"{cause}; confirm or correct that with --types")
    return np.array(elements)[which]


def _element_of_type(kind: str) -> str:
    """The element of a SYBYL type, such as C.3 and Cl. A force field's, such as ca and HO, tell none."""
    start, dot, _ = kind.partition(".")
    if start in ("Du", "LP"):
        return DUMMY
    return start if start in ELEMENTS or (dot and start.capitalize() in ELEMENTS) else ""


def _formal_charges(rows: Rows, ids: NDArray[np.int64]) -> Floats:
    """Each atom's formal charge. A line with an atom's id is followed by attributes such as `charge 1`."""
    charges, place = np.zeros(len(ids)), None
    place_of = {str(number): place for place, number in enumerate(ids.tolist())}
    for line, text in zip(rows.lines, rows.texts, strict=True):
        key, *values = text.split()
        if key.isdecimal():
            place = place_of.get(key)
        elif key == "charge":
            if place is None:
                raise LineError(line, "this charge belongs to no atom")
            charges[place] = parse_field("".join(values), int, "the charge", line)
    return charges


def _whole_total(partial_charges: Floats) -> int:
    """The charge of the molecule, if its partial charges tell one despite their rounding."""
    total = sum(partial_charges.tolist())
    return round(total) if abs(total) < 1e9 and abs(total - round(total)) < 0.05 else 0
