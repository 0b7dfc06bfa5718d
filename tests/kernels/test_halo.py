"""Full lists against ASE's."""

import numpy as np
import pytest
from ase import Atoms
from ase.neighborlist import neighbor_list
from structures import doubled, tagged

import qte
from qte._run.checks import validate_atoms
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parallel.placement import first_placement


@pytest.mark.parametrize("mirror", [None, qte.Mirror()])
@pytest.mark.parametrize("seed", range(4))
def test_a_full_list_has_each_neighbour_once(seed, mirror):
    random = np.random.default_rng(seed)
    n, edge = [(1, 2.5), (5, 3.0), (60, 9.0), (400, 18.0)][seed]
    cell = edge * np.array([[1, 0, 0], [0.3, 1, 0], [0, 0, 1]])
    positions = random.uniform(0.1, 1.4, (n, 3)) @ cell
    atoms = Atoms(random.choice([1, 8], n), positions, cell=cell, pbc=[True, True, not mirror])
    atoms.positions[n // 2 :: 3, 2] = 0
    placement = first_placement(Context(Communicator(), mirror, 0.5, 2), validate_atoms(atoms), lambda _: 6.0)
    layout = placement.layout
    cutoffs = np.array([[3.0, 4.0], [0.0, 2.0]])[: len(layout.elements), : len(layout.elements)]
    halo = layout.full_halo(4.0)
    offsets, partners = halo.neighbours(cutoffs)
    sites = halo.site_positions(layout.positions, layout.lattice)
    centres = np.repeat(np.arange(halo.n_sites), np.diff(offsets))
    found = np.linalg.norm(sites[partners] - sites[centres], axis=1)

    whole = doubled(tagged(atoms)) if mirror else atoms
    i, j, r = neighbor_list("ijd", whole, 4.5)
    limit = cutoffs[tuple(layout.elements.searchsorted(whole.numbers[[i, j]]))]
    assert np.sort(found) == pytest.approx(np.sort(r[(i < n) & (limit > 0) & (r < limit + 0.5)]))
