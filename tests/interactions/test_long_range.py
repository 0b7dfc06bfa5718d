"""The long-range part of the exact sum on its own, against other formulas for the same sums."""

import numpy as np
import pytest
from ase import Atoms
from lattice_sums import point_matrix, screened
from numpy.testing import assert_allclose
from structures import PBC_MIXES, doubled, polar_slab, random_structure, rattled, strained
from summing import DEFAULT, METHODS, K, long_range, summed_by

import qte
from qte.interactions.long_range.splitting import Splitting

TIGHT = Splitting(12.0, 1e-10, K)


@pytest.fixture(autouse=True, params=METHODS)
def _by_each_method(request):
    with summed_by(request.param):
        yield


def charges(atoms):
    return np.random.default_rng(len(atoms)).normal(0.2, 1, len(atoms))


def assert_exact(atoms, splitting=DEFAULT):
    q = charges(atoms)
    expected = K * (point_matrix(atoms) - screened(atoms, splitting.alpha)) @ q
    assert_allclose(long_range(atoms, splitting)(q), expected, rtol=1e-13, atol=splitting.accuracy)


def assert_gradients(atoms):
    q, step = charges(atoms), 5e-5

    def slope(change):
        energies = [q @ long_range(change(sign * step), TIGHT)(q) / 2 for sign in (1, -1)]
        return (energies[0] - energies[1]) / (2 * step)

    def moved(direction):
        return lambda h: Atoms(positions=atoms.positions + h * direction, cell=atoms.cell, pbc=atoms.pbc)

    forces, virial = long_range(atoms, TIGHT).forces_and_virial(q)
    rng = np.random.default_rng(0)
    for direction, strain in zip(rng.normal(size=(3, len(q), 3)), rng.normal(size=(3, 3, 3)), strict=True):
        assert -np.sum(forces * direction) == pytest.approx(slope(moved(direction)), abs=1e-6)
        expected = slope(lambda h, strain=strain: strained(atoms, h * strain))
        assert -np.sum(virial * strain) == pytest.approx(expected, abs=1e-5, rel=1e-6)


def with_atoms_above(heights):
    atoms = rattled(polar_slab(2, 3))
    rng = np.random.default_rng(1)
    return atoms + Atoms(f"N{len(heights)}", np.column_stack([rng.random((len(heights), 2)) * 6, heights]))


@pytest.mark.parametrize("pbc", PBC_MIXES)
@pytest.mark.parametrize(("cutoff", "accuracy"), [(10.0, 1e-8), (6.0, 1e-10), (14.0, 1e-4)])
def test_charged_triclinic_cells_whatever_the_splitting(pbc, cutoff, accuracy):
    assert_exact(random_structure(int(np.dot(pbc, [1, 2, 4])), 7, 6.0, pbc), Splitting(cutoff, accuracy, K))


@pytest.mark.parametrize("pbc", [(1, 1, 0), (0, 0, 1), (0, 0, 0)])
def test_systems_wider_than_the_cutoff(pbc):
    assert_exact(random_structure(3, 9, 40.0, pbc))


@pytest.mark.parametrize("pbc", PBC_MIXES)
def test_forces_and_virial(pbc):
    assert_gradients(random_structure(2, 6, 9.0, pbc))


@pytest.mark.parametrize("heights", [[12.0], [21.0, 24.0], [-90.0, 60.0, 61.0, 400.0]])
def test_atoms_above_a_slab(heights):
    assert_exact(with_atoms_above(heights))
    assert_gradients(with_atoms_above(heights))


def test_an_atom_that_has_flown_far_costs_no_waves():
    assert_exact(with_atoms_above([1e7]))


@pytest.mark.parametrize("pbc", [(1, 1, 0), (1, 0, 0), (0, 0, 0)])
def test_mirror_gives_half_the_doubled_system(pbc):
    half = with_atoms_above([50.0] if pbc[1] else [9.0])
    half.pbc = pbc
    q, on_plane = charges(half), half.positions[:, 2] == 0
    whole, whole_q = long_range(doubled(half)), np.append(q, q[~on_plane])
    half.positions[:, 2] += 3.0
    mirrored = long_range(half, mirror=qte.Mirror(3.0))
    assert_allclose(mirrored(q), whole(whole_q)[: len(q)], rtol=0, atol=1e-8)
    (forces, virial), expected = mirrored.forces_and_virial(q), whole.forces_and_virial(whole_q)
    assert_allclose(forces, expected[0][: len(q)] * np.where(on_plane, 0.5, 1)[:, None], rtol=0, atol=1e-8)
    assert_allclose(virial, expected[1] / 2, rtol=0, atol=1e-7)


@pytest.mark.parametrize("pbc", [True, False])
def test_threads_change_nothing_and_blocks_leave_no_seams(pbc):
    rng = np.random.default_rng(0)
    atoms = Atoms(positions=rng.random((131, 3)) * 14, cell=[14, 15, 16], pbc=pbc)
    q, order = charges(atoms), rng.permutation(len(atoms))
    one, three = long_range(atoms), long_range(atoms, threads=3)
    np.testing.assert_array_equal(one(q), three(q))
    np.testing.assert_array_equal(one.forces_and_virial(q)[0], three.forces_and_virial(q)[0])
    assert_allclose(long_range(atoms[order])(q[order]), one(q)[order], rtol=0, atol=1e-11)
