"""Every Coulomb kernel and summation, through the Equilibrator."""

from itertools import product

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from lattice_sums import pair_sum, point_matrix
from numpy.testing import assert_allclose
from scipy.special import erfc
from structures import dimer, doubled, polar_slab, random_structure, rattled, strained

import qte
from qte.interactions.coulomb import KERNELS, SUMMATIONS

K = 14.399645
# Hard enough for every kernel and summation to have a minimum.
STIFF = qte.Parameters(
    {
        symbol: {"chi": chi, "hardness": 30, "zeta": zeta, "n": 2, "gaussian": zeta / 3, "gamma": zeta / 2}
        | {"core_charge": core}
        for symbol, chi, zeta, core in [
            ("Ti", 0, 1.4, 0.9),
            ("Al", 2, 1.5, 0.7),
            ("N", 14, 1.9, 0.3),
            ("O", 18, 2.1, 0),
        ]
    }
)
COMBINATIONS = [pair for pair in product(KERNELS, SUMMATIONS) if pair != ("shielded", "exact")]


def qeq(kernel, summation, cutoff=10.0, accuracy=1e-10, **settings):
    coulomb = qte.Coulomb(kernel, summation, cutoff, accuracy=accuracy)
    return qte.Equilibrator("qeq", STIFF, coulomb=coulomb, tolerance=1e-10, **settings)


def oxynitride(pbc):
    return random_structure(1, 5, 5.0, pbc, ("N", "O", "Al"))


@pytest.mark.parametrize(
    ("structure", "distance", "madelung"),
    [("rocksalt", 0.5, 1.747564594633), ("cesiumchloride", 0.75**0.5, 1.762674773071)],
)
@pytest.mark.parametrize(
    ("summation", "cutoff", "allowed"), [("exact", 10, 1e-9), ("wolf", 20, 1e-6), ("dsf", 20, 1e-6)]
)
def test_madelung_constants(structure, distance, madelung, summation, cutoff, allowed):
    result = qeq("point", summation, cutoff).solve(bulk("AlO", structure, a=4.0))
    q = result.charges[0]
    # For one ion pair, E = −Δχ q + J q² − M k q²/d.
    assert (-16 * q + 30 * q**2 - result.energy) * 4.0 * distance / (K * q**2) == pytest.approx(
        madelung, abs=allowed
    )


def test_distant_ions_keep_their_charge_under_qeq():
    eq = qte.Equilibrator("qeq", coulomb=qte.Coulomb(summation="exact"))
    assert eq.solve(dimer("NaCl", 100.0)).charges[0] == pytest.approx(0.4030, abs=5e-5)


@pytest.mark.parametrize("pbc", [(1, 1, 1), (1, 0, 1), (0, 1, 0), (0, 0, 0)])
@pytest.mark.parametrize("total", [0.0, 1.0])
def test_exact_against_dense_sums_at_any_cutoff(pbc, total):
    atoms = oxynitride(pbc)
    chi, a = STIFF.column("chi", atoms.symbols), STIFF.column("gaussian", atoms.symbols)
    width = np.sqrt(1 / a + 1 / a[:, None])[..., None]
    hardness = 30 * np.eye(len(a)) + K * (
        point_matrix(atoms) - pair_sum(atoms, lambda r: erfc(r / width) / r, 12)
    )
    ones = np.ones((1, len(a)))
    q = np.linalg.solve(np.block([[hardness, ones.T], [ones, 0]]), np.append(-chi, total))[:-1]
    for cutoff in 5.0, 13.0:
        result = qeq("gaussian", "exact", cutoff, accuracy=1e-8, total_charge=total).solve(atoms)
        assert_allclose(result.charges, q, rtol=0, atol=1e-9)
        assert result.energy == pytest.approx(chi @ q + q @ hardness @ q / 2, abs=1e-8)


@pytest.mark.parametrize("kernel", ["slater", "streitz"])
def test_exact_slab_equals_the_slab_in_a_tall_box(kernel):
    slab = doubled(rattled(polar_slab(2, 3)))  # symmetric, so without a dipole
    boxed = slab.copy()
    boxed.pbc, boxed.cell[2, 2] = True, 45.0
    result, expected = (qeq(kernel, "exact").solve(atoms, forces=True) for atoms in (slab, boxed))
    assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-9)
    assert_allclose(result.forces, expected.forces, rtol=0, atol=1e-8)
    assert result.energy == pytest.approx(expected.energy, abs=1e-8)


def assert_gradients(eq, atoms, movable=1, strainable=1):
    """Along one random displacement and one random strain."""
    rng, step, result = np.random.default_rng(0), 2e-5, eq.solve(atoms, forces=True)
    direction, strain = rng.normal(size=(len(atoms), 3)) * movable, rng.normal(0, 0.1, (3, 3)) * strainable
    strain += strain.T

    def slope(change):
        return (eq.solve(change(step)).energy - eq.solve(change(-step)).energy) / (2 * step)

    def moved(h):
        return Atoms(atoms.symbols, atoms.positions + h * direction, cell=atoms.cell, pbc=atoms.pbc)

    assert -np.sum(result.forces * direction) == pytest.approx(slope(moved), abs=3e-6)
    work = atoms.cell.volume * np.sum(result.stress[[[0, 5, 4], [5, 1, 3], [4, 3, 2]],] * strain)
    assert work == pytest.approx(slope(lambda h: strained(atoms, h * strain)), abs=3e-6)


@pytest.mark.parametrize(("kernel", "summation"), COMBINATIONS)
def test_gradients_in_a_charged_crystal(kernel, summation):
    assert_gradients(qeq(kernel, summation, 6.0, total_charge=1.0), oxynitride(True))


@pytest.mark.parametrize(("kernel", "summation"), COMBINATIONS)
def test_gradients_of_a_charged_cluster_in_a_field(kernel, summation):
    assert_gradients(
        qeq(kernel, summation, 6.0, total_charge=-1.0, field=(0.1, -0.2, 0.3)), oxynitride(False)
    )


@pytest.mark.parametrize("pbc", [(1, 1, 0), (1, 0, 0)])
def test_exact_gradients_of_a_slab_and_a_wire_in_a_field(pbc):
    atoms = rattled(polar_slab(1, 4)) + Atoms("O", [(1, 1, 16)])
    atoms.pbc = pbc
    eq = qeq("streitz", "exact", total_charge=1.0, field=(0, 0, 0.2))
    assert_gradients(eq, atoms, strainable=np.array([(1, 1, 0), (1, 1, 0), (0, 0, 1)]))


@pytest.mark.parametrize(("kernel", "summation"), COMBINATIONS)
def test_mirror(kernel, summation):
    half = rattled(polar_slab(1, 4))
    eq = qeq(kernel, summation, 6.5, total_charge=-1.0, mirror=qte.Mirror())
    result, whole = eq.solve(half), qeq(kernel, summation, 6.5, total_charge=-1.0).solve(doubled(half))
    assert_allclose(result.charges, whole.charges[: len(half)], rtol=0, atol=1e-9)
    assert result.energy == pytest.approx(whole.energy / 2, abs=1e-8)
    movable = np.where(half.positions == 0, (1, 1, 0), 1)
    assert_gradients(eq, half, movable, strainable=np.array([(1, 1, 0), (1, 1, 0), (0, 0, 1)]))


def test_point_charges_too_close_for_the_table_are_refused():
    with pytest.raises(qte.InputError, match=r"0\.2 Å apart"):
        qeq("point", "cut").solve(dimer("AlO", 0.2))
