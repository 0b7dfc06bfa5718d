"""The derivatives of the charges against central differences."""

from collections import Counter

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import STATIC_MODELS, equilibrator
from structures import (
    dimer,
    labelled,
    random_structure,
    rattled,
    rocksalt,
    slab,
    strained,
    tagged,
    with_arrays,
)

import qte
from qte.interactions.hardness import Hardness
from qte.interactions.pair_operator import PairOperator

STEP = 1e-4
WITHOUT_HISTORY = ["qeq", *STATIC_MODELS]
ARRAYS = {"positions": "positions", "chi": "chi", "hardness": "hardness", "potential": "external_potential"}


def with_own_values(atoms, parameters=None):
    rng, parameters = np.random.default_rng(1), parameters or qte.Parameters.default()
    own = {
        key: parameters.column(key, list(atoms.symbols)) + rng.uniform(0, 0.5, len(atoms))
        for key in ("chi", "hardness")
    }
    return with_arrays(atoms, external_potential=rng.normal(0, 0.2, len(atoms)), **own)


def adsorbing():
    """A slab under a molecule at a height where exQEq is half switched off, and an atom above that."""
    above = Atoms("COO", [(0.4, 0.7, 5.1), (0.9, 1.0, 6.1), (2, 2, 12)])
    return with_own_values(labelled(tagged(rattled(slab((2, 2, 2))) + above)))


def assert_derivatives(eq, atoms, mirrored=False):
    """Along one random direction of each input: any wrong component would show."""
    rng = np.random.default_rng(0)
    weights = rng.normal(0, 3, len(atoms))
    derivatives = eq.pullback(atoms, weights)

    def slope(changed):
        ahead, behind = (eq.solve(changed(step)).charges for step in (STEP, -STEP))
        return pytest.approx(weights @ (ahead - behind) / (2 * STEP), rel=2e-5, abs=2e-5)

    for name, key in ARRAYS.items():
        direction = rng.normal(size=atoms.arrays[key].shape)
        expected = slope(lambda h, k=key, d=direction: with_arrays(atoms, **{k: atoms.arrays[k] + h * d}))
        assert np.vdot(getattr(derivatives, name), direction) == expected, name
    strain = rng.uniform(0.1, 0.3, (3, 3))
    if mirrored or (atoms.pbc.any() and not atoms.pbc.all()):  # z stays normal to the surface
        strain[2, :2] = strain[:2, 2] = 0
    strain += strain.T
    assert np.vdot(derivatives.strain, strain) == slope(lambda h: strained(atoms, h * strain))


@pytest.mark.parametrize("model", WITHOUT_HISTORY)
def test_slab_in_a_field_with_frozen_atoms(model):
    atoms = adsorbing()
    frozen = np.isin(np.arange(len(atoms)), [1, 9])
    charges = np.zeros(len(atoms))
    charges[frozen] = -0.2, 0.2
    atoms = with_arrays(atoms, frozen_charge=frozen, initial_charges=charges)
    assert_derivatives(equilibrator(model, field=(0, 0, 0.1)), atoms)


@pytest.mark.parametrize("model", WITHOUT_HISTORY)
def test_mirror(model):
    assert_derivatives(equilibrator(model, mirror=qte.Mirror()), adsorbing(), mirrored=True)


@pytest.mark.parametrize("model", ["qtpie", "qeqr"])
def test_field_along_periodic_axes(model):
    atoms = with_own_values(random_structure(1, 6, 5.0, True))
    assert_derivatives(equilibrator(model, field=(0.1, -0.2, 0.05)), atoms)


@pytest.mark.parametrize("pbc", [True, (True, True, False), False], ids=str)
@pytest.mark.parametrize("summation", ["taper", "cut", "wolf", "dsf", "exact"])
def test_charged_system_under_every_summation(summation, pbc):
    atoms = with_own_values(rattled(rocksalt((2, 2, 2), pbc=pbc), seed=2))
    atoms.arrays["hardness"] += 40  # a bare cut has no minimum otherwise
    coulomb = qte.Coulomb(summation=summation, accuracy=1e-10, cutoff=9.5)
    assert_derivatives(equilibrator("qeq", coulomb=coulomb, total_charge=1.0), atoms)


def test_cores():
    keys = ("chi", "hardness", "zeta", "core_charge")
    values = {"Al": (0.0, 10.3, 0.97, 0.75), "O": (5.5, 14.0, 2.14, 0.0)}
    parameters = qte.Parameters({name: dict(zip(keys, row, strict=True)) for name, row in values.items()})
    atoms = with_own_values(rattled(rocksalt((2, 2, 2), ("Al", "O"))), parameters)
    assert_derivatives(equilibrator("qeq", parameters, coulomb=qte.Coulomb("streitz", "wolf")), atoms)


def test_atoms_at_their_bounds_do_not_respond():
    built_in = qte.Parameters.default()
    parameters = qte.Parameters(
        {s: {**built_in[s]} for s in ("Ti", "N", "C")} | {"O": {**built_in["O"], "charge_min": -0.1}}
    )
    eq, atoms = qte.Equilibrator(qte.models.QEq(bounds=True), parameters, tolerance=1e-10), adsorbing()
    at_bound = np.isclose(eq.solve(atoms).charges, -0.1)
    assert at_bound.any()
    assert not eq.pullback(atoms, np.arange(len(atoms))).chi[at_bound].any()
    assert_derivatives(eq, atoms)


@pytest.mark.parametrize("size", [1e-30, 1e30])
@pytest.mark.parametrize("model", ["qeq", "sqe"])
def test_weights_of_any_size_at_the_default_tolerance(model, size):
    atoms = adsorbing()
    weights = np.cos(np.arange(len(atoms)))
    tight = equilibrator(model).pullback(atoms, weights)
    found = equilibrator(model, tolerance=None).pullback(atoms, size * weights)
    assert_allclose(found.positions / size, tight.positions, atol=1e-4)


@pytest.mark.parametrize("model", ["qeq", "qtpie", "sqe"])
def test_costs_at_most_twice_a_cold_solve_with_forces(model, monkeypatch):
    counts = Counter()

    def count(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: counts.update([name]) or original(*arguments))

    count(Hardness, "_add_diagonal_and_long_range")  # ends every product
    count(PairOperator, "_pair_forces")
    atoms = rattled(rocksalt((6, 6, 6)))
    qte.Equilibrator(model).solve(atoms, forces=True)
    cold = counts.copy()
    counts.clear()
    qte.Equilibrator(model).pullback(atoms, np.random.default_rng(0).normal(size=len(atoms)))
    assert all(
        0 < counts[name] <= 2 * cold[name] for name in ("_add_diagonal_and_long_range", "_pair_forces")
    )


@pytest.mark.parametrize(
    ("model", "weights", "message"),
    [
        ("qte", [1, 0], "history"),
        ("qte+", [1, 0], "history"),
        ("qeq", [1, np.nan], r"weight of atom 2 \(O\)"),
        ("qeq", [1], r"atom 2 \(O\) has no weight"),
        ("qeq", [1, 2, 3], "shape"),
        ("qeq", None, "weights"),
    ],
)
def test_refusals(model, weights, message):
    with pytest.raises(qte.InputError, match=message):
        qte.Equilibrator(model).pullback(dimer("CO", 1.2), weights)


def test_nothing_to_differentiate():
    eq = qte.Equilibrator("qeq")
    assert eq.pullback(Atoms(), []).positions.shape == (0, 3)
    assert not eq.pullback(dimer("CO", 1.2), [0, 0]).positions.any()
    assert_allclose(eq.pullback(dimer("CO", 1.2), [1, 1]).chi, 0, atol=1e-12)  # the total is fixed
