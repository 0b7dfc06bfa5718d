"""The file of the keyword `position`: each molecule's charge and centre of mass."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from qte._types import Floats, Ints
from qte.lammps.bond_output.averages import CHARGE, POSITION
from qte.lammps.bond_output.directory import places_of
from qte.lammps.bond_output.files import gather_on_rank_0
from qte.lammps.bond_output.host import Bonds, OutputHost
from qte.lammps.bond_output.molecules import Molecules

_HEAD = (
    "Timestep %d NMole %d  NSpec %d  xlo %f  xhi %f  ylo %f  yhi %f  zlo %f  zhi %f\n"
    "ID\tAtom_Count\tType\tTot_q\t\tCoM_x\t\tCoM_y\t\tCoM_z\n"
)
_LINE = "%d\t%d\t%s\t%.8f \t%.8f \t%.8f \t%.8f\n"


def format_positions(host: OutputHost, molecules: Molecules, bonds: Bonds) -> str:
    """One record, on rank 0, from the averaged charges and positions. All ranks call this together."""

    def gather(column: NDArray[Any]) -> NDArray[Any]:
        return gather_on_rank_0(host.comm, column[molecules.of_atoms >= 0])

    ids, members, masses = gather(host.ids), gather(molecules.of_atoms), gather(host.masses)
    charges, positions = gather(host.columns[:, CHARGE]), gather(host.columns[:, POSITION])
    links = gather_on_rank_0(host.comm, np.column_stack([host.ids[bonds.atoms], bonds.partners]))
    if host.comm.rank > 0:
        return ""
    positions = _make_whole(host, positions, places_of(links, ids), roots=_first_atoms(ids, members))
    count = len(molecules.species)
    moments = np.column_stack([np.bincount(members, masses * x, count) for x in positions.T])
    lengths = np.diag(host.box()[0])
    fractions = _wrap(host, moments / molecules.masses[:, None] - host.origin) / lengths

    table = np.empty((count, 7), object)
    table[:, 0], table[:, 1] = np.arange(1, count + 1), np.bincount(members, minlength=count)
    table[:, 2] = np.array(molecules.formulas, object)[molecules.species]
    table[:, 3], table[:, 4:] = np.bincount(members, charges, count), fractions
    bounds = np.column_stack([host.origin, host.origin + lengths]).ravel()
    head = _HEAD % (host.step, count, len(molecules.formulas), *bounds)
    return head + _LINE * count % tuple(table.flat)


def _first_atoms(ids: Ints, members: Ints) -> Ints:
    """The place of each molecule's lowest ID."""
    order = np.argsort(ids)
    return order[np.unique(members[order], return_index=True)[1]]


def _make_whole(host: OutputHost, positions: Floats, links: Ints, roots: Ints) -> Floats:
    """The positions, each in the periodic image that the shortest chain of bonds from its root leads to."""
    top = len(positions)  # a further node, at the origin, which holds all roots
    ends = np.vstack([links, np.column_stack([np.full(len(roots), top), roots])])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(top + 1, top + 1)).tocsr()
    graph.sort_indices()
    parents = breadth_first_order(graph, top, directed=False)[1]
    parents[top] = top
    points = np.vstack([positions, np.zeros(3)])
    offsets = host.shortest(points - points[parents])
    offsets[roots] = positions[roots]
    while (parents != top).any():  # each pass doubles the length of the chains that have been summed
        offsets, parents = offsets + offsets[parents], parents[parents]
    return offsets[:top]


def _wrap(host: OutputHost, points: Floats) -> Floats:
    """The points, moved by cell vectors to between 0 and the box's length along each periodic axis."""
    cell, periodic = host.box()
    for axis in np.flatnonzero(periodic)[::-1]:  # the cell is triangular, so x leaves y and z alone
        points = points - np.floor(points[:, [axis]] / cell[axis, axis]) * cell[axis]
    return points
