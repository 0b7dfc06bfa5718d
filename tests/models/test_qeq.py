"""QEq against the dense reference."""

from itertools import product

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import QEq, equilibrator, shielded_parameters
from structures import dimer, rattled, rocksalt, slab, strained, wandering

import qte


@pytest.mark.parametrize(("kernel", "cutoff"), list(product(["slater", "shielded"], [7.5, 10.0, 13.0])))
def test_every_field_of_the_result(kernel, cutoff):
    atoms, parameters, field = rattled(slab((2, 4, 3))), shielded_parameters(), (0, 0, 0.2)
    atoms.set_initial_charges(np.linspace(0, 0.1, len(atoms)))
    dense = QEq(parameters, kernel=kernel, cutoff=cutoff, field=field)
    charges = dense.solve(atoms)
    result = equilibrator("qeq", parameters, coulomb=qte.Coulomb(kernel, cutoff=cutoff), field=field).solve(
        atoms
    )
    assert_allclose(result.charges, charges, rtol=0, atol=1e-7)
    assert_allclose(result.electronegativities, dense.electronegativities(atoms, charges), rtol=0, atol=1e-6)
    assert result.energy == pytest.approx(dense.energy(atoms, charges), abs=1e-6)
    assert result.total_charge == pytest.approx(1.2, abs=1e-10)
    assert result.iterations > 0
    assert result.residual <= 1e-10
    assert result.forces is None
    assert result.stress is None


@pytest.mark.parametrize("formula", ["HFr", "HeLr", "CsF", "NeAu", "KRb", "UO"])
def test_slater_kernel_across_the_periodic_table(formula):
    eq, dense = equilibrator("qeq"), QEq()
    for distance in 1.9, 2.7, 4.3, 7.1, 9.99, 10.01:
        molecule = dimer(formula, distance)
        assert_allclose(eq.solve(molecule).charges, dense.solve(molecule), rtol=0, atol=1e-7)


@pytest.mark.parametrize("total", [-2.0, 0.0, 0.5])
def test_total_charge_overrides_the_starting_charges(total):
    atoms = rattled(rocksalt((3, 3, 2), pbc=False))
    atoms.set_initial_charges(np.full(len(atoms), total / len(atoms)))
    expected = QEq().solve(atoms)
    atoms.set_initial_charges(np.linspace(-1, 2, len(atoms)))
    charges = equilibrator("qeq", total_charge=total).solve(atoms).charges
    assert_allclose(charges, expected, rtol=0, atol=1e-7)
    assert charges.sum() == pytest.approx(total, abs=1e-10)


def test_total_follows_the_starting_charges_from_call_to_call():
    eq = equilibrator("qeq")
    for total in 0, 0, 1, 1, -1:
        molecule = dimer("CO", 1.2, charges=[total, 0])
        assert_allclose(eq.solve(molecule).charges, QEq().solve(molecule), rtol=0, atol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-5, 1e-8, 1e-10])
def test_tolerance_is_truly_met(tolerance):
    """Along a trajectory, so that the extrapolated guess takes part."""
    parameters = shielded_parameters()
    eq = equilibrator("qeq", parameters, coulomb=qte.Coulomb("shielded"), tolerance=tolerance)
    dense = QEq(parameters, kernel="shielded")
    for atoms in wandering(rattled(rocksalt((4, 4, 4))), frames=6, amplitude=0.002):
        result = eq.solve(atoms)
        chi = dense.electronegativities(atoms, result.charges)
        assert abs(chi - chi.mean()).max() <= tolerance + 1e-12
        assert result.residual <= tolerance
        assert abs(result.charges.sum()) < 1e-10


def test_guess_saves_iterations_on_a_smooth_path():
    eq, start = qte.Equilibrator("qeq"), rattled(rocksalt((4, 4, 4)))
    iterations = [eq.solve(rattled(start, 0.002 * k, seed=1)).iterations for k in range(7)]
    assert iterations[-1] < iterations[0] / 2


def test_cell_may_shrink_under_atoms_that_stay_put():
    eq, dense, atoms = equilibrator("qeq"), QEq(), rattled(rocksalt((2, 2, 4), spacing=2.4))
    for _ in range(6):
        assert_allclose(eq.solve(atoms).charges, dense.solve(atoms), rtol=0, atol=1e-7)
        atoms.cell = 0.97 * atoms.cell.array


def test_one_equilibrator_takes_unrelated_systems():
    eq, crystal = equilibrator("qeq"), rattled(rocksalt((2, 2, 4)))
    opened, substituted = crystal.copy(), crystal.copy()
    opened.pbc[0] = False
    substituted.symbols[3] = "O"
    for atoms in crystal, opened, crystal, substituted, dimer("CO", 1.1), Atoms("N"), strained(crystal, 0.1):
        assert_allclose(eq.solve(atoms).charges, QEq().solve(atoms), rtol=0, atol=1e-7)
