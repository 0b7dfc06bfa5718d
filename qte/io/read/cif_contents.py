"""What a CIF block says of its cell's contents, to compare with the atoms that its sites give."""

import re
from collections import defaultdict

import numpy as np
from ase import Atoms
from numpy.typing import NDArray

from qte._text.fields import is_number, parse_real
from qte._types import Ints
from qte.errors import warn
from qte.io.read.cif_blocks import Block

MULTIPLICITY = ("_atom_site_site_symmetry_multiplicity", "_atom_site_symmetry_multiplicity")

_FORMULA, _UNITS = "_chemical_formula_sum", "_cell_formula_units_z"
# Tags that have a value other than 0 only where something has no sites.
_OMISSIONS = {
    "_atom_site_attached_hydrogens": "hydrogen atoms",
    "_platon_squeeze_void_count_electrons": "solvent molecules",
    "_smtbx_masks_void_count_electrons": "solvent molecules",
    "_pdbx_unobs_or_zero_occ_residues_id": "residues",
    "_pdbx_unobs_or_zero_occ_atoms_id": "atoms",
}


def count_agreements(block: Block, atoms: Atoms, copies: Ints, multiplicities: NDArray[np.str_]) -> int:
    """Count how many of the formula, Z and the multiplicities come out. `copies` are those of each site."""
    has_multiplicities = bool(all(copies.astype(str) == multiplicities))
    return _has_composition(block, atoms) + (_stated_size(block) == len(atoms)) + has_multiplicities


def warn_of_missing_atoms(
    block: Block, atoms: Atoms, copies: Ints, multiplicities: NDArray[np.str_], n_operations: int
) -> None:
    """Warn if hydrogen or solvent has no sites, the symmetry is lost, or the file is cut short."""
    formula, found = block.value(_FORMULA), atoms.get_chemical_formula()
    stated = np.array([parse_real(word) if is_number(word) else 0 for word in multiplicities.tolist()])
    # SHELX writes the order of the site's symmetry in the place of its multiplicity.
    is_short = (copies < stated) & (copies * stated != n_operations)
    if not _has_composition(block, atoms):
        warn(
            f"the CIF's formula is {formula}, but its sites give {found}; are atoms missing?", kind="formula"
        )
    elif len(atoms) < 0.99 * _stated_size(block):
        cause = f"the CIF's cell holds {block.value(_UNITS)} × {formula}, but its sites give {found}"
        warn(f"{cause}; is the symmetry missing?", kind="formula units")
    elif is_short.any():
        site = is_short.argmax()
        cause = f"a site of the CIF has the multiplicity {stated[site]:g}, but gives {copies[site]} atoms"
        warn(f"{cause}; is the symmetry missing?", kind="multiplicity")
    for tag, what in _OMISSIONS.items():
        if any(is_number(word) and parse_real(word) > 0 for word in block.column(tag).tolist()):
            warn(f"{tag} shows that {what} are missing from the CIF's sites, and qte adds none")


def _stated_size(block: Block) -> float:
    """The number of atoms that Z and the formula give the cell, or 0."""
    units = block.value(_UNITS)
    return parse_real(units) * sum(_formula_counts(block).values()) if is_number(units) else 0


def _formula_counts(block: Block) -> dict[str, float]:
    counts: dict[str, float] = defaultdict(float)
    for symbol, count in re.findall(r"([A-Z][a-z]?)([0-9]+\.?[0-9]*|)", block.value(_FORMULA)):
        counts["H" if symbol == "D" else symbol] += float(count or 1)
    return counts


def _has_composition(block: Block, atoms: Atoms) -> bool:
    stated, found = _formula_counts(block), atoms.symbols.formula.count()
    total = sum(stated.values())
    return not total or all(
        abs(stated.get(symbol, 0) / total - found.get(symbol, 0) / len(atoms)) <= 1e-3
        for symbol in {*stated, *found}
    )
