"""Every instruction set, both storage types and any thread count, against the dense reference."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Dense, compact_hydrogen, dense, equilibrator, pairs_within
from structures import (
    PBC_MIXES,
    dimer,
    doubled,
    random_structure,
    rattled,
    rocksalt,
    slab,
    sputtering,
    wandering,
)

import qte
from qte._kernels import simd
from qte._precision import LAPLACIAN_MATH_ERROR
from qte.equilibrator import run_of


@pytest.fixture
def always_float32(monkeypatch):
    monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", 0)


def test_built_with_openmp():
    assert simd.OPENMP, "the compiler has no OpenMP; on macOS, install libomp"


@pytest.mark.parametrize("model", ["qeq", "qte+", "qte+ implicit", "qtpie", "sqe"])
def test_charges(instruction_set, model):
    eq, expected = equilibrator(model), dense(model)
    for atoms in sputtering(slab((2, 2, 2)), frames=3):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-7)


def test_forces(instruction_set):
    atoms, direction = rattled(rocksalt((2, 2, 2))), np.random.default_rng(0).normal(size=(8, 3))
    result, ahead, behind = equilibrator("qeq").solve(atoms, forces=True), atoms.copy(), atoms.copy()
    ahead.positions += 1e-5 * direction
    behind.positions -= 1e-5 * direction
    slope = (Dense().energy(ahead, result.charges) - Dense().energy(behind, result.charges)) / 2e-5
    assert (result.forces * direction).sum() == pytest.approx(-slope, abs=1e-6)


@pytest.mark.parametrize("pbc", PBC_MIXES)
def test_list_has_each_pair_once(instruction_set, pbc):
    """Rows of several stretches, in a cell smaller than the cutoff."""
    atoms = random_structure(3, 20, 6.0, pbc)
    coulomb = qte.Coulomb("point", "cut", cutoff=15.0, constant=1.0)
    found = qte.Equilibrator("qeq", coulomb=coulomb).matrices(atoms).hardness.toarray()
    pairs, expected = pairs_within(atoms, 15.0), np.diag(Dense().column(atoms, "hardness"))
    np.add.at(expected, (pairs.i, pairs.j), 1 / pairs.r)
    assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", ["qeq", "exqeq", "qtpie", "acks2", "sqe"])
def test_single_precision_is_corrected(instruction_set, always_float32, model):
    eq, expected = equilibrator(model), dense(model)
    for atoms in wandering(rattled(slab((2, 2, 4))), frames=2):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=2e-9)


def test_single_precision_ledger(instruction_set, always_float32):
    eq, expected, errors = equilibrator("qte+"), dense("qte+"), []
    for atoms in sputtering(slab((2, 2, 2))):
        charges = eq.solve(atoms).charges
        errors.append(abs(charges - expected.solve(atoms)).max())
        assert charges.sum() == pytest.approx(atoms.get_initial_charges().sum(), abs=1e-12)
    assert 1e-9 < max(errors) < 1e-5  # rounded, but far within the tolerance of 1e-3 V


@pytest.mark.parametrize("formula", [("Ti", "N"), ("Mg", "O"), ("Cu", "Al")])
@pytest.mark.parametrize("mirror", [None, qte.Mirror()])
def test_float32_fill_errs_far_less_than_its_tolerance(instruction_set, always_float32, formula, mirror):
    """Far from the origin, where single precision could not hold the positions."""
    atoms = rattled(slab((4, 4, 4), formula, spacing=2.3))
    chi, hardness = Dense().quadratic(doubled(atoms) if mirror else atoms)
    atoms.translate((3e4, -2e4, 0))
    eq = equilibrator("qeq", tolerance=1e-4, mirror=mirror)
    result = eq.solve(atoms)
    charges = np.append(result.charges, result.charges[atoms.positions[:, 2] > 0] if mirror else [])
    true = (chi + hardness @ charges)[: len(atoms)]
    assert run_of(eq).history.hardness.float32_table
    assert abs(result.electronegativities - true).max() < 5e-6 * max(1, abs(charges).max())
    assert abs(charges.sum()) < 1e-12


@pytest.mark.parametrize("mirror", [None, qte.Mirror()])
@pytest.mark.parametrize("model", [qte.models.QTEPlus, partial(qte.models.QTEPlus, rate=100), qte.models.QTE])
@pytest.mark.parametrize(
    ("coulomb", "taper", "is_one_pass"),
    [
        (qte.Coulomb(), (9, 11), True),
        (qte.Coulomb(cutoff=7.3), (6, 7.3), True),
        (qte.Coulomb(), (5, 6), False),
        (qte.Coulomb(summation="wolf"), (9, 11), False),
    ],
)
def test_float32_transfer_equals_the_exact_one(
    instruction_set, monkeypatch, mirror, model, coulomb, taper, is_one_pass
):
    """Whether or not one pass fills H and the overlaps. The double precision follows the dense reference."""
    frames = list(wandering(rattled(slab((2, 2, 4))), frames=4, drift=(0.4, 0.2, 0)))
    frames[2].set_array("frozen_charge", np.arange(len(frames[2])) == 1)
    results = []
    for threshold in 2000, 0:
        monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", threshold)
        eq = qte.Equilibrator(model(overlap=qte.Overlap(taper=taper)), coulomb=coulomb, mirror=mirror)
        results.append([eq.solve(atoms, forces=True, dt=1.0) for atoms in frames])
    assert (run_of(eq).history.network.joint_fill is not None) == is_one_pass
    for exact, rounded in zip(*results, strict=True):
        allowed = 1e-4 if model().rate else 1e-5  # at a rate the two may stop after different iterations
        assert_allclose(rounded.charges, exact.charges, rtol=0, atol=allowed)
        assert_allclose(rounded.forces, exact.forces, rtol=0, atol=10 * allowed)
        assert rounded.total_charge == pytest.approx(exact.total_charge, abs=1e-12)


@pytest.mark.parametrize("size", [0.0, 1e-60, 1e-3, 7.0, 1e60])
def test_float32_products_keep_to_their_stated_errors(instruction_set, always_float32, size):
    eq, atoms = equilibrator("qte+"), rattled(rocksalt((6, 6, 6)))
    eq.solve(atoms)
    hardness, network = run_of(eq).history.hardness, run_of(eq).history.network
    x = size * np.random.default_rng(0).uniform(-1, 1, len(atoms))
    flow = network.within(np.inf)(x)
    assert abs(hardness(x) - hardness.exact(x)).max() <= hardness.rounding * size
    assert abs(flow - network(x)).max() <= LAPLACIAN_MATH_ERROR * size
    assert flow.sum() == 0
    assert np.array_equal(flow, network(x)) == (size == 0)
    assert np.array_equal(network.within(LAPLACIAN_MATH_ERROR * size / 2)(x), network(x))


def test_float32_products_pass_on_a_nan(always_float32):
    eq, atoms = equilibrator("qte+"), rattled(rocksalt((2, 2, 2)))
    eq.solve(atoms)
    history, x = run_of(eq).history, np.where(np.arange(8) == 3, np.nan, 1.0)
    assert np.isnan(history.hardness(x)).any()
    assert np.isnan(history.network.within(1.0)(x)).any()


def test_coincident_atoms_are_found_by_the_pass_over_the_overlaps(always_float32):
    with pytest.raises(qte.InputError, match="coincide"):
        equilibrator("qte+").solve(dimer("CO", 1e-6))


def test_jump_at_the_cutoff_is_placed_in_double_precision(always_float32):
    eq = qte.Equilibrator("qeq", coulomb=qte.Coulomb("point", "cut"), tolerance=1e-4)
    inside, nearer = (eq.solve(dimer("CO", 10 - gap)).charges for gap in (1e-8, 1e-4))
    assert_allclose(inside, nearer, rtol=0, atol=1e-4)


def test_ledger_is_saved_in_rounds(monkeypatch, tmp_path):
    monkeypatch.setattr("qte.parallel.ledger.SEGMENTS_PER_ROUND", 50)
    eq, expected = equilibrator("qte+"), dense("qte+")
    for atoms in sputtering(slab((2, 2, 2)), frames=4):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-7)
        eq.save(tmp_path / "run")
        eq = qte.Equilibrator.load(tmp_path / "run")
    with np.load(tmp_path / "run") as archive:
        assert "ledger/2" in archive


def test_preconditioner_halves_the_iterations():
    """Against CG with the diagonal alone, which fixed fragments use."""
    atoms = rattled(rocksalt((8, 8, 8)), amplitude=0.15)
    atoms.set_array("fragment", np.zeros(len(atoms), int))
    sparse, diagonal = (
        qte.Equilibrator(model, tolerance=1e-8).solve(atoms) for model in ("qeq", "fragments")
    )
    assert_allclose(sparse.charges, diagonal.charges, rtol=0, atol=1e-6)
    assert 2 * sparse.iterations < diagonal.iterations


def test_saddle_point_is_found_between_rebuilds():
    """Symmetry hides the unstable mode of H₂ from the solver, and the list holds throughout."""
    eq = qte.Equilibrator("qeq", compact_hydrogen(), skin=5.0)
    eq.solve(qte.System(["H", "H"], [(0, 0, 0), (0, 0, 1.2)]))
    with pytest.raises(qte.UnstableSystemError):
        eq.solve(qte.System(["H", "H"], [(0, 0, 0), (0, 0, 0.6)]))
    assert eq.profile["rebuilds"] == 1
