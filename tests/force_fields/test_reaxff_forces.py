"""ReaxFF against itself: the gradient, the mirror, threads, vector paths, lists that last, and violence."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from force_field_checks import assert_gradient, assert_half_of_doubled, assert_lists_hold
from numpy.testing import assert_allclose
from reaxff_cases import (
    assert_same,
    cluster,
    evaluate,
    fixed_charge_run,
    liquid,
    organic_slab,
    reaxff,
    scattered,
    shaken,
    with_charges,
)
from structures import doubled, scrambled, sputtering, tagged

import qte
from qte._kernels import simd

CELL = [[5.5, 0, 0], [1.2, 6, 0], [-0.8, 1, 5]]
SYSTEMS = {
    "thiophene": ("mattsson", lambda: shaken("C4H4S", seed=2)),
    "vanadium oxide": ("V_O_C_H", lambda: scattered("VOOCH", 15, CELL, 1, closest=1.2)),
    "organic": ("rdx", lambda: scattered("CHOHN", 20, CELL, 2)),
    "low gradient": ("lg", lambda: scattered("CHON", 16, CELL, 3)),
    "water": ("ZnOH", lambda: liquid("H2O", 2, 3.1)),
    "two atoms a cell": ("cho", lambda: scattered("CO", 2, np.array(CELL) / 2.4, 4)),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_forces_and_stress_are_the_gradient(name):
    file, make = SYSTEMS[name]
    assert_gradient(fixed_charge_run(reaxff(file)), make())


def test_forces_with_a_mirror_are_the_gradient():
    atoms = organic_slab()
    free = np.where(atoms.positions == 0, 0, 1)
    shears = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert_gradient(fixed_charge_run(reaxff("rdx"), mirror=qte.Mirror()), atoms, free, shears)


@pytest.mark.parametrize("seed", range(4))
def test_a_mirrored_slab_is_half_the_doubled_one(seed):
    atoms, force_field = organic_slab(seed), reaxff("rdx")
    if seed % 2:  # no atom on the plane, but bonds across it
        atoms = atoms[:-4]
        atoms.translate((0, 0, -0.4))
    assert_half_of_doubled(force_field, atoms)


@pytest.mark.parametrize("seed", range(8))
def test_a_mirror_in_a_cell_as_narrow_as_a_bond(seed):
    atoms = scattered("CHON", 2 + seed, [2.2 + seed / 3, 2.6, 5], seed, closest=0.8)
    atoms.translate((0, 0, 0.35))
    atoms.positions[0, 2], atoms.pbc = 0, (True, True, False)
    half = evaluate(reaxff("rdx"), tagged(atoms), mirror=qte.Mirror())
    whole = evaluate(reaxff("rdx"), doubled(atoms))
    assert half.energy == pytest.approx(whole.energy / 2, abs=1e-7)
    assert_allclose(half.forces[1:], whole.forces[1 : len(atoms)], rtol=0, atol=1e-7)


@pytest.mark.parametrize("instruction_set", simd.INSTRUCTION_SETS)
def test_vector_paths_and_threads(instruction_set):
    small, force_field = scattered("CHOHN", 30, [6.5, 7, 7], 7), reaxff("lg")
    expected = evaluate(force_field, small)
    try:
        simd.use(instruction_set)
        assert_same(evaluate(force_field, small), expected)
        large = [evaluate(force_field, small.repeat((4, 4, 4)), threads=threads) for threads in (1, 2, 3, 3)]
    finally:
        simd.use(simd.INSTRUCTION_SETS[0])
    assert_allclose(large[0].forces, np.tile(expected.forces, (64, 1)), rtol=0, atol=1e-8)
    assert_allclose(large[0].energies, np.tile(expected.energies, 64), rtol=0, atol=1e-8)
    for threaded in large[1:]:
        assert_same(threaded, large[0], tolerance=1e-8)
    assert np.array_equal(large[2].forces, large[3].forces)


def test_order_wrapping_and_rotation_do_not_matter():
    atoms, force_field = tagged(scattered("CHOHN", 20, CELL, 8)), reaxff("rdx")
    expected, other = evaluate(force_field, atoms), scrambled(atoms, 1, cells_away=3)
    other.rotate(50, (1, 2, 3), rotate_cell=True)
    found, order = evaluate(force_field, other), np.argsort(other.arrays["id"])
    assert found.terms == pytest.approx(expected.terms, abs=1e-9)
    assert_allclose(found.energies[order], expected.energies, rtol=0, atol=1e-9)


def test_atoms_and_elements_come_and_go():
    surface = with_charges(bulk("ZnO", "wurtzite", a=3.25, c=5.2).repeat((3, 3, 2)))
    surface.pbc = True, True, False
    frames = sputtering(surface, frames=12, drift=(0.1, 0, 0))
    hydrogen = Atoms("H", [frames[5].positions[-1] + (0, 0, 1)])
    hydrogen.set_array("id", np.array([5]))
    frames[5] += hydrogen
    assert_lists_hold(reaxff("ZnOH"), [*frames, frames[0][:1], frames[0]])


def test_a_vapour_is_squeezed_and_sheared():
    atoms, frames = liquid("CH3OH", 2, 6.0), []
    for step in range(40):
        atoms.set_cell(atoms.cell @ [[0.982, 0, 0], [0.004, 0.982, 0], [0, 0, 0.982]], scale_atoms=True)
        atoms.rattle(0.03, seed=step)
        frames.append(atoms.copy())
    assert_lists_hold(reaxff("cho"), frames)


@pytest.mark.parametrize("mirror", [None, qte.Mirror()])
def test_a_fast_atom_flies_through_a_slab(mirror):
    surface, frames = organic_slab(length=9.0), []
    for step in range(45):
        frames.append(tagged(surface + Atoms("O", [(0.3 * step, 0.17 * step, 16 - 0.35 * step)])))
        surface.positions[:-4] += np.random.default_rng(step).normal(0, 0.015, (len(surface) - 4, 3))
    assert_lists_hold(reaxff("rdx"), frames, mirror=mirror)


@pytest.mark.parametrize("name", ["rdx", "lg"])
def test_a_collision_stays_finite_down_to_no_distance(name):
    run, target = fixed_charge_run(reaxff(name)), shaken("CH3NO2")
    energies = []
    for distance in 0.5, 0.2, 0.05, 0.01, 1e-4, 1e-8:
        found = run.evaluate(target + Atoms("O", [target.positions[1] + (0, distance, 0)], charges=[-0.3]))
        assert_allclose(found.forces.sum(axis=0), 0, atol=1e-7)
        energies.append(found.terms["van_der_waals"])
    assert np.all(np.diff(energies) > -1e-3)


def test_any_density_fits_the_lists():
    for atoms in cluster("CHON", 60, 1, volume=2.0), scattered("CH", 12, [2.4, 2.5, 2.6], 1, closest=0.6):
        assert_gradient(fixed_charge_run(reaxff("rdx")), atoms, step=1e-7)


def test_straight_chains_have_finite_forces():
    for symbols in "OCO", "HCCH", "CCCCCC":
        atoms = Atoms(symbols, np.outer(np.arange(len(symbols)), [0.7, 0.7, 0.7]))
        assert np.abs(evaluate(reaxff("cho"), atoms).forces).max() < 50
