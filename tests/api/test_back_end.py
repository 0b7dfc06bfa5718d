"""What other programs build on: trials, their own electronegativities, matrices, fragments and the dipole."""

import json

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose, assert_array_equal
from reference import HISTORY_MODELS, MODELS, Dense, bonded_groups, dense, equilibrator, model_named
from structures import dimer, random_structure, rattled, scrambled, slab, sputtering, wandering, water

import qte


@pytest.mark.parametrize("model", MODELS)
def test_trial_leaves_the_history(model):
    """Trials at the next geometry, at one nearby, and at one with other atoms."""
    eq, undisturbed, frames = equilibrator(model), equilibrator(model), sputtering(slab((2, 2, 2)), frames=4)
    for atoms in frames:
        expected = undisturbed.solve(atoms).charges
        assert_allclose(eq.solve(atoms, remember=False).charges, expected, rtol=0, atol=1e-9)
        for other in rattled(atoms, 0.03), frames[-1][1:], atoms[:0]:
            eq.solve(other, forces=True, remember=False)
        assert_allclose(eq.solve(atoms).charges, expected, rtol=0, atol=1e-9)


def test_trial_beyond_the_overlap_keeps_the_ledger():
    """The trial lies within the skin, where a remembered step would drop the pair's entry in place."""
    eq, expected = equilibrator("qte+ implicit"), dense("qte+ implicit")
    for distance in 2.0, 10.9, 8.0:
        charges = eq.solve(dimer("TiO", distance)).charges
        assert_allclose(charges, expected.solve(dimer("TiO", distance)), rtol=0, atol=1e-7)
        eq.solve(dimer("TiO", distance + 0.15), remember=False)


def test_trial_is_not_saved(tmp_path):
    eq = equilibrator("qte")
    charges = eq.solve(dimer("CO", 1.2)).charges
    eq.solve(dimer("CO", 2.5), remember=False)
    eq.save(tmp_path / "run")
    resumed = qte.Equilibrator.load(tmp_path / "run").solve(dimer("CO", 12.0)).charges
    assert_allclose(resumed, charges, rtol=0, atol=1e-12)


@pytest.mark.parametrize("model", ["qte", "qte+"])
def test_callable_with_the_models_own_terms_changes_nothing(model):
    eq, expected = equilibrator(model), equilibrator(model)
    for seed, atoms in enumerate(sputtering(slab((2, 2, 2)), frames=3)):
        atoms = scrambled(atoms, seed)
        chi, hardness = Dense().quadratic(atoms)
        result = eq.solve(atoms, electronegativities=lambda q, chi=chi, h=hardness: chi + h @ q)
        assert_allclose(result.charges, expected.solve(atoms).charges, rtol=0, atol=1e-6)
        assert_allclose(result.electronegativities, chi + hardness @ result.charges, rtol=0, atol=1e-9)
        assert np.isnan(result.energy)


@pytest.mark.parametrize("model", ["qeq", "qte", "qte+"])
def test_callable_that_is_not_linear(model):
    atoms, chi = scrambled(rattled(slab((2, 2, 2))), 0), np.linspace(-3, 3, 8)

    def gradient(q):
        return chi + 6 * q + 20 * q**3

    options = {"solver": "lagrangian"} if model == "qeq" else {}
    eq = qte.Equilibrator(model_named(model, **options), tolerance=1e-9)
    charges = eq.solve(atoms, electronegativities=gradient).charges
    assert np.ptp(gradient(charges)) < 1e-7
    assert abs(charges.sum()) < 1e-10


@pytest.mark.parametrize("model", ["exqeq", "qtpie"])
def test_callable_keeps_what_the_model_adds_to_qeq(model):
    atoms = rattled(slab((2, 2, 4)))
    chi, hardness = Dense().quadratic(atoms)
    eq = qte.Equilibrator(model_named(model, solver="lagrangian"), tolerance=1e-9, field=(0, 0, 0.1))
    charges = eq.solve(atoms, electronegativities=lambda q: chi + hardness @ q).charges
    assert_allclose(charges, dense(model, field=(0, 0, 0.1)).solve(atoms), rtol=0, atol=1e-7)


def test_callable_may_keep_and_spoil_its_argument():
    def gradient(q):
        result = np.array([0.0, 1.0]) + 5 * q
        q[:] = 99
        return result

    charges = (
        qte.Equilibrator("qte", tolerance=1e-9).solve(dimer("CO", 1.2), electronegativities=gradient).charges
    )
    assert_allclose(charges, [0.1, -0.1], rtol=0, atol=1e-8)


@pytest.mark.parametrize("returned", [np.zeros(3), None, [0.0, np.nan], ["a", "b"]], ids=str)
def test_senseless_answer_of_the_callable_loses_nothing(returned):
    eq, expected = equilibrator("qte+"), dense("qte+")
    for distance in 1.2, 7.0:
        molecule = dimer("CO", distance)
        assert_allclose(eq.solve(molecule).charges, expected.solve(molecule), rtol=0, atol=1e-7)
        with pytest.raises(qte.QteError, match="electronegativities"):
            eq.solve(dimer("CO", 1.3), electronegativities=lambda q: returned)


@pytest.mark.parametrize(("model", "forces"), [("qte+", True), ("qte implicit", False), ("sqe", False)])
def test_callable_is_refused_where_it_cannot_work(model, forces):
    with pytest.raises(qte.InputError, match=r"electronegativities|forces"):
        equilibrator(model).solve(dimer("CO", 1.2), forces=forces, electronegativities=lambda q: 10 * q)


def test_dipole():
    atoms = rattled(water())
    atoms.translate((3, -40, 7))
    result = equilibrator("qeq", total_charge=1.0).solve(atoms)
    assert_allclose(result.dipole, result.charges @ atoms.positions, rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", ["qeq", "acks2", "sqe"])
def test_dipole_is_the_response_to_a_field(model):
    atoms, field = rattled(slab((2, 2, 3))), np.array([0, 0, 1e-3])
    along, against = (equilibrator(model, field=f).solve(atoms).energy for f in (field, -field))
    assert equilibrator(model).solve(atoms).dipole[2] == pytest.approx((against - along) / 2e-3, abs=1e-5)


@pytest.mark.parametrize("pbc", [False, True])
def test_matrices(pbc):
    """Images add up in one entry, and S has the atom's overlap with itself on its diagonal."""
    atoms = scrambled(random_structure(2, 9, 6.0, pbc), 0)
    matrices, (pairs, values) = equilibrator("qte+").matrices(atoms), Dense().overlaps(atoms)
    overlap = np.eye(len(atoms))
    np.add.at(overlap, (pairs.i, pairs.j), values)
    expected = {
        "overlap": overlap,
        "hardness": Dense().quadratic(atoms)[1],
        "laplacian": Dense().links(atoms)[2],
    }
    for name, matrix in expected.items():
        assert getattr(matrices, name).format == "csr"
        assert_allclose(getattr(matrices, name).toarray(), matrix, rtol=0, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("model", ["acks2", "sqe"])
def test_laplacian_is_the_models_own(model):
    atoms = rattled(slab((2, 2, 3)))
    laplacian = equilibrator(model).matrices(atoms).laplacian.toarray()
    assert_allclose(laplacian, dense(model).laplacian(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", HISTORY_MODELS[:2])
def test_matrices_leave_the_history(model):
    eq, expected = equilibrator(model), dense(model)
    for atoms in wandering(rattled(slab((2, 2, 2)))):
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-7)
        eq.matrices(rattled(atoms, 0.05, seed=9))
        eq.matrices(water())


@pytest.mark.parametrize("seed", range(6))
def test_fragments(seed):
    atoms, scale = (
        random_structure(seed, 30, 11.0, [True, False, (True, False, True)][seed % 3]),
        1.25 + seed / 10,
    )
    atoms = scrambled(atoms, seed, cells_away=3)
    charges, expected = atoms.get_initial_charges(), bonded_groups(atoms, scale)
    found = qte.fragments(atoms, charges, **{"scale": scale} if seed else {})
    assert_array_equal(found.labels[:, None] == found.labels, expected[:, None] == expected)
    assert_allclose(found.charges[found.labels], np.bincount(expected, charges)[expected], rtol=0, atol=1e-12)
    assert 1 < len(found.charges) == expected.max() + 1 < len(atoms)


def test_fragments_of_odd_input():
    assert len(qte.fragments(Atoms(), []).charges) == 0
    assert_array_equal(qte.fragments(qte.System(["O"], [(0, 0, 0)]), [-1]).charges, [-1])
    with pytest.raises(qte.InputError, match="charges"):
        qte.fragments(water(), [0.0, 0.0])


def test_settings_are_plain_data():
    eq = equilibrator("sqe", coulomb=qte.Coulomb(cutoff=8.0))
    assert json.loads(json.dumps(eq.settings))["coulomb"]["cutoff"] == 8.0
    eq.settings["coulomb"]["cutoff"] = 1.0
    assert eq.settings["coulomb"]["cutoff"] == 8.0
