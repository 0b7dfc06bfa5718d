"""Forces and stress against central differences."""

import numpy as np
import pytest
from ase import Atoms
from ase.stress import voigt_6_to_full_3x3_strain
from numpy.testing import assert_allclose
from reference import HISTORY_MODELS, STATIC_MODELS, dense, equilibrator, shielded_parameters
from structures import (
    dimer,
    doubled,
    labelled,
    neutral,
    polar_slab,
    random_structure,
    rattled,
    slab,
    strained,
    tagged,
    with_arrays,
)

import qte

STEP = 5e-5
MINIMISING = ["qeq", *STATIC_MODELS]
KEEPING_Z_NORMAL = [0, 1, 2, 5]  # Voigt components


def assert_gradients(result, energy, atoms, components=range(6), held=None):
    """Along two random displacements of all atoms and one random strain: any wrong component would show."""
    rng = np.random.default_rng(0)
    for direction in rng.normal(size=(2, len(atoms), 3)):
        if held is not None:
            direction[held, 2] = 0
        ahead, behind = (with_arrays(atoms, positions=atoms.positions + h * direction) for h in (STEP, -STEP))
        slope = (energy(ahead) - energy(behind)) / (2 * STEP)
        assert -np.vdot(result.forces, direction) == pytest.approx(slope, rel=1e-6, abs=3e-6)
    voigt = rng.uniform(0.3, 1, 6) * np.isin(range(6), components)
    strain = voigt_6_to_full_3x3_strain(voigt) - np.eye(3)
    slope = (energy(strained(atoms, STEP * strain)) - energy(strained(atoms, -STEP * strain))) / (2 * STEP)
    assert result.stress @ voigt * atoms.cell.volume == pytest.approx(slope, rel=1e-6, abs=3e-6)


def assert_gradients_of_own_energy(eq, atoms, *args, **kwargs):
    result = eq.solve(atoms, forces=True)
    assert_gradients(result, lambda moved: eq.solve(moved).energy, atoms, *args, **kwargs)
    return result


def adsorbing():
    """A slab under a molecule that is not bonded to it, at a height where exQEq is half switched off."""
    molecule = Atoms("CO", [(0.4, 0.7, 5.1), (0.9, 1.0, 6.1)])
    return labelled(tagged(rattled(slab((2, 2, 2))) + molecule))


@pytest.mark.parametrize(
    "coulomb", [qte.Coulomb(), qte.Coulomb("shielded"), qte.Coulomb("shielded", cutoff=9.0, taper_start=1.0)]
)
@pytest.mark.parametrize("total", [0.0, 1.0])
@pytest.mark.parametrize("pbc", [True, (True, False, True), False])
def test_qeq(coulomb, total, pbc):
    atoms = random_structure(1, 5, 4.5, pbc)
    eq = equilibrator("qeq", shielded_parameters(), coulomb=coulomb, total_charge=total)
    assert_gradients_of_own_energy(eq, atoms)


@pytest.mark.filterwarnings("ignore:.*total_charge:UserWarning")
@pytest.mark.parametrize("model", MINIMISING)
@pytest.mark.parametrize("total", [-1.0, 1.0])
def test_charged_system_in_a_field(model, total):
    """A slab for one sign and a cluster for the other."""
    atoms = with_arrays(adsorbing(), initial_charges=np.full(10, total / 10))
    field, components = (0, 0, 0.3), KEEPING_Z_NORMAL
    if total < 0:
        atoms.pbc, field, components = False, (0.1, -0.2, 0.3), range(6)
    eq = equilibrator(model, field=field, total_charge=total if model == "acks2" else None)
    result = assert_gradients_of_own_energy(eq, atoms, components)
    assert result.total_charge == pytest.approx(total, abs=1e-10)
    if model in ("qeq", "sqe", "acks2", "fragments"):
        assert_allclose(result.forces.sum(axis=0), total * np.array(field), rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", ["qtpie", "qtpie c1", "qeqr", "acks2", "sqe", "fragments"])
def test_triclinic_crystal(model):
    field = (0.1, -0.2, 0.3) if model.startswith(("qtpie", "qeqr")) else None
    atoms = labelled(neutral(random_structure(1, 6, 4.8, True)))
    assert_gradients_of_own_energy(equilibrator(model, field=field), atoms)


@pytest.mark.parametrize("model", MINIMISING)
def test_frozen_charges_and_a_potential(model):
    """The potential moves with its atom, so it gives no force of its own."""
    held = np.arange(10) % 4 == 1
    atoms = with_arrays(
        adsorbing(), frozen_charge=held, initial_charges=0.3 * held, external_potential=np.linspace(-1, 1, 10)
    )
    assert_gradients_of_own_energy(equilibrator(model), atoms, KEEPING_Z_NORMAL)


@pytest.mark.parametrize("model", ["qtpie", "sqe"])
def test_with_a_long_range_sum(model):
    eq = equilibrator(model, coulomb=qte.Coulomb("slater", "exact"))
    assert_gradients_of_own_energy(eq, neutral(random_structure(1, 5, 4.5, True)))


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_charge_transfer_models_hold_their_charges_fixed(model):
    atoms, field = rattled(slab((2, 2, 2))), (0, 0, 0.3)
    result, terms = equilibrator(model, field=field).solve(atoms, forces=True), dense(model, field=field)
    assert_gradients(result, lambda moved: terms.energy(moved, result.charges), atoms, KEEPING_Z_NORMAL)


@pytest.mark.parametrize("model", MINIMISING)
def test_mirror(model):
    atoms = adsorbing()
    if model != "acks2":
        atoms.set_initial_charges(np.full(len(atoms), 0.05))
    eq, on_plane = equilibrator(model, mirror=qte.Mirror()), atoms.positions[:, 2] == 0
    result = assert_gradients_of_own_energy(eq, atoms, KEEPING_Z_NORMAL, held=on_plane)
    assert_allclose(result.forces[on_plane, 2], 0, rtol=0, atol=1e-12)
    assert_allclose(result.stress[3:5], 0, rtol=0, atol=1e-12)


@pytest.mark.parametrize("model", ["qeq", "qtpie", "qeqr", "sqe"])
def test_polar_mirror_with_a_field_along_its_plane(model):
    atoms = rattled(polar_slab(width=1))
    atoms.pbc = False, True, False
    atoms.cell = np.diag([3.1, 3.1, 40.0])  # no image at 9 Å, where the taper has a kink
    eq = equilibrator(model, mirror=qte.Mirror(), field=(0.2, 0, 0))
    assert_gradients_of_own_energy(eq, atoms, [0, 1, 2], held=atoms.positions[:, 2] == 0)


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
