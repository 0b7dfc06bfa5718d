"""qte as a back end: a system's matrices and fragments. One process does this alone."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qte._checks import positive
from qte._run.checks import validate_atoms
from qte._run.inputs import batch_of
from qte._run.settings import Settings
from qte._types import Floats, Ints
from qte.errors import InputError
from qte.interactions.bonds import BOND_SCALE, Bonds, bond_table
from qte.interactions.hardness import Hardness
from qte.interactions.laplacian import Laplacian, Softness
from qte.interactions.overlap import Overlap, overlap_table
from qte.interactions.table import Table
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parallel.placement import first_placement
from qte.parameters import SYMBOLS
from qte.parameters.kinds import names_of
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Fragments:
    labels: Ints  # for each atom its fragment, numbered from 0 in the order of their first atoms
    charges: Floats  # the net charge of each fragment


@dataclass(frozen=True)
class Matrices:
    """A system's matrices [atom, atom] in the input's order, summed over periodic and mirror images."""

    overlap: "csr_array"  # S, with the atom's own 1 on the diagonal
    hardness: "csr_array"  # H, in V/e
    laplacian: "csr_array"  # L: the bond softness under ACKS2 and SQE, otherwise QTE's


def fragments(atoms: "Atoms | System", charges: ArrayLike, scale: float = BOND_SCALE) -> Fragments:
    """Find the fragments: atoms within `scale` times the sum of their covalent radii are bonded."""
    batch, scale = validate_atoms(atoms), positive("scale", scale)
    q = validate_atoms(System(batch.numbers, batch.positions, charges=charges)).charges
    if not len(q):
        return Fragments(batch.tags, q)
    table = bond_table(tuple(SYMBOLS[number] for number in np.unique(batch.numbers)), scale)
    placement = first_placement(Context(Communicator(), None, 0.0, 1), batch, lambda _: table.cutoff)
    xyz = placement.layout.coordinates(placement.positions, batch.lattice)
    lowest_tags = placement.send_to_caller(Bonds(placement.layout, table).fragments(xyz))
    _, firsts, inverse = np.unique(lowest_tags, return_index=True, return_inverse=True)
    labels = np.unique(firsts[inverse], return_inverse=True)[1]
    return Fragments(labels, np.bincount(labels, q).astype(np.float64))


def matrices(settings: Settings, atoms: "Atoms | System", threads: int) -> Matrices:
    from scipy.sparse import csr_array, diags

    if settings.coulomb.summation == "exact":
        raise InputError("under the exact summation H is dense, so there is no sparse matrix of it")
    context = Context(Communicator(), settings.mirror, 0.0, threads)
    batch = batch_of(atoms, settings)
    if not len(batch.tags):
        return Matrices(*(csr_array((0, 0)) for _ in range(3)))
    symbols = names_of(np.unique(batch.numbers), settings.parameters)
    overlap = overlap_table(getattr(settings.model, "overlap", Overlap()), settings.parameters, symbols)
    coulomb = settings.coulomb_terms(symbols)
    kind, softness = settings.model.network(settings.parameters, symbols) or (None, overlap)
    placement = first_placement(
        context, batch, lambda _: max(coulomb.pairs.cutoff, overlap.cutoff, softness.cutoff)
    )
    layout, order = placement.layout, placement.send_to_caller(np.arange(len(batch.tags)))
    xyz, ones = layout.coordinates(placement.positions, batch.lattice), np.ones(layout.n_owned)

    own_hardness = settings.parameters.column("hardness", symbols)[layout.site_kinds[: layout.n_owned]]
    hardness = Hardness(layout, coulomb, own_hardness, float32_storage=False)
    hardness.move_to(placement, xyz)
    hardness.exact(ones)

    def sparse_matrix(table: Table) -> "csr_array":
        operator = Softness(layout, table)
        operator.fill(xyz, None)
        return operator.sparse()

    if kind is Softness:
        links = sparse_matrix(softness)
    else:
        laplacian = Laplacian(layout, overlap)
        laplacian.fill(xyz, None, None)
        links = laplacian.sparse(power=2)
    parts = (
        (sparse_matrix(overlap), ones),
        (hardness.sparse(), hardness.diagonal),
        (-links, links.sum(axis=1)),
    )
    return Matrices(*(csr_array(pairs + diags(diagonal))[order][:, order] for pairs, diagonal in parts))
