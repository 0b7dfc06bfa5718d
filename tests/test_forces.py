"""Forces and stress against central differences."""

import numpy as np
import pytest
from ase.stress import voigt_notation
from numpy.testing import assert_allclose
from reference import HISTORY_MODELS, dense, equilibrator, shielded_parameters
from structures import dimer, doubled, polar_slab, random_structure, rattled, slab, strained

import qte

STEP = 1e-4
KEEPING_Z_NORMAL = [0, 1, 2, 5]  # Voigt components


def numerical_forces(energy, atoms):
    def shifted(index, step):
        moved = atoms.copy()
        moved.positions[index] += step
        return energy(moved)

    differences = [shifted(index, -STEP) - shifted(index, STEP) for index in np.ndindex(len(atoms), 3)]
    return np.reshape(differences, (-1, 3)) / (2 * STEP)


def numerical_stress(energy, atoms, components=range(6)):
    differences = []
    for component in components:
        strain = np.zeros((3, 3))
        strain[voigt_notation[component]] = STEP / 2
        strain = strain + strain.T
        differences.append(energy(strained(atoms, strain)) - energy(strained(atoms, -strain)))
    return np.array(differences) / (2 * STEP * atoms.cell.volume)


def assert_gradients(result, energy, atoms, components=range(6)):
    assert_allclose(result.forces, numerical_forces(energy, atoms), rtol=0, atol=1e-6)
    assert_allclose(
        result.stress[components], numerical_stress(energy, atoms, components), rtol=1e-5, atol=1e-8
    )


@pytest.mark.parametrize(
    "coulomb", [qte.Coulomb(), qte.Coulomb("shielded"), qte.Coulomb("shielded", cutoff=9.0, taper_start=1.0)]
)
@pytest.mark.parametrize("total", [0.0, 1.0])
@pytest.mark.parametrize("pbc", [True, (True, False, True), False])
def test_qeq(coulomb, total, pbc):
    atoms = random_structure(1, 5, 4.5, pbc)
    eq = equilibrator("qeq", shielded_parameters(), coulomb=coulomb, total_charge=total)
    assert_gradients(eq.solve(atoms, forces=True), lambda moved: eq.solve(moved).energy, atoms)


def test_charged_cluster_in_a_field():
    atoms, field = random_structure(2, 5, 4.5, False), np.array([0.1, -0.2, 0.3])
    eq = equilibrator("qeq", field=field, total_charge=-1.0)
    result = eq.solve(atoms, forces=True)
    assert_gradients(result, lambda moved: eq.solve(moved).energy, atoms)
    assert_allclose(result.forces.sum(axis=0), -field, rtol=0, atol=1e-10)


def test_slab_in_a_field():
    atoms, eq = rattled(slab((2, 2, 2))), equilibrator("qeq", field=(0, 0, 0.3))
    result = eq.solve(atoms, forces=True)
    assert_gradients(result, lambda moved: eq.solve(moved).energy, atoms, KEEPING_Z_NORMAL)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_charge_transfer_models_hold_their_charges_fixed(model):
    atoms, field = rattled(slab((2, 2, 2))), (0, 0, 0.3)
    result, terms = equilibrator(model, field=field).solve(atoms, forces=True), dense(model, field=field)
    assert_gradients(result, lambda moved: terms.energy(moved, result.charges), atoms, KEEPING_Z_NORMAL)


@pytest.mark.parametrize(
    "atoms", [rattled(slab((2, 2, 2))), rattled(polar_slab(width=1))], ids=["001", "111"]
)
def test_mirror(atoms):
    eq = equilibrator("qeq", mirror=qte.Mirror(), total_charge=0.5)
    result = eq.solve(atoms, forces=True)
    assert_gradients(result, lambda moved: eq.solve(moved).energy, atoms, KEEPING_Z_NORMAL)
    assert_allclose(result.stress[3:5], 0, rtol=0, atol=1e-12)


def test_mirror_with_a_field_along_its_plane():
    atoms = rattled(slab((2, 2, 2)))
    atoms.pbc = False, True, False
    eq = equilibrator("qeq", mirror=qte.Mirror(), field=(0.2, 0, 0))
    assert_gradients(eq.solve(atoms, forces=True), lambda moved: eq.solve(moved).energy, atoms, [0, 1, 2])


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_mirror_at_fixed_charges(model):
    atoms = rattled(polar_slab(width=1))
    half = equilibrator(model, mirror=qte.Mirror()).solve(atoms, forces=True)
    whole = equilibrator(model).solve(doubled(atoms), forces=True)
    weights = np.where(atoms.positions[:, 2:] == 0, 0.5, 1)
    assert_allclose(half.forces, weights * whole.forces[: len(atoms)], rtol=0, atol=1e-7)
    assert_allclose(half.stress, whole.stress / 2, rtol=0, atol=1e-9)


def test_no_stress_without_a_volume():
    result = equilibrator("qeq").solve(dimer("CO", 1.2), forces=True)
    assert result.forces[0, 2] == pytest.approx(-result.forces[1, 2])
    assert result.stress is None
