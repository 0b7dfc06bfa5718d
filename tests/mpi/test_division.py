"""The work is divided evenly, and a step sends only buffers."""

import pickle
from math import prod

import pytest
from mpi4py import MPI
from ranks import WORLD, as_system
from structures import rattled, rocksalt, slab, wandering

import qte

pytestmark = pytest.mark.mpi


def profile_after(atoms):
    eq = qte.Equilibrator("qte", tolerance=0.5, comm=WORLD)
    eq.solve(atoms)
    return eq.profile


def test_slab_under_vacuum_is_balanced():
    atoms = rattled(slab((2, 2, 48), height=500.0))
    profile = profile_after(atoms)
    owned = WORLD.allgather(profile["owned"])
    assert prod(profile["grid"]) == WORLD.size
    assert sum(owned) == len(atoms)
    assert max(owned) <= 1.15 * len(atoms) / WORLD.size


def test_periodic_slab_under_vacuum_is_balanced():
    atoms = rattled(slab((2, 2, 48), height=500.0))
    atoms.pbc = True
    assert profile_after(atoms)["owned"] <= 1.15 * len(atoms) / WORLD.size


def test_long_rod_is_cut_across_and_ghosts_stay_near():
    atoms = rattled(rocksalt((2, 200, 2), pbc=(False, True, False)))
    profile = profile_after(atoms)
    assert tuple(profile["grid"]) == (1, WORLD.size, 1)
    assert 0 < profile["ghosts"] <= 2 * 7 * 4  # seven layers of four atoms within reach on either side


@pytest.fixture
def pickled():
    """The objects that mpi4py pickles."""
    objects = []

    def dumps(item, *args):
        objects.append(item)
        return pickle.dumps(item, *args)

    MPI.pickle.__init__(dumps, pickle.loads)
    yield objects
    MPI.pickle.__init__()


@pytest.mark.parametrize("model", ["qeq", "qte+"])
@pytest.mark.parametrize("local", [False, True])
def test_step_pickles_nothing(model, local, pickled):
    eq = qte.Equilibrator(model, tolerance=0.05, comm=WORLD)

    def step(atoms):
        if local:
            eq.solve_local(as_system(atoms[WORLD.rank :: WORLD.size]), forces=True)
        else:
            eq.solve(atoms, forces=True)

    first, second = wandering(rattled(rocksalt((6, 2, 2))), frames=2, amplitude=0.02)
    step(first)
    before = dict(eq.profile)
    pickled.clear()
    step(second)
    WORLD.allgather("the only one")
    assert pickled == ["the only one"]
    assert eq.profile["rebuilds"] == before["rebuilds"]
    assert eq.profile["messages"] > before["messages"]
    assert eq.profile["bytes"] > before["bytes"]
