"""From 2,000 atoms on, the matrices are kept in single precision. That must not show in the results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import STATIC_MODELS, Dense, dense, equilibrator
from structures import dimer, labelled, rattled, rocksalt, slab, tagged, wandering, with_arrays

import qte

REPEATS, COPIES = (12, 11, 1), 132  # of 16 atoms


def small_frames(count):
    held = np.arange(16) == 5
    start = with_arrays(labelled(rattled(slab((2, 2, 4)))), frozen_charge=held, initial_charges=0.25 * held)
    return wandering(start, frames=count, amplitude=0.01)


def large(atoms):
    return tagged(atoms.repeat(REPEATS))


@pytest.mark.parametrize("model", ["qeq", "qte implicit", "qte+ implicit", *STATIC_MODELS])
def test_converged_models_equal_their_small_cell(model):
    small, big = (equilibrator(model, field=(0, 0, 0.1)) for _ in range(2))
    for atoms in small_frames(2):
        one, many = small.solve(atoms, forces=True), big.solve(large(atoms), forces=True)
        assert_allclose(many.charges, np.tile(one.charges, COPIES), rtol=0, atol=1e-8)
        assert many.charges.sum() == pytest.approx(0.25 * COPIES, abs=1e-10)
        assert many.energy / COPIES == pytest.approx(one.energy, abs=1e-7)
        assert_allclose(many.stress, one.stress, rtol=0, atol=1e-8)
        assert_allclose(many.forces.reshape(COPIES, 16, 3).mean(axis=0), one.forces, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "tolerance", "allowed"), [("qte", 1e-3, 1e-5), ("qte+", 1e-3, 1e-5), ("qte+", 1e-10, 1e-8)]
)
def test_damped_dynamics_follow_the_reference_through_a_restart(model, tolerance, allowed, tmp_path):
    eq, expected = (build(model, tolerance=tolerance) for build in (equilibrator, dense))
    for k, atoms in enumerate(small_frames(3)):
        charges = eq.solve(large(atoms)).charges
        assert_allclose(charges, np.tile(expected.solve(atoms), COPIES), rtol=0, atol=allowed)
        assert charges.sum() == pytest.approx(0.25 * COPIES, abs=1e-10)
        if k == 1:
            eq.save(tmp_path / "run")
            eq = qte.Equilibrator.load(tmp_path / "run")


def test_tolerance_is_truly_met_without_any_symmetry():
    """Far from the origin, where single precision could not even hold the positions."""
    atoms = rattled(rocksalt((14, 12, 12)))
    chi, hardness = Dense().quadratic(atoms)
    atoms.translate((3e3, -2e3, 1e3))
    for tolerance in 1e-4, 1e-7, 1e-10:
        result = equilibrator("qeq", tolerance=tolerance).solve(atoms)
        left = chi + hardness @ result.charges
        assert abs(left - left.mean()).max() <= tolerance + 1e-8  # the reference's own interpolation
        assert abs(result.charges.sum()) < 1e-10


def test_history_survives_crossing_the_threshold():
    """A large cluster comes and goes, out of reach of a molecule whose ledger must stay."""
    eq, expected, cluster = equilibrator("qte+"), dense("qte+"), rocksalt((13, 13, 12), pbc=False)
    cluster.translate((30, 0, 0))
    for distance, crowded in (1.2, False), (3.0, True), (7.0, False):
        molecule = with_arrays(dimer("CO", distance), id=[1, 2])
        charges = eq.solve(molecule + cluster if crowded else molecule).charges[:2]
        assert_allclose(charges, expected.solve(molecule), rtol=0, atol=2e-3 if distance > 1.2 else 1e-7)
        assert abs(charges.sum()) < 1e-10
    assert charges[0] > dense("qte+").solve(molecule)[0] + 1e-3


def test_threads_agree_with_one_across_a_rebuild():
    frames = wandering(rattled(rocksalt((14, 12, 12))), frames=2, drift=(1.3, 0.4, 0))
    one, three, again = (equilibrator("qte+", tolerance=0.05, threads=n) for n in (1, 3, 3))
    for atoms in frames:
        charges = three.solve(atoms).charges
        assert_allclose(charges, one.solve(atoms).charges, rtol=0, atol=1e-6)
        assert np.array_equal(charges, again.solve(atoms).charges)
    assert three.profile["rebuilds"] == 2
