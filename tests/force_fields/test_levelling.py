"""The levelling of the Coulomb term under qte.ReaxFF."""

import pickle
import warnings
from itertools import combinations_with_replacement

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.data import atomic_numbers, covalent_radii
from engines import SHARE
from numpy.testing import assert_allclose

import qte
from qte.interactions.coulomb_terms import coulomb_terms, levelling_for

FILES = {path.name: path for path in sorted((SHARE / "potentials").glob("ffield.*reax*"))}
RDX = FILES["ffield.reax.rdx"]
pytestmark = pytest.mark.filterwarnings("ignore:two atoms have come so close")


def charge_model(name):
    parameters = qte.ReaxFF(FILES[name], lgvdw=name.endswith(".lg")).parameters
    return qte.Coulomb(**parameters.coulomb_form), parameters, list(parameters.to_dict()["elements"])


def struck(distance, projectile="N"):
    return molecule("NH3") + Atoms(projectile, [(0.03, 0, 0.116489 + distance)])


@pytest.mark.parametrize("name", FILES)
def test_every_pair_keeps_a_minimum_and_its_ordinary_bonds(name):
    coulomb, parameters, elements = charge_model(name)
    r, onsets = np.linspace(0, 3, 601), levelling_for(coulomb, parameters, elements).onsets
    plain, levelled = (coulomb_terms(coulomb, parameters, elements, flag).pairs for flag in (False, True))
    hardness, before, after = parameters.column("hardness", elements), plain.function(r), levelled.function(r)
    for i, j in combinations_with_replacement(range(len(elements)), 2):
        limit = np.sqrt(hardness[i] * hardness[j])
        length = sum(covalent_radii[atomic_numbers[elements[k]]] for k in (i, j))
        assert after[i, j].max() < limit
        assert onsets[i, j] <= (0.58 if elements[i] == elements[j] == "H" else 0.69 * length)
        assert (onsets[i, j] > 0) == (before[i, j, 0] > 0.9 * limit)
        assert np.array_equal(after[i, j, r >= onsets[i, j]], before[i, j, r >= onsets[i, j]])
    assert levelled.lines.shape <= plain.lines.shape  # so it costs no speed
    assert levelled.float32_table.lines.shape <= plain.float32_table.lines.shape


@pytest.mark.parametrize("projectile", ["C", "H", "N", "O"])
@pytest.mark.parametrize("model", ["qeq", "qte+", "sqe", "qtpie"])
def test_charges_stay_small_all_the_way_in(model, projectile):
    eq = qte.Equilibrator(model, qte.ReaxFF(RDX))
    assert max(abs(eq.solve(struck(d, projectile)).charges).max() for d in np.arange(1.2, 0, -0.04)) < 3


@pytest.mark.parametrize("mirror", [None, qte.Mirror(-0.4)])
@pytest.mark.parametrize("distance", [0.4, 0.7, 0.9])
def test_forces_are_the_gradient_and_the_charges_minimise_the_energy(distance, mirror):
    """The forces are at fixed charges: they are the gradient only if H and the energy level off alike."""
    eq = qte.Equilibrator("qeq", qte.ReaxFF(RDX), tolerance=1e-11, mirror=mirror)
    atoms = Atoms("NO", [(0, 0, 0), (0, 0, distance + 0.5)]) if mirror else struck(distance)
    atom = 0 if mirror else 4
    if mirror:
        atoms.translate([0, 0, distance / 2 - 0.4])  # the close pair is the N and its image

    def energy(shift):
        moved = atoms.copy()
        moved.positions[atom, 2] += shift
        result = eq.solve(moved)
        return result.energy + (332.06371 / 14.4 / 23.02 - 1) * result.terms["self"]  # in one unit of energy

    result = eq.solve(atoms, forces=True)
    assert result.forces[atom, 2] == pytest.approx((energy(-1e-4) - energy(1e-4)) / 2e-4, abs=1e-3)
    assert result.energies.sum() == pytest.approx(result.energy)


def test_it_warns_once_and_outlasts_a_restart():
    eq = qte.Equilibrator("qeq", qte.ReaxFF(RDX))
    with warnings.catch_warnings(record=True, action="always") as caught:
        eq.solve(struck(0.98))
        assert not caught
        charges = [eq.solve(struck(d)).charges for d in (0.5, 0.4)][-1]
    assert ["N–N below 0.97 Å" in str(warning.message) for warning in caught] == [True]
    assert_allclose(pickle.loads(pickle.dumps(eq)).solve(struck(0.4)).charges, charges, atol=1e-5)


def test_a_path_alone_is_not_levelled():
    with pytest.raises(qte.UnstableSystemError):
        qte.Equilibrator("qeq", RDX).solve(struck(0.4))
