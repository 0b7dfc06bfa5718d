"""Crystallographic information files. ASE parses each block and applies its symmetry."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from ase import Atoms
from ase.io.cif import CIFBlock, parse_cif
from ase.spacegroup import Spacegroup
from ase.spacegroup.spacegroup import spacegroup_from_data

from qte._text.fields import value_of
from qte._text.lines import LineError, Lines, quoted
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.read.columns import Rows, cell_of
from qte.io.read.elements import by_value, symbol_of_label
from qte.io.read.hints import Hints

_OPERATIONS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
_SITES = re.compile(r"_atom_site[_.](fract|cartn)_x", re.IGNORECASE)


def split(lines: Lines) -> Iterator[Rows]:
    """The blocks that hold atoms, without empty lines, at which ASE would end a loop."""
    block, in_text = Rows([], []), False
    while True:
        line = lines.next()
        in_text ^= line.startswith(";")
        if not line or (not in_text and line.lstrip().lower().startswith("data_")):
            if _SITES.search("\n".join(block.texts)):
                yield block
            block = Rows([], [])
        if not line:
            return
        if not line.lstrip().startswith("#"):
            block.add(line if in_text else re.sub(r"""\s#[^'"]*$""", "", line), lines.number)


def parse(rows: Rows, hints: Hints) -> Frame:
    block = _Block(rows)
    labels = np.array(block.column("_atom_site_label", "_atom_site_type_symbol"), str)
    species = np.array(block.column("_atom_site_type_symbol", "_atom_site_label"), str)
    if not len(labels):
        raise rows.error(0, "the block has no sites with _atom_site_label or _atom_site_type_symbol")

    def blame(site: int, cause: str) -> InputError:
        return block.error(labels[site], cause)

    numbers = by_value(species, lambda name: symbol_of_label(name, hints), blame)
    occupancy = block.numbers("_atom_site_occupancy", labels, unknown=1.0)
    for site in np.flatnonzero(occupancy < 0.999)[:1]:
        raise blame(site, f"the site {labels[site]} is partly occupied; keep one atom a site, at 1.0")

    atoms, sites = _expanded(block, labels, numbers)
    atoms.arrays["label"] = labels[sites]
    if len(charges := block.numbers("_atom_site_charge", labels, unknown=0.0)):
        atoms.arrays["charge"] = charges[sites]
    _compare_formula(str(block.tags.get("_chemical_formula_sum", "")), atoms)
    return Frame(atoms)


class _Block:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        if not rows.texts[0].lstrip().lower().startswith("data_"):
            raise rows.error(0, f"expected a line that starts with data_, found {quoted(rows.texts[0])}")
        text = "\n".join(rows.texts).encode("ascii", errors="replace")
        try:
            # ASE drops a row with too many fields, and only warns.
            with warnings.catch_warnings(action="ignore"):
                warnings.filterwarnings("error", "Wrong number")
                block = next(parse_cif(io.BytesIO(text)))
        except (Warning, ValueError, RuntimeError, IndexError) as error:
            named = re.search(r"""\[['"]([^'"]+)|entry: "(\S+)""", str(error))
            cause = "the file ends within an entry" if isinstance(error, IndexError) else str(error)[:200]
            raise self.error(named[1] or named[2] if named else "", f"not valid CIF: {cause}") from None
        self.tags: dict[str, Any] = {name.replace(".", "_"): value for name, value in block.items()}

    def error(self, word: str, cause: str) -> LineError:
        """At the last line that holds this word, as the sites come after the types."""
        rows = [row for row, text in enumerate(self._rows.texts) if word.lower() in text.lower().split()]
        return self._rows.error(rows[-1] if rows else -1, cause)

    def column(self, *names: str) -> list[Any]:
        """The values of the first of these tags that the block has."""
        values: Any = next((self.tags[name] for name in names if name in self.tags), [])
        return values if isinstance(values, list) else [values]

    def numbers(self, name: str, owners: Any, unknown: float | None = None) -> Floats:
        """`owners` holds, for each value, a word of its line."""
        values = self.column(name)
        if values and len(values) != len(owners):
            raise self.error(name, f"{name} has {len(values)} values instead of {len(owners)}")
        for place, value in enumerate(values):
            if isinstance(value, str):
                try:
                    is_unknown = unknown is not None and value in ("?", ".")
                    values[place] = (
                        unknown if is_unknown else value_of(value.partition("(")[0], float, name, 0)
                    )
                except LineError as error:
                    raise self.error(owners[place], str(error)) from None
        return np.array(values, float)


def _expanded(block: _Block, labels: Any, numbers: Ints) -> tuple[Atoms, Ints]:
    """All atoms of the cell, and the site of each."""
    cell = np.concatenate([block.numbers(name, [name]) for name in CIFBlock.cell_tags])
    scaled, cartesian = (
        np.concatenate([block.numbers(f"_atom_site_{kind}_{axis}", labels) for axis in "xyz"])
        for kind in ("fract", "cartn")
    )
    if (len(cell) or len(scaled)) and len(cell) != 6:
        missing = next(name for name in CIFBlock.cell_tags if name not in block.tags)
        raise block.error("", f"the block has no {missing}")
    if len(scaled) != 3 * len(labels) != len(cartesian):
        raise block.error("", "the sites need three coordinates")
    atoms = Atoms(numbers=numbers, pbc=bool(len(cell)))
    if len(cell):
        atoms.cell = cell_of(cell.tolist(), block.error("_cell_length_a", "").number)
    if len(scaled):
        atoms.set_scaled_positions(scaled.reshape(3, -1).T)
    else:
        atoms.positions = cartesian.reshape(3, -1).T
    group = _space_group(block) if len(cell) else None
    if group is None or len(group.get_symop()) == 1:  # ASE's search for copies takes quadratic time
        return atoms, np.arange(len(atoms))

    positions, sites = group.equivalent_sites(atoms.get_scaled_positions(), "keep")
    rivals = np.array(group.equivalent_sites(atoms.get_scaled_positions(), "replace")[1])
    for atom in np.flatnonzero(numbers[sites] != numbers[rivals])[:1]:
        first, second = labels[sites[atom]], labels[rivals[atom]]
        raise block.error(second, f"{first} and {second} share a site; keep one of them")
    crystal = Atoms(numbers=numbers[sites], scaled_positions=positions, cell=atoms.cell, pbc=True)
    return crystal, np.array(sites)


def _space_group(block: _Block) -> Spacegroup:
    if operations := block.column(*_OPERATIONS):  # they are complete, in whatever setting
        return spacegroup_from_data(no=1, setting=1, sitesym=[str(entry) for entry in operations])
    with warnings.catch_warnings(action="ignore"):
        group = CIFBlock("", block.tags).get_spacegroup(subtrans_included=True)
    if group.no > 1:
        cause = "the CIF lists no symmetry operations"
        warnings.warn(f"{cause}: those of {group.symbol}, setting {group.setting}, are used", stacklevel=1)
    return group


def _compare_formula(formula: str, atoms: Atoms) -> None:
    """Missing hydrogen, a wrong setting and a file cut short all change the composition."""
    stated: Counter[str] = Counter()
    for symbol, count in re.findall(r"([A-Z][a-z]?)(\d+\.?\d*|)", formula):
        stated["H" if symbol == "D" else symbol] += float(count or 1)  # type: ignore[assignment]
    found = atoms.symbols.formula.count()
    total = sum(stated.values())
    if total and any(abs(stated[s] / total - found.get(s, 0) / len(atoms)) > 1e-3 for s in {*stated, *found}):
        cause = f"the CIF's formula is {formula}, but its sites give {atoms.get_chemical_formula()}"
        warnings.warn(f"{cause}; are atoms missing?", stacklevel=1)
