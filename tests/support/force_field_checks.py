"""What must hold for any force field at fixed charges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reaxff_cases import assert_same, evaluate, fixed_charge_run
from structures import doubled

import qte


def assert_gradient(run, atoms, free=1.0, shears=1.0, step=1e-5):
    """Central differences along random displacements and strains."""
    random, found = np.random.default_rng(0), run.evaluate(atoms, virial_by_atom=True)
    assert_allclose(found.virials.sum(axis=0), found.virial, rtol=0, atol=1e-8)
    assert found.energies.sum() == pytest.approx(found.energy, abs=1e-9)

    def energy(displacements, strain):
        moved = atoms.copy()
        moved.positions += displacements
        moved.set_cell(atoms.cell @ (np.eye(3) + strain), scale_atoms=True)
        return run.evaluate(moved).energy

    for _ in range(3):
        along, strain = free * random.normal(size=(len(atoms), 3)), shears * random.normal(size=(3, 3)) / 5
        slope = (energy(step * along, 0) - energy(-step * along, 0)) / (2 * step)
        assert -np.vdot(found.forces, along) == pytest.approx(slope, rel=1e-6, abs=2e-5)
        slope = (energy(0, step * strain) - energy(0, -step * strain)) / (2 * step)
        assert -np.vdot(found.virial, strain) == pytest.approx(slope, rel=1e-6, abs=2e-5)


def assert_lists_hold(force_field, frames, **settings):
    lasting = fixed_charge_run(force_field, **settings)
    for atoms in frames:
        fresh = evaluate(force_field, atoms, **settings | {"skin": 0})
        assert_same(lasting.evaluate(atoms, virial_by_atom=True), fresh, tolerance=1e-8)


def assert_half_of_doubled(force_field, atoms):
    """A slab on the mirror z = 0 against the doubled slab."""
    half, whole = evaluate(force_field, atoms, mirror=qte.Mirror()), evaluate(force_field, doubled(atoms))
    weights, n = np.where(atoms.positions[:, 2] == 0, 0.5, 1), len(atoms)
    assert half.terms == pytest.approx({name: energy / 2 for name, energy in whole.terms.items()}, abs=1e-8)
    assert_allclose(half.energies, weights * whole.energies[:n], rtol=0, atol=1e-8)
    assert_allclose(half.forces, weights[:, None] * whole.forces[:n], rtol=0, atol=1e-8)
    assert_allclose(half.virial, whole.virial / 2, rtol=0, atol=1e-7)
    normal = np.diagonal(half.virials, axis1=1, axis2=2)
    assert_allclose(normal, weights[:, None] * np.diagonal(whole.virials[:n], axis1=1, axis2=2), atol=1e-7)
