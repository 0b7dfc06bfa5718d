"""From a crystal's sites and symmetry operations to all atoms of its cell."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ase import Atoms
from numpy.typing import NDArray
from scipy.spatial import KDTree

from qte._text.lines import LineError, excerpt
from qte._types import Floats, Ints
from qte.errors import InputError, warn
from qte.io.read.close_atoms import OVERLAPPING, add_images
from qte.io.read.elements import MakeError
from qte.io.read.hints import Hints

SAME_ATOM = 0.4  # Å; rounded coordinates, such as 0.33 and 0.67, part the copies on a special position
MOST_COPIES = 20_000_000  # sites times operations

_TERM = r"((?:[1-9]\*?)?[xyz]|\d{1,9}/[1-9]\d{0,8}|\d{1,9}(?:\.\d*)?|\.\d+)"
_OPERATION = re.compile(",".join([rf"[+-]?{_TERM}([+-]{_TERM}){{0,3}}"] * 3), re.ASCII)


class Operations(NamedTuple):
    """Symmetry operations on fractional coordinates: rotations [n, 3, 3] and translations [n, 3]."""

    rotations: Floats
    translations: Floats


IDENTITY = Operations(np.eye(3)[None], np.zeros((1, 3)))


def parse_operations(texts: Sequence[str], line: int) -> Operations:
    """Parse texts such as '-x+2y, y+1/2, z'. A supercell may need any fraction, which gemmi refuses."""
    matrices = np.zeros((len(texts), 3, 4))  # the last column is the translation
    for text, matrix in zip(texts, matrices, strict=True):
        packed = "".join(text.lower().split())
        for row, part in enumerate(packed.split(",") if _OPERATION.fullmatch(packed) else ()):
            for sign, term in re.findall(f"([+-]?){_TERM}", part):
                column = "xyz".find(term[-1])  # -1 for a number
                matrix[row, column] += float(Fraction(sign + (term.rstrip("*xyz") or "1")))
        if round(abs(np.linalg.det(matrix[:, :3]))) != 1:
            cause = f"{excerpt(text)} is none of the symmetry operations, such as '-x, y+1/2, z'"
            raise LineError(line, cause)
    return Operations(matrices[..., :3], matrices[..., 3])


def expand_sites(
    sites: Atoms, operations: Operations, labels: NDArray[np.str_], make_error: MakeError
) -> tuple[Atoms, Ints]:
    """Return all atoms of the cell, site by site, and the site of each."""
    count = len(operations.rotations)
    if count == 1:
        return sites, np.arange(len(sites))
    if count * len(sites) > MOST_COPIES:
        raise InputError(f"{len(sites)} sites and {count} operations make more than {MOST_COPIES:,} copies")
    turned = np.einsum("oij,sj->soi", operations.rotations, sites.get_scaled_positions())
    scaled = ((turned + operations.translations % 1) % 1).reshape(-1, 3)
    if not np.isfinite(scaled).all():
        raise make_error(np.argmin(np.isfinite(scaled).all(axis=1)) // count, "the position is not finite")
    # Exact repeats go first, since the search for neighbours is slow in a heap of points.
    spots = np.column_stack([scaled.round(9), sites.numbers.repeat(count)])
    kept = np.sort(np.unique(spots, axis=0, return_index=True)[1])
    while True:
        atoms = Atoms(sites.numbers[kept // count], scaled_positions=scaled[kept], cell=sites.cell, pbc=True)
        later, earlier = _repeats(atoms, kept // count)
        if not len(later):
            return atoms, kept // count
        if len(rivals := np.flatnonzero(atoms.numbers[later] != atoms.numbers[earlier])):
            first, second = kept[[earlier[rivals[0]], later[rivals[0]]]] // count
            raise make_error(second, f"{labels[first]} and {labels[second]} share a site; keep one of them")
        kept = np.delete(kept, later)


def _repeats(atoms: Atoms, sites: Ints) -> tuple[Ints, Ints]:
    """Pairs of an atom and an earlier one on its spot. Of a large heap, only some pairs are found."""
    points, owners = add_images(atoms.positions, atoms.cell.array, atoms.pbc)
    distances, neighbours = KDTree(points).query(points[: len(atoms)], 6, distance_upper_bound=SAME_ATOM)
    later, rank = np.nonzero(np.isfinite(distances))
    earlier = owners[neighbours[later, rank]]
    is_repeat = (earlier < later) & (
        (sites[earlier] == sites[later]) | (distances[later, rank] < OVERLAPPING)
    )
    return later[is_repeat], earlier[is_repeat]


def warn_of_copies(group: str, hints: Hints) -> None:
    """Warn that a space group is not applied, in a format that often holds a molecule or a whole cell."""
    if group.replace(" ", "").upper() not in ("", "1", "P1") and hints.pbc is None:
        remedy = "use a CIF for the crystal, or --pbc none for the molecule"
        warn(f"the copies of the space group {group} are not made; {remedy}")
