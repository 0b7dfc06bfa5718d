"""The particle mesh against the sum wave by wave, and the choice between the two."""

import re
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import ALL_MODELS, equilibrator
from structures import (
    labelled,
    neutral,
    random_structure,
    rattled,
    rocksalt,
    slab,
    strained,
    wandering,
    water,
)
from summing import METHODS, K, exact_qeq, long_range, summed_by

import qte
from qte.interactions.long_range import choice, memory, mesh, spectrum
from qte.interactions.long_range.splitting import Splitting

PERIODIC = [(1, 1, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1)]


def by_both(function):
    results = []
    for method in METHODS:
        with summed_by(method):
            results.append(function())
    return results


def assert_within(accuracy, result, expected):
    assert_allclose(result.charges, expected.charges, rtol=0, atol=accuracy)
    assert_allclose(result.forces, expected.forces, rtol=0, atol=2 * accuracy)
    assert_allclose(result.stress, expected.stress, rtol=0, atol=accuracy)


@pytest.mark.parametrize("seed", range(24))
def test_potentials_and_forces_of_unit_charges_keep_to_the_accuracy(seed):
    """At the density of a solid, in sheared cells, with a net charge."""
    rng = np.random.default_rng(seed)
    cell = np.diag(rng.uniform(6, 16, 3)) + rng.uniform(-2, 2, (3, 3))
    atoms = Atoms(scaled_positions=rng.random((int(abs(np.linalg.det(cell)) / 10), 3)), cell=cell)
    atoms.pbc, q = PERIODIC[seed % 4], rng.choice([-1, 1], len(atoms), p=[0.4, 0.6])
    splitting = Splitting(rng.uniform(7, 16), 10 ** rng.uniform(-10, -2), K)
    waves, on_mesh = by_both(lambda: long_range(atoms, splitting))
    assert_allclose(on_mesh(q), waves(q), rtol=0, atol=splitting.accuracy)
    (forces, virial), expected = on_mesh.forces_and_virial(q), waves.forces_and_virial(q)
    assert_allclose(forces, expected[0], rtol=0, atol=splitting.accuracy)
    assert_allclose(virial, expected[1], rtol=0, atol=splitting.accuracy * len(q))


@pytest.mark.parametrize("seed", range(8))
def test_charges_forces_and_stress_keep_to_the_accuracy(seed):
    atoms, accuracy = random_structure(seed, 30, 10.0, PERIODIC[seed % 4]), [1e-3, 1e-5, 1e-7][seed % 3]
    with summed_by("waves"):
        expected = exact_qeq(1e-9, total_charge=1.0).solve(atoms, forces=True)
    with summed_by("mesh"):
        assert_within(accuracy, exact_qeq(accuracy, total_charge=1.0).solve(atoms, forces=True), expected)


@pytest.mark.parametrize("model", ALL_MODELS)
def test_all_models_on_a_mirrored_slab(model):
    frames = list(wandering(labelled(neutral(rattled(slab((2, 2, 3))))), frames=2, amplitude=0.02))
    settings = {"coulomb": qte.Coulomb("slater", "exact", accuracy=1e-6), "mirror": qte.Mirror()}

    def last_result():
        eq = equilibrator(model, **settings)
        return [eq.solve(atoms, forces=True) for atoms in frames][-1]

    expected, result = by_both(last_result)
    assert_within(1e-6 * max(1, np.abs(expected.charges).max()) ** 2, result, expected)


@pytest.mark.parametrize(
    ("pbc", "mirror"), [(True, None), ((1, 1, 0), qte.Mirror(-0.37)), ((1, 0, 0), qte.Mirror(-0.37))]
)
def test_even_a_coarse_mesh_is_symmetric_and_has_its_own_gradient(pbc, mirror):
    atoms, splitting = rattled(rocksalt((2, 2, 2), pbc=pbc), 0.1), Splitting(10, 1e-2, K)
    rng = np.random.default_rng(0)
    q, step = rng.normal(size=len(atoms)), 1e-5 * rng.normal(size=(len(atoms), 3))
    with summed_by("mesh"):
        operator = long_range(atoms, splitting, mirror)
        ahead, behind = (
            q @ long_range(Atoms(positions=x, cell=atoms.cell, pbc=pbc), splitting, mirror)(q) / 2
            for x in (atoms.positions + step, atoms.positions - step)
        )
    matrix = np.array([operator(unit) for unit in np.eye(len(atoms))])
    assert_allclose(matrix, matrix.T, rtol=0, atol=1e-11)
    assert np.sum(operator.forces_and_virial(q)[0] * step) == pytest.approx((behind - ahead) / 2, abs=1e-11)


@pytest.mark.parametrize(("pbc", "repeats"), [(True, (5, 6, 7)), ((1, 1, 0), (14, 15, 1))])
def test_a_supercell_has_the_charges_and_forces_of_its_cell(pbc, repeats):
    cell = strained(rattled(rocksalt((2, 2, 4), pbc=pbc)), 0.05 * np.triu(np.ones((3, 3))))
    del cell.arrays["id"]
    copies, accuracy = int(np.prod(repeats)), 1e-5
    expected = exact_qeq(1e-9, total_charge=0.1).solve(cell, forces=True)
    result = exact_qeq(accuracy, total_charge=0.1 * copies).solve(cell.repeat(repeats), forces=True)
    assert_allclose(result.charges, np.tile(expected.charges, copies), rtol=0, atol=accuracy)
    assert_allclose(result.forces, np.tile(expected.forces, (copies, 1)), rtol=0, atol=accuracy)
    assert_allclose(result.stress, expected.stress, rtol=0, atol=accuracy)
    assert result.energy / copies == pytest.approx(expected.energy, abs=accuracy * len(cell))


@pytest.mark.parametrize("pbc", PERIODIC[:2])
def test_pullback(pbc):
    atoms = random_structure(0, 20, 9.0, pbc)
    weights = np.random.default_rng(0).normal(size=len(atoms))
    expected, result = by_both(lambda: exact_qeq(1e-7).pullback(atoms, weights))
    for name in "positions", "strain", "chi", "hardness":
        assert_allclose(getattr(result, name), getattr(expected, name), rtol=0, atol=1e-5)


def test_the_charge_dependent_hydrogen_does_not_depend_on_the_cutoff():
    atoms = water() + Atoms("Na", [(0, 3, 0)])
    atoms.cell, atoms.pbc = [7, 8, 9], True
    short, long = (
        qte.Equilibrator(qte.models.QEq(hydrogen=True), coulomb=qte.Coulomb("slater", "exact", cutoff))
        for cutoff in (10, 30)
    )
    assert_allclose(short.solve(atoms).charges, long.solve(atoms).charges, rtol=0, atol=1e-5)


@pytest.mark.parametrize(("sites", "on_mesh"), [((2, 2, 2), False), ((12, 12, 12), True)])
def test_the_mesh_is_chosen_for_large_systems(sites, on_mesh):
    assert isinstance(long_range(rocksalt(sites))._sum.waves, mesh.MeshSum) == on_mesh


def test_a_vibrating_slab_keeps_its_spectrum_and_a_strained_one_does_not(monkeypatch):
    made = []
    monkeypatch.setattr(mesh, "Spectrum", lambda *key: made.append(key) or spectrum.Spectrum(*key))
    eq, atoms = exact_qeq(1e-4), rattled(slab((4, 4, 3)))
    with summed_by("mesh"):
        for frame in wandering(atoms, frames=3, amplitude=0.005):
            eq.solve(frame)
        assert len(made) == 1
        stretched = strained(atoms, 0.01 * np.eye(3))
        assert_within(1e-5, eq.solve(stretched, forces=True), exact_qeq(1e-4).solve(stretched, forces=True))
    assert len(made) == 3


@pytest.mark.parametrize("axes", [[1, 2, 0], [2, 1, 0]])
def test_the_axis_that_the_ranks_divide_changes_nothing(axes, monkeypatch):
    atoms, splitting = random_structure(0, 30, 10.0, True), Splitting(10, 1e-2, K)
    q = atoms.get_initial_charges()
    with summed_by("mesh"):
        expected = long_range(atoms, splitting)(q)
        monkeypatch.setattr(mesh, "_ordered_axes", lambda *_: axes)
        assert_allclose(long_range(atoms, splitting)(q), expected, rtol=0, atol=1e-12)


def test_threaded_transforms_change_nothing(monkeypatch):
    atoms = random_structure(0, 30, 10.0, True)
    q = atoms.get_initial_charges()
    with summed_by("mesh"):
        expected = long_range(atoms)(q)
        monkeypatch.setattr(spectrum, "THREADED", 1000)
        assert_allclose(long_range(atoms, threads=2)(q), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("cell", "pbc", "far"), [([9000] * 3, True, 2), ([30, 30, 1e8], True, 2), ([3, 0, 0], (1, 0, 0), 1e7)]
)
def test_a_mesh_too_large_is_refused_with_its_size_and_the_cause(cell, pbc, far):
    with pytest.raises(qte.InputError, match=r"too large.* mesh of \d+ × \d+ × \d+ points .* GB.*vacuum"):
        exact_qeq(1e-8).solve(Atoms("NaCl", [(0, 0, 0), (0, 0, far)], cell=cell, pbc=pbc))


@pytest.mark.parametrize("pbc", [True, (1, 1, 0)])
def test_a_refusal_names_the_memory_that_the_mesh_takes(pbc, monkeypatch):
    atoms = rocksalt((4, 4, 4), spacing=9.0, pbc=pbc)
    with summed_by("mesh"):
        long_range(rocksalt((2, 2, 2)))(np.ones(8))  # loads SciPy
        tracemalloc.start()
        operator = long_range(atoms)
        operator.forces_and_virial(np.ones(len(atoms)))
        long_range(strained(atoms, 1e-3 * np.eye(3)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        monkeypatch.setattr(choice, "SMALL_MESH", 0)
        monkeypatch.setattr(choice, "machine_memory", lambda: peak)
        with pytest.raises(qte.InputError, match="too large") as refusal:
            long_range(atoms)
    assert peak < 1e9 * float(re.findall(r"needs (\S+) GB", str(refusal.value))[0]) < 2.5 * peak


def test_the_limit_of_a_control_group_counts(tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("missing", "unlimited", "limited")]
    files[1].write_text("max\n")
    files[2].write_text("123456\n")
    monkeypatch.setattr(memory, "_limit_files", lambda: files)
    assert memory.machine_memory() == 123456


def test_the_capacitor_of_the_manual_has_the_ideal_slope():
    names = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/electrodes.py"))
    charge, gaps, area = names["charge"], names["GAPS"], np.linalg.det(names["plate"].cell[:2, :2])
    exact = qte.Equilibrator("qeq", coulomb=names["EXACT"])
    slopes = np.diff([1 / charge(exact, gap) for gap in gaps]) / np.diff(gaps)
    assert_allclose(slopes, 1.602176634e-19 / 8.8541878e-22 / area, rtol=1e-3)  # e / (ε₀ A · 1 V)
    tapered = [charge(qte.Equilibrator("qeq"), gap) for gap in gaps]
    assert_allclose(tapered, tapered[0], rtol=1e-4)
    assert abs(charge(qte.Equilibrator("qte+", coulomb=names["EXACT"]), gaps[-1])) < 1e-9
