"""Uneven systems give all ranks about equally many pairs, and every pair is listed once."""

import numpy as np
import pytest
from ase import Atoms
from ranks import WORLD
from scipy.spatial import KDTree
from structures import rattled, rocksalt

import qte
from qte.equilibrator import run_of

pytestmark = pytest.mark.mpi

CUTOFF, REACH = 7.0, 8.0


def crystal(sites, pbc=False):
    atoms = rattled(rocksalt(sites, pbc=pbc))
    del atoms.arrays["id"]
    return atoms


def with_plume(atoms):
    random, count = np.random.default_rng(0), len(atoms) // 3
    heights = atoms.positions[:, 2].max() + np.linspace(9, 3000, count)
    return atoms + Atoms(f"N{count}", np.column_stack([random.uniform(0, 40, (count, 2)), heights]))


def droplet():
    atoms = crystal((20, 20, 20))
    return atoms[np.linalg.norm(atoms.positions - atoms.positions.mean(axis=0), axis=1) < 20]


def droplet_across_a_tilted_cell():
    atoms = droplet()
    atoms.set_cell([[90, 0, 0], [40, 80, 0], [-30, 25, 100]])
    atoms.pbc, atoms.positions = True, atoms.positions - 12
    return atoms


def clusters():
    atoms = Atoms()
    for edge, place in (12, 0), (10, 30), (8, (-400, 90, 1e5)), (10, (70, -40, 60)):
        part = crystal((edge,) * 3)
        part.positions += place
        atoms += part
    return atoms


def wedge():
    atoms = crystal((30, 10, 24), pbc=(False, True, False))
    return atoms[atoms.positions[:, 2] < 0.8 * atoms.positions[:, 0]]


def mirrored_pillar():
    atoms = crystal((8, 8, 40))
    atoms.positions[:, 2] += 1.2
    return atoms


SYSTEMS = {
    "crystal": lambda: crystal((16, 16, 16), pbc=True),
    "slab under a plume": lambda: with_plume(crystal((20, 20, 8), pbc=(True, True, False))),
    "droplet": droplet,
    "droplet across a tilted cell": droplet_across_a_tilted_cell,
    "clusters": clusters,
    "wedge": wedge,
    "mirrored pillar": mirrored_pillar,
}


def equilibrator(comm=WORLD, **settings):
    return qte.Equilibrator(
        "qeq", coulomb=qte.Coulomb(cutoff=CUTOFF), skin=REACH - CUTOFF, tolerance=10, comm=comm, **settings
    )


def listed_pairs(eq):
    """This rank's pairs: among its atoms, and of those with its ghosts."""
    layout = run_of(eq).history.placement.layout
    sites = layout.site_positions(layout.positions, layout.lattice)
    owned = KDTree(sites[: layout.n_owned])
    ghosts = KDTree(sites[layout.n_owned :][layout.site_weights[layout.n_owned :] > 0])
    return (owned.count_neighbors(owned, REACH) - owned.n) // 2 + owned.count_neighbors(ghosts, REACH)


@pytest.mark.parametrize("name", SYSTEMS)
def test_pairs_are_shared_evenly(name):
    atoms, mirror = SYSTEMS[name](), qte.Mirror() if "mirrored" in name else None
    parallel, serial = equilibrator(mirror=mirror), equilibrator(None, mirror=mirror)
    parallel.solve(atoms)
    pairs = WORLD.allgather(listed_pairs(parallel))
    if WORLD.rank == 0:
        serial.solve(atoms)
        assert sum(pairs) == listed_pairs(serial)
    assert max(pairs) < 1.15 * np.mean(pairs)


def test_plume_adds_few_ghosts():
    slab, most = crystal((20, 20, 8), pbc=(True, True, False)), []
    for atoms in slab, with_plume(slab):
        eq = equilibrator()
        eq.solve(atoms)
        most.append(max(WORLD.allgather(eq.profile["ghosts"])))
    assert most[1] < 1.5 * most[0]


def test_shape_changes_only_for_a_clear_gain():
    """A cube is stretched a little along each axis in turn, and then grows into a rod."""
    cube, eq, shapes = crystal((10, 10, 10), pbc=True), equilibrator(), set()
    for step, axis in enumerate([0, 1, 2, 0]):
        atoms = cube.copy()
        atoms.set_cell(cube.cell.lengths() * np.where(np.arange(3) == axis, 1.04, 1), scale_atoms=True)
        atoms.positions += 3.0 * step
        eq.solve(atoms)
        shapes.add(eq.profile["grid"])
    assert eq.profile["rebuilds"] == 4
    (shape,) = shapes
    eq.solve(crystal(tuple(np.where(np.arange(3) == np.argmin(shape), 200, 4)), pbc=True))
    assert eq.profile["grid"][np.argmin(shape)] == WORLD.size
