"""Any number of ranks gives the charges, energy, forces and stress of one."""

import pytest
from ranks import WORLD, assert_same_as_one_rank
from structures import (
    dimer,
    polar_slab,
    random_structure,
    rattled,
    rocksalt,
    scrambled,
    slab,
    sputtering,
    strained,
    tagged,
    wandering,
)

import qte

pytestmark = pytest.mark.mpi


def disguised(frames):
    return [scrambled(atoms, seed, cells_away=seed % 2) for seed, atoms in enumerate(frames)]


def sliding_slab(frames=5):
    """It moves over a quarter of its length, across sub-domains thinner than the cutoff."""
    return disguised(sputtering(slab((8, 2, 2)), frames, drift=(1.7, -0.9, 0)))


@pytest.mark.parametrize(
    ("model", "local"),
    [("qeq", False), ("qeq", True), ("qte", True), ("qte implicit", False), ("qte+ implicit", True)],
)
def test_crossing_deposition_and_removal(model, local):
    assert_same_as_one_rank(model, sliding_slab(4), local=local, field=(0, 0, 0.05))


@pytest.mark.parametrize("ledger", ["allgather", "migrate", "auto"])
@pytest.mark.parametrize("local", [False, True])
def test_ledger_exchanges(ledger, local):
    assert_same_as_one_rank("qte+", sliding_slab(), local=local, ledger=ledger)


@pytest.mark.parametrize("local", [False, True])
def test_steps_between_rebuilds(local):
    frames = wandering(rattled(rocksalt((6, 2, 2))), frames=4, amplitude=0.02)
    eq = assert_same_as_one_rank("qte+", disguised(frames), local=local)
    assert local or eq.profile["rebuilds"] < len(frames)


def test_one_atom_outruns_the_skin():
    """Only its owner sees the need for a rebuild."""
    frames = [tagged(rocksalt((24, 1, 1), spacing=2.4, pbc=False) + dimer("O2", 1.2)[:1]) for _ in range(3)]
    for atoms, position in zip(frames, [(0, 14, 0), (0, 2, 0), (54, 2, 0)], strict=True):
        atoms.positions[-1] = position
    assert_same_as_one_rank("qte+", frames, ledger="migrate")


@pytest.mark.parametrize(("model", "pbc"), [("qeq", (False, True, True)), ("qte+", True)])
def test_changing_triclinic_cell(model, pbc):
    walk = wandering(random_structure(5, 14, 7.0, pbc), drift=(1.1, -0.8, 0.9))
    assert_same_as_one_rank(
        model, disguised(strained(a, 0.02 * k) for k, a in enumerate(walk)), ledger="migrate"
    )


def test_box_flip():
    frames = wandering(rattled(rocksalt((4, 4, 2), spacing=2.3)), drift=(0.9, 0.8, 0))
    for k, tilt in enumerate([0.48, 0.52, 0.56]):
        frames[k] = strained(frames[k], [(0, 0, 0), (tilt, 0, 0), (0, 0, 0)])
        frames[k].cell[1] -= round(tilt) * frames[k].cell[0]
    assert_same_as_one_rank("qte+", disguised(frames), local=True, ledger="migrate")


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_fewer_atoms_than_ranks(model):
    pair = tagged(dimer("CO", 1.2, charges=[0.5, 0]))
    assert_same_as_one_rank(model, [pair, pair[:1], pair[:0], pair], local=model == "qeq")


@pytest.mark.parametrize(("model", "ledger"), [("qeq", "auto"), ("qte+", "allgather"), ("qte+", "migrate")])
def test_mirror(model, ledger):
    frames = disguised(sputtering(polar_slab(), frames=3, drift=(1.3, -0.9, 0)))
    assert_same_as_one_rank(model, frames, mirror=qte.Mirror(), ledger=ledger, local=ledger == "migrate")


def test_mirror_under_stacked_ranks():
    frames = wandering(slab((2, 2, 14)), frames=2, drift=(0.9, 0.7, 0))
    eq = assert_same_as_one_rank("qte+", frames, mirror=qte.Mirror())
    assert eq.profile["grid"][2] > 1


def test_sub_communicators():
    """The groups solve different systems for different numbers of steps."""
    group = WORLD.rank % 2
    comm = WORLD.Split(group, key=-WORLD.rank)
    assert_same_as_one_rank(["qte+", "qte"][group], sliding_slab(3 + group), comm=comm, local=bool(group))
    comm.Free()


def test_ranks_with_threads():
    frames = wandering(rattled(rocksalt((10, 10, 12))), frames=2)
    assert_same_as_one_rank("qte+", frames, threads=2, tolerance=0.1)
