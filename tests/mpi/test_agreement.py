"""Any number of ranks gives the charges, energy, forces and stress of one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from ranks import WORLD, as_system, assert_same_as_one_rank, assert_same_result, dealt, quick
from reference import STATIC_MODELS
from structures import (
    dimer,
    head_on,
    labelled,
    neutral,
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
    water,
    with_arrays,
)

import qte
from qte.equilibrator import run_of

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


@pytest.mark.parametrize("model", STATIC_MODELS)
def test_static_models(model):
    """The number of ranks decides which of them meet a mirror, and which pass their atoms locally."""
    turn = STATIC_MODELS.index(model) + WORLD.size
    settings = {"mirror": qte.Mirror()} if turn % 2 else {"field": (0, 0, 0.05)}
    frames = [labelled(neutral(atoms)) for atoms in sliding_slab(4)[1:3]]
    assert_same_as_one_rank(model, frames, local=bool(turn // 2 % 2), **settings)


@pytest.mark.parametrize("model", ["qeq", "qte+", "qtpie", "sqe"])
def test_frozen_charges_and_a_potential(model):
    """The frozen atoms lie together, so that some ranks have none."""
    frames = []
    for atoms in sliding_slab(3)[:2]:
        tags = atoms.arrays["id"]
        held = tags < 1040
        frames.append(
            with_arrays(
                atoms, frozen_charge=held, initial_charges=0.2 * held, external_potential=np.sin(tags)
            )
        )
    assert_same_as_one_rank(model, frames, local=model in ("qeq", "sqe"))


def test_charge_dependent_hydrogen():
    row = water()
    row.cell, row.pbc = [3.1, 0, 0], (True, False, False)
    atoms, model = tagged(rattled(row.repeat((6, 1, 1)), 0.03)), qte.models.QEq(hydrogen=True)
    result, expected = (qte.Equilibrator(model, tolerance=1e-9, comm=c).solve(atoms) for c in (WORLD, None))
    assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-7)


def test_trial_and_own_electronegativities():
    """The callable sees this rank's atoms, in the order in which they were passed."""
    parallel, serial = quick("qte+", comm=WORLD), quick("qte+")
    for seed, atoms in enumerate(sliding_slab(3)):
        held, chi = dealt(len(atoms), seed), np.sin(atoms.arrays["id"])
        share = as_system(atoms[held])
        trial = parallel.solve_local(
            share, remember=False, electronegativities=lambda q, chi=chi[held]: chi + 9 * q
        )
        expected = serial.solve(atoms, remember=False, electronegativities=lambda q, chi=chi: chi + 9 * q)
        assert_allclose(trial.charges, expected.charges[held], rtol=0, atol=1e-8)
        assert_same_result(parallel.solve_local(share, forces=True), serial.solve(atoms, forces=True), held)


@pytest.mark.parametrize(
    ("ledger", "local"),
    [("allgather", False), ("allgather", True), ("migrate", False), ("migrate", True), ("auto", True)],
)
def test_ledger_exchanges(ledger, local):
    assert_same_as_one_rank("qte+", sliding_slab(), local=local, ledger=ledger)


@pytest.mark.parametrize("local", [False, True])
def test_steps_between_rebuilds(local):
    frames = wandering(rattled(rocksalt((6, 2, 2))), frames=4, amplitude=0.02)
    eq = assert_same_as_one_rank("qte+", disguised(frames), local=local)
    assert local or eq.profile["rebuilds"] < len(frames)


def test_two_fast_atoms_share_the_skin():
    """Each has another owner, and alone would stay within the skin."""
    frames = [tagged(dimer("CO", 11.1, charges=[0.5, 0])) for _ in range(2)]
    frames[1].positions[:, 2] += 0.9, -0.9
    assert assert_same_as_one_rank("qeq", frames).profile["rebuilds"] == 2


def test_ledger_is_revived_after_a_trial(monkeypatch):
    monkeypatch.setattr("qte.parallel.ledger.RETIRE_FROM", 0)
    parallel, serial = quick("qte+", comm=WORLD), quick("qte+")
    for atoms in wandering(rattled(rocksalt((8, 2, 2))), frames=3):
        trial = atoms.copy()
        trial.translate((2.5, 1, 0))
        assert_same_result(parallel.solve(atoms, forces=True), serial.solve(atoms, forces=True))
        parallel.solve(trial, remember=False)
        assert not len(run_of(parallel).history.ledger.values)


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


def test_large_system():
    """From 2,000 atoms on, the matrices are kept in single precision."""
    assert_same_as_one_rank("qeq", [rattled(rocksalt((14, 12, 12)))], local=True)


def test_ranks_with_threads():
    frames = wandering(rattled(rocksalt((10, 10, 12))), frames=2)
    assert_same_as_one_rank("qte+", frames, threads=2, tolerance=0.1)


def test_fast_atoms_with_extra_skin():
    assert assert_same_as_one_rank("qte+", head_on(12), local=True).profile["rebuilds"] <= 3
