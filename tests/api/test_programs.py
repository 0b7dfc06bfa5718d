"""An Equilibrator inside ordinary programs: assignments, copies, threads and forks."""

import copy
import multiprocessing
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import ALL_MODELS, dense, equilibrator
from structures import dimer, labelled, rattled, rocksalt, slab, tagged, water, with_arrays

import qte

COPIES = {"pickle": lambda x: pickle.loads(pickle.dumps(x)), "deep": copy.deepcopy, "shallow": copy.copy}


def follow(eq, *distances):
    return [eq.solve(labelled(tagged(dimer("CO", r))), dt=1.0).charges[0] for r in distances]


def test_assigned_field_and_total_act():
    eq = equilibrator("qeq")
    eq.solve(water())
    eq.field, eq.total_charge = (0, 0, 0.5), 1
    ion = with_arrays(water(), initial_charges=[1.0, 0, 0])
    assert_allclose(eq.solve(water()).charges, dense("qeq", field=(0, 0, 0.5)).solve(ion), atol=1e-7)
    assert (eq.field, eq.settings["total_charge"]) == ((0, 0, 0.5), 1)
    eq.field = eq.total_charge = None
    assert_allclose(eq.solve(water()).charges, dense("qeq").solve(water()), atol=1e-7)


def test_a_bad_assignment_changes_nothing():
    eq = qte.Equilibrator("qeq", field=(0, 0, 1))
    with pytest.raises(qte.InputError, match="three components"):
        eq.field = 2.0
    assert eq.field == (0, 0, 1)


@pytest.mark.parametrize("name", ["model", "coulomb", "tolerance", "threads", "cutoff", "relaxation", "dt"])
def test_other_settings_cannot_be_assigned(name):
    with pytest.raises(AttributeError, match=name):
        setattr(qte.Equilibrator("qte"), name, 1)


def test_an_attribute_of_the_user_s_own_stays_and_is_warned_of():
    eq = qte.Equilibrator("qeq")
    with pytest.warns(UserWarning, match="feild is no setting"):
        eq.feild = 1
    assert copy.copy(eq).feild == 1


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("model", ["qeq", "qte", "qte+", "sqe", qte.models.QTEPlus(rate=10)], ids=str)
def test_a_copy_has_a_history_of_its_own(model, how):
    eq, unbroken = qte.Equilibrator(model), qte.Equilibrator(model)
    follow(eq, 1.13, 3)
    expected = follow(unbroken, 1.13, 3, 3.1, 6)[2:]
    twin = COPIES[how](eq)
    assert_allclose(follow(twin, 3.1, 6, 14)[:2], expected, atol=2e-4)
    assert_allclose(follow(eq, 3.1, 6), expected, atol=1e-12)


def test_threads_take_turns_without_a_history():
    frames = [rattled(rocksalt((4, 4, 4)), seed=seed) for seed in range(5)]
    expected, eq = [qte.Equilibrator("qeq").solve(atoms).charges for atoms in frames], qte.Equilibrator("qeq")
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda atoms: eq.solve(atoms).charges, 8 * frames))
    assert_allclose(found, 8 * expected, atol=3e-5)


def test_threads_cannot_share_a_history():
    eq, has_begun = qte.Equilibrator("qte"), threading.Event()

    def slowly(charges):
        if not has_begun.is_set():
            has_begun.set()
            time.sleep(0.5)
        return 10 * charges

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(eq.solve, water(), electronegativities=slowly)
        has_begun.wait()
        with pytest.raises(qte.QteError, match="threads"):
            eq.solve(water())
        first.result()
    assert eq.solve(water()).charges[0] < 0


def test_a_callback_cannot_call_its_own_equilibrator():
    eq = qte.Equilibrator("qeq")
    with pytest.raises(qte.QteError, match="in use"):
        eq.solve(water(), electronegativities=lambda _: eq.solve(water()).electronegativities)
    assert eq.solve(water()).charges[0] < 0


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fork_after_threads():
    atoms, eq = rattled(rocksalt((8, 8, 8))), qte.Equilibrator("qeq", threads=2)
    expected, context = eq.solve(atoms).charges, multiprocessing.get_context("fork")
    inbox, outbox = context.Pipe(duplex=False)
    solvers = eq, qte.Equilibrator("qeq", threads=2)
    child = context.Process(target=lambda: outbox.send([each.solve(atoms).charges for each in solvers]))
    child.start()
    try:
        assert inbox.poll(60)
        assert_allclose(inbox.recv(), [expected] * 2, atol=3e-5)
    finally:
        child.kill()
        child.join()
    assert_allclose(eq.solve(atoms).charges, expected, atol=3e-5)


@pytest.mark.filterwarnings("ignore:the total_charge differs")
@pytest.mark.parametrize("model", ALL_MODELS)
def test_freezing_and_thawing_conserve_charge(model):
    eq, atoms = equilibrator(model), labelled(rattled(slab((2, 2, 2))))
    charges = eq.solve(atoms).charges
    for chosen in [0, 3], [3, 5], []:
        frozen = np.isin(np.arange(len(atoms)), chosen)
        after = eq.solve(with_arrays(atoms, initial_charges=charges, frozen_charge=frozen)).charges
        assert abs(after.sum()) < 1e-9
        assert_allclose(after[frozen], charges[frozen], rtol=0, atol=1e-12)
        charges = after
