"""Crystallographic information files: the sites of each block, checked, and with their symmetry applied."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.cell import Cell
from numpy.typing import NDArray

from qte._text.fields import is_number, parse_field, parse_real
from qte._text.lines import LineError, Lines, excerpt
from qte._types import Floats, Ints
from qte.errors import InputError, warn
from qte.io.frame import Frame
from qte.io.read.atom_names import warn_of_missing_hydrogen
from qte.io.read.cif_blocks import Block, blocks
from qte.io.read.cif_contents import MULTIPLICITY, count_agreements, warn_of_missing_atoms
from qte.io.read.cif_symmetry import listed_operations, refuse_other_groups
from qte.io.read.elements import DUMMY, drop_dummies, letters_of, symbol_of_label, to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.records import make_cell
from qte.io.read.space_groups import find_group, hall_operations, named_operations
from qte.io.read.symmetry import IDENTITY, Operations, expand_sites

_HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_SYMBOL = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m_ref",
    "_space_group_name_h-m",
)
_NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")
_ORIGIN = ("_space_group_it_coordinate_system_code", "_symmetry_space_group_setting")


class Sites(NamedTuple):
    """Some rows of a block's table of sites."""

    block: Block
    labels: NDArray[np.str_]  # of all its rows
    rows: Ints

    def words(self, *tags: str) -> NDArray[np.str_]:
        column = self.block.column(*tags)
        if len(column) not in (0, len(self.labels)):
            cause = f"{tags[0]} has {len(column)} values instead of {len(self.labels)}"
            raise LineError(self.block.line(*tags), cause)
        return column[self.rows] if len(column) else np.full(len(self.rows), "")

    def numbers(self, tag: str, unknown: float | None = None) -> Floats:
        words = [word.partition("(")[0] for word in self.words(tag).tolist()]  # without the uncertainty
        for site, word in enumerate(words):
            if not is_number(word) and (word or unknown is None):
                raise self.error(site, f"{tag} must be a number, not {excerpt(word or '?')}")
        return np.array([parse_real(word) if word else unknown for word in words], float)

    def error(self, site: int, cause: str) -> InputError:
        return self.block.error(self.labels[self.rows[site]], cause)


def split(lines: Lines) -> Iterator[Sites]:
    """The blocks that hold atoms, and each model of an mmCIF."""
    for block in blocks(lines):
        if block.has("_atom_site_fract_x") or block.has("_atom_site_cartn_x"):
            labels = block.column("_atom_site_label", "_atom_site_type_symbol")
            if not len(labels):
                if not len(block.column("_atom_site_fract_x", "_atom_site_cartn_x")):
                    continue  # a table with nothing but ? in it
                raise block.error(
                    "", "the block has no sites with _atom_site_label or _atom_site_type_symbol"
                )
            models = Sites(block, labels, np.arange(len(labels))).words("_atom_site_pdbx_pdb_model_num")
            for model in dict.fromkeys(models.tolist()):
                yield Sites(block, labels, np.flatnonzero(models == model))


def parse(listed: Sites, hints: Hints) -> Frame:
    numbers = _atomic_numbers(listed, hints)
    unit = drop_dummies(Atoms(numbers=numbers))
    sites = listed._replace(rows=listed.rows[numbers > 0])
    kind = "fract" if len(sites.block.column("_atom_site_fract_x")) else "cartn"
    coordinates = np.column_stack([sites.numbers(f"_atom_site_{kind}_{axis}") for axis in "xyz"])
    if (cell := _cell(sites.block, is_needed=kind == "fract")) is not None:
        unit.cell, unit.pbc = cell, True
    unit.positions = np.dot(coordinates, unit.cell.array) if kind == "fract" else coordinates
    operations = IDENTITY if cell is None else _operations(unit, sites)
    atoms, origins = expand_sites(unit, operations, sites.labels[sites.rows], sites.error)
    atoms.arrays["label"] = sites.labels[sites.rows][origins]
    if sites.block.has("_atom_site_charge"):
        atoms.arrays["charge"] = sites.numbers("_atom_site_charge", unknown=0.0)[origins]
    copies, multiplicities = np.bincount(origins, minlength=len(unit)), sites.words(*MULTIPLICITY)
    warn_of_missing_atoms(sites.block, atoms, copies, multiplicities, len(operations.rotations))
    warn_of_missing_hydrogen(unit.numbers, sites.words("_atom_site_label_comp_id"))
    return Frame(atoms)


def _atomic_numbers(sites: Sites, hints: Hints) -> Ints:
    """The sites' atomic numbers, with 0 for a dummy site or an empty one."""

    def symbol_of(name: str) -> str:
        is_dummy = letters_of(name) in (DUMMY, "Q", "Du") and letters_of(name) not in hints.labels
        return DUMMY if is_dummy and name not in hints.labels else symbol_of_label(name, hints)

    labels, types = sites.labels[sites.rows], sites.words("_atom_site_type_symbol")
    occupancy = sites.numbers("_atom_site_occupancy", unknown=1.0)
    if not occupancy.any():  # some programs write 0 for every atom
        occupancy[:] = 1
    is_dummy = (occupancy == 0) | (np.char.lower(sites.words("_atom_site_calc_flag")) == "dum")
    numbers = to_atomic_numbers(
        np.where(is_dummy, DUMMY, np.where(types == "", labels, types)), symbol_of, sites.error
    )
    if len(partial := np.flatnonzero((occupancy < 0.999) & (numbers > 0))):
        cause = f"the site {labels[partial[0]]} is partly occupied; keep one atom a site, at 1.0"
        raise sites.error(partial[0], cause)
    return numbers


def _cell(block: Block, is_needed: bool) -> Cell | None:
    def number(tag: str, default: str = "") -> float:
        if not (text := block.value(tag) or default):
            raise LineError(block.line(tag), f"the block has no {tag}")
        return parse_field(text.partition("(")[0], float, tag, block.line(tag))

    if not is_needed and not any(block.value(f"_cell_length_{axis}") for axis in "abc"):
        return None
    lengths = [number(f"_cell_length_{axis}") for axis in "abc"]
    if not is_needed and lengths in ([1, 1, 1], [0, 0, 0]):  # the PDB's way to say that there is none
        return None
    # An omitted angle is a right one, unless the group has a threefold axis along c.
    group, _ = find_group(block.value(*_SYMBOL, *_NUMBER))
    is_hexagonal = group is not None and group.crystal_system_str() in ("trigonal", "hexagonal")
    defaults = {"alpha": "90", "beta": "90", "gamma": "120" if is_hexagonal else "90"}
    angles = [number(f"_cell_angle_{name}", default) for name, default in defaults.items()]
    return make_cell(lengths + angles, block.line("_cell_length_a"))


def _operations(unit: Atoms, sites: Sites) -> Operations:
    """The operations that the block lists, else those of the group that it names."""
    block = sites.block
    name, number = block.value(*_SYMBOL), block.value(*_NUMBER)
    group, _ = find_group(name)
    if listed := listed_operations(block):  # they hold in whatever setting
        if group and len(listed.rotations) < len(group.operations().sym_ops):
            cause = f"the CIF lists fewer symmetry operations than {name} has"
            warn(f"{cause}: only those {len(listed.rotations)} are used", kind="fewer symmetry operations")
        return listed
    if hall := block.value(*_HALL):
        return hall_operations(hall, unit.cell, block.line(*_HALL))
    if not (name or number):
        refuse_other_groups(block)
    line = block.line(*_SYMBOL, *_NUMBER)
    if group and number.isdecimal() and number != str(group.number):
        raise LineError(line, f"the space group {name} is not number {number}; list the symmetry operations")
    settings = named_operations(name or number or "P 1", unit.cell, line, block.value(*_ORIGIN)[:1])
    symbol, operations = settings[0]
    if len(settings) > 1:  # the first origin, unless the block's own figures speak for the second
        symbol, operations = max(settings, key=lambda setting: _agreement(unit, setting[1], sites))
    if len(operations.rotations) > 1:
        cause = f"the CIF lists no symmetry operations: those of {symbol} are used"
        remedy = "; it names no origin, so add :1 or :2 to the symbol" if len(settings) > 1 else ""
        warn(cause + remedy)
    return operations


def _agreement(unit: Atoms, operations: Operations, sites: Sites) -> int:
    """How well these operations give the contents that the block states; -1 if sites collide."""
    try:
        atoms, origins = expand_sites(unit, operations, sites.labels[sites.rows], sites.error)
    except InputError:
        return -1
    copies = np.bincount(origins, minlength=len(unit))
    return count_agreements(sites.block, atoms, copies, sites.words(*MULTIPLICITY))
