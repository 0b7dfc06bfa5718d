"""COMB3 at fixed charges against itself: the gradient, small cells, the mirror, threads and vector paths."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from comb3_reference import Reference
from comb3_systems import CELLS, FFIELD, SYSTEMS, charged, force_field, half_slab, mixture
from force_field_checks import assert_gradient, assert_half_of_doubled, assert_lists_hold
from numpy.testing import assert_allclose
from reaxff_cases import assert_same, evaluate, fixed_charge_run
from structures import slab, sputtering, tagged

from qte._kernels import simd


@pytest.mark.parametrize("name", SYSTEMS | CELLS)
def test_forces_and_stress_are_the_gradient(name):
    assert_gradient(fixed_charge_run(force_field()), charged((SYSTEMS | CELLS)[name]()), step=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_in_random_carbon(seed):
    """From chains, in which conjugation fades, to crowds beyond the ends of the tables."""
    atoms = charged(
        mixture([["C"], ["C", "C", "H"], ["C", "O", "H", "C"]][seed % 3], 24, 1.1 + seed / 16, seed)
    )
    assert_gradient(fixed_charge_run(force_field()), atoms, step=1e-6)
    expected = Reference(atoms, FFIELD).energy(atoms.get_initial_charges())
    assert evaluate(force_field(), atoms).energy == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", CELLS)
def test_a_cell_has_its_supercells_energy(name):
    atoms = charged(CELLS[name]())
    small, large = evaluate(force_field(), atoms), evaluate(force_field(), atoms.repeat((3, 2, 4)))
    assert small.terms == pytest.approx(Reference(atoms, FFIELD).terms(atoms.get_initial_charges()), abs=1e-8)
    assert_allclose(large.energies, np.tile(small.energies, 24), rtol=0, atol=1e-9)
    assert_allclose(large.forces, np.tile(small.forces, (24, 1)), rtol=0, atol=1e-8)
    assert_allclose(large.virials, np.tile(small.virials, (24, 1, 1)), rtol=0, atol=1e-8)
    assert_allclose(large.stress, small.stress, rtol=0, atol=1e-9)


@pytest.mark.parametrize("has_layer_on_plane", [True, False])
@pytest.mark.parametrize("name", ["Ti-rich", "carbon", "all eight"])
def test_a_mirrored_slab_is_half_the_doubled_one(name, has_layer_on_plane):
    atoms = half_slab(name, has_layer_on_plane)
    assert_half_of_doubled(force_field(), atoms)


@pytest.mark.parametrize("instruction_set", simd.INSTRUCTION_SETS)
@pytest.mark.parametrize("name", ["all eight", "Ti-rich", "carbon"])
def test_vector_paths_and_threads(name, instruction_set):
    small = charged(CELLS[name]())
    expected, atoms = evaluate(force_field(), small), small.repeat((4, 4, 4))
    try:
        simd.use(instruction_set)
        large = [evaluate(force_field(), atoms, threads=threads) for threads in (1, 3, 3)]
        without_virials = fixed_charge_run(force_field()).evaluate(small)
    finally:
        simd.use(simd.INSTRUCTION_SETS[0])
    assert_allclose(without_virials.forces, expected.forces, rtol=0, atol=1e-9)
    assert_allclose(large[0].forces, np.tile(expected.forces, (64, 1)), rtol=0, atol=1e-8)
    assert_allclose(large[0].energies, np.tile(expected.energies, 64), rtol=0, atol=1e-8)
    assert_same(large[1], large[0], tolerance=1e-7)
    assert np.array_equal(large[1].forces, large[2].forces)


def test_atoms_and_elements_come_and_go():
    frames = sputtering(charged(slab((4, 4, 3))), frames=10, drift=(0.1, 0, 0))
    carbon = Atoms("C2", frames[5].positions[-1] + [(0, 0, 1.2), (1.3, 0, 1.5)])
    carbon.set_array("id", np.array([5, 6]))
    frames[5] += carbon
    assert_lists_hold(force_field(), [*frames, frames[0][:1], frames[0]])


def test_lists_hold_while_carbon_is_squeezed_and_sheared():
    atoms, frames = tagged(bulk("C", a=5.2, cubic=True).repeat((2, 1, 1))), []
    for step in range(30):
        atoms.set_cell(atoms.cell @ [[0.985, 0, 0], [0.004, 0.985, 0], [0, 0, 0.985]], scale_atoms=True)
        atoms.rattle(0.04, seed=step)
        frames.append(atoms.copy())
    assert_lists_hold(force_field(), frames)
