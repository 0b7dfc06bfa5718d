"""When the lists are rebuilt, and what survives that."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import Dense, compact_hydrogen, dense, equilibrator
from scipy.linalg import null_space
from structures import (
    dimer,
    doubled,
    head_on,
    random_structure,
    rattled,
    rocksalt,
    slab,
    sputtering,
    tagged,
    wandering,
)

import qte
from qte.equations import curvature
from qte.equilibrator import run_of


@pytest.fixture
def tests_for_a_minimum(monkeypatch):
    calls, real = [], curvature.lowest_curvature
    monkeypatch.setattr(curvature, "lowest_curvature", lambda *given: calls.append(1) or real(*given))
    return calls


@pytest.fixture
def always_retire(monkeypatch):
    monkeypatch.setattr("qte.parallel.ledger.RETIRE_FROM", 0)


@pytest.mark.parametrize(("shifts", "rebuilds"), [((0.9, 0), 1), ((0.9, -0.9), 2)])
def test_fast_atoms_share_the_skin(shifts, rebuilds):
    eq, atoms = equilibrator("qeq"), dimer("CO", 11.05)
    eq.solve(atoms)
    atoms.positions[:, 2] += shifts
    assert_allclose(eq.solve(atoms).charges, dense("qeq").solve(atoms), rtol=0, atol=1e-9)
    assert eq.profile["rebuilds"] == rebuilds


def test_atom_closes_in_on_its_own_image_twice_as_fast():
    eq, atoms = equilibrator("qeq", mirror=qte.Mirror()), tagged(dimer("CO", 30.0))
    atoms.translate((0, 0, 5.55))
    eq.solve(atoms)
    atoms.positions[0, 2] -= 0.95
    assert_allclose(eq.solve(atoms).charges, dense("qeq").solve(doubled(atoms))[:2], rtol=0, atol=1e-9)


def test_one_flying_atom_needs_few_tests_for_a_minimum(tests_for_a_minimum, monkeypatch):
    monkeypatch.setattr("qte.parallel.placement.EXTRA_SKIN", 0.0)
    eq, atoms = equilibrator("qeq"), rattled(slab((4, 4, 4)))
    atoms.positions[-1, 2] += 6
    for _ in range(4):
        assert_allclose(eq.solve(atoms).charges, dense("qeq").solve(atoms), rtol=0, atol=1e-8)
        atoms.positions[-1, 0] += 1.2
    assert (eq.profile["rebuilds"], len(tests_for_a_minimum)) == (4, 2)


@pytest.mark.parametrize("change", ["strain", "shuffle", "arrival"])
def test_wider_change_is_tested_again(tests_for_a_minimum, change):
    """No pair closes in by much."""
    eq, atoms = equilibrator("qeq", skin=0.0), rocksalt((4, 4, 4), spacing=5.0)
    eq.solve(atoms[:-1] if change == "arrival" else atoms)
    if change == "strain":
        atoms.set_cell(1.02 * atoms.cell, scale_atoms=True)
    if change == "shuffle":
        atoms.positions[::2, 0] += 0.9
    eq.solve(atoms)
    assert len(tests_for_a_minimum) == 2


@pytest.mark.parametrize("seed", range(4))
def test_molecule_is_tested_by_its_lowest_eigenvalue(tests_for_a_minimum, seed):
    eq, atoms = equilibrator("qeq"), random_structure(seed, 20, 9.0, False)
    eq.solve(atoms)
    lowest = np.linalg.eigvalsh(Dense().quadratic(atoms)[1])[0]
    assert run_of(eq).history.hardness.lowest_eigenvalue() == pytest.approx(lowest, abs=1e-7)
    assert len(tests_for_a_minimum) == (lowest < curvature.CLEARLY_CONVEX)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_repeated_test_finds_the_lowest_curvature(tests_for_a_minimum, model):
    eq, atoms = equilibrator(model), rattled(rocksalt((6, 6, 4), ("Mg", "O"), spacing=3.0))
    eq.solve(atoms)
    frozen = np.arange(len(atoms)) == 5
    atoms.set_array("frozen_charge", frozen)
    eq.solve(atoms)
    transfers = null_space(np.vstack([np.ones(len(atoms)), frozen]))
    lowest = np.linalg.eigvalsh(transfers.T @ Dense().quadratic(atoms)[1] @ transfers)[0]
    assert len(tests_for_a_minimum) == 2
    assert run_of(eq).history.curvature_cache.curvature == pytest.approx(lowest, rel=0.05)


def test_saddle_point_is_found_across_rebuilds():
    """Symmetry hides the unstable mode of H₂, and the crowd hides how far its atoms have moved."""
    eq = qte.Equilibrator("qeq", compact_hydrogen(), skin=0.0)
    crowd = rocksalt((3, 3, 3), ("H", "H"), spacing=15.0, pbc=False)
    crowd.translate((20, 0, 0))
    del crowd.arrays["id"]
    for distance in 1.2, 1.19, 1.18:
        eq.solve(dimer("H2", distance) + crowd)
    with pytest.raises(qte.UnstableSystemError):
        eq.solve(dimer("H2", 0.6) + crowd)
    assert eq.profile["rebuilds"] == 4


@pytest.mark.parametrize("mirror", [None, qte.Mirror()])
def test_retired_ledger_survives_trials_and_failures(always_retire, mirror, tmp_path):
    plain, disturbed = (equilibrator("qte+", tolerance=0.01, mirror=mirror) for _ in range(2))
    for atoms in wandering(rattled(slab((2, 2, 4))), frames=4, drift=(0.3, 0.2, 0)):
        assert_array_equal(disturbed.solve(atoms).charges, plain.solve(atoms).charges)
        trial = atoms.copy()
        trial.translate((1.5, 0, 0))
        disturbed.solve(trial, remember=False)
        assert not len(run_of(disturbed).history.ledger.values)
        with pytest.raises(ZeroDivisionError):
            disturbed.solve(trial, electronegativities=lambda q: 1 / 0)
    disturbed.save(tmp_path / "run")
    loaded = qte.Equilibrator.load(tmp_path / "run")
    assert_allclose(loaded.solve(atoms).charges, plain.solve(atoms).charges, rtol=0, atol=1e-9)


@pytest.mark.parametrize("float32_from", [0, 2000])
@pytest.mark.parametrize("jump", [0.7, 5.0])
def test_ledger_keeps_each_entry_that_still_overlaps(monkeypatch, float32_from, jump):
    """The clusters change, atoms cross the cell's faces, and a long jump takes pairs off the list."""
    monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", float32_from)
    eq, expected, atoms = equilibrator("qte+"), dense("qte+"), rattled(rocksalt((4, 4, 2), spacing=6.0))
    for seed in range(3):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-6)
        atoms.positions[seed::5, 2] += jump / 2
        atoms.positions[:, :2] += jump
    assert eq.profile["rebuilds"] == 3


def test_ledger_that_loses_entries_is_not_retired(always_retire):
    eq, expected = equilibrator("qte+"), dense("qte+")
    for atoms in sputtering(slab((2, 2, 2)), frames=4):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-7)
        torn = atoms.copy()
        torn.positions[0, 2] -= 30
        eq.solve(torn, remember=False)
        eq.solve(atoms[1:], remember=False)


@pytest.mark.parametrize("mirror", [None, qte.Mirror(-1.0)])
def test_fast_atoms_get_extra_skin_and_miss_no_pair(mirror):
    """An abrupt cutoff makes any missed pair show."""
    settings = {"coulomb": qte.Coulomb(summation="wolf", cutoff=6.0), "mirror": mirror, "tolerance": 1e-9}
    model = qte.models.QTEPlus(relaxation=1, overlap=qte.Overlap(taper=(5, 6)))
    eq, without_skin = (qte.Equilibrator(model, skin=skin, **settings) for skin in (1.0, 0.0))
    for atoms in head_on():
        assert_allclose(eq.solve(atoms).charges, without_skin.solve(atoms).charges, rtol=0, atol=1e-7)
    assert eq.profile["rebuilds"] <= 6  # 12 if they shared the skin alone
