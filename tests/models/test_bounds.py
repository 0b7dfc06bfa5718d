"""Parameters that have a minimum: limits on the charges, and hydrogen's exponent."""

import numpy as np
import pytest
from ase import Atoms
from ase.spacegroup import crystal
from numpy.testing import assert_allclose
from reference import Dense, compact_hydrogen, frozen, slater_coulomb
from scipy.optimize import minimize
from structures import (
    dimer,
    doubled,
    labelled,
    random_structure,
    rattled,
    slab,
    wandering,
    water,
    with_arrays,
)

import qte
from qte._run.inputs import Request
from qte.models import QEq
from qte.parameters.elements import valence_limits

BUILT_IN = qte.Parameters.default()
EXACT = qte.Coulomb(summation="exact")


def limited(**limits):
    """The built-in parameters, with (charge_min, charge_max) for these elements."""
    keys = "charge_min", "charge_max"
    return qte.Parameters(
        {s: {**BUILT_IN[s], **dict(zip(keys, pair, strict=True))} for s, pair in limits.items()}
    )


def bounded(parameters=None, **settings):
    return qte.Equilibrator(QEq(bounds=True), parameters, **settings)


def scipys_minimum(atoms, parameters, limits):
    chi, hardness = Dense(parameters).quadratic(atoms)
    given = atoms.get_initial_charges()
    return minimize(
        lambda q: (chi @ q + q @ hardness @ q / 2, chi + hardness @ q),
        np.zeros(len(atoms)),
        jac=True,
        method="SLSQP",
        bounds=[
            (q, q) if held else limits[s]
            for s, q, held in zip(atoms.symbols, given, frozen(atoms), strict=True)
        ],
        constraints={"type": "eq", "fun": lambda q: q.sum() - given.sum(), "jac": np.ones_like},
        options={"ftol": 1e-15, "maxiter": 1000},
    ).x


def lithium_iron_phosphate():
    sites = [(0, 0, 0), (0.2822, 0.25, 0.9747), (0.0949, 0.25, 0.4182)]
    sites += [(0.0968, 0.25, 0.7428), (0.4571, 0.25, 0.2060), (0.1656, 0.0466, 0.2848)]
    return crystal("LiFePO3", sites, spacegroup=62, cellpar=[10.332, 6.010, 4.692, 90, 90, 90])


TIGHT = {"C": (-0.05, 0.15), "N": (-0.2, 0.3), "O": (-0.35, 0.0), "Al": (0.1, 0.45)}


@pytest.mark.parametrize("seed", range(6))
def test_random_structures_along_a_path(seed):
    start = random_structure(seed, 14, 7.0, (True, seed % 2 == 0, False))
    start.set_array("frozen_charge", np.arange(len(start)) < seed % 3)
    eq = bounded(limited(**TIGHT))
    for atoms in wandering(start, amplitude=0.1):
        charges, expected = eq.solve(atoms).charges, scipys_minimum(atoms, BUILT_IN, TIGHT)
        assert_allclose(charges, expected, rtol=0, atol=1e-5)
        assert charges.sum() == pytest.approx(atoms.get_initial_charges().sum(), abs=1e-12)
        assert np.isin(charges, list(TIGHT.values())).any()


def test_limits_that_are_not_reached_change_nothing():
    atoms = rattled(slab((2, 2, 3)))
    assert_allclose(bounded().solve(atoms).charges, qte.Equilibrator("qeq").solve(atoms).charges, atol=1e-5)


def test_forces_are_the_gradient():
    atoms, eq = random_structure(1, 10, 6.0, True), bounded(limited(**TIGHT), tolerance=1e-10)
    direction = np.random.default_rng(0).normal(size=(len(atoms), 3))
    ahead, behind = (
        eq.solve(with_arrays(atoms, positions=atoms.positions + h * direction)) for h in (1e-5, -1e-5)
    )
    slope = -np.vdot(eq.solve(atoms, forces=True).forces, direction)
    assert (ahead.energy - behind.energy) / 2e-5 == pytest.approx(slope, abs=1e-6)


def test_mirror():
    atoms, parameters = rattled(slab((2, 2, 3))), limited(Ti=(0, 0.42), N=(-0.45, 0))
    charges = bounded(parameters, mirror=qte.Mirror()).solve(atoms).charges
    assert_allclose(charges, bounded(parameters).solve(doubled(atoms)).charges[:12], rtol=0, atol=1e-5)
    assert np.isin(charges, [0.42, -0.45]).any()


def test_lithium_iron_phosphate():
    atoms = lithium_iron_phosphate()
    with pytest.raises(qte.UnstableSystemError, match=r"exact.*bounds"):
        qte.Equilibrator("qeq").solve(atoms)
    limits = {"Li": (-7, 1), "Fe": (-10, 8), "P": (-3, 5), "O": (-2, 6)}
    assert_allclose(
        bounded().solve(atoms).charges, scipys_minimum(atoms, BUILT_IN, limits), rtol=0, atol=1e-5
    )


def test_saddle_point_is_left():
    """No force acts in this H₂, but its minima are at the limits. A second call must not forget that."""
    eq = bounded(compact_hydrogen())
    for _ in range(2):
        assert sorted(eq.solve(dimer("H2", 0.6), remember=False).charges) == [-1, 1]


def test_labels_have_their_own_limits():
    parameters = qte.Parameters(
        {"O": BUILT_IN["O"], "H": BUILT_IN["H"], "Hx": {"element": "H", **BUILT_IN["H"], "charge_max": 0.1}}
    )
    charges = bounded(parameters).solve(qte.System(["O", "H", "Hx"], water().positions)).charges
    assert charges[2] == 0.1
    assert charges[1] > 0.3


def test_limits_are_stored_only_if_given(tmp_path):
    assert "charge_min" not in BUILT_IN["O"]
    limited(**TIGHT).write(tmp_path / "limits.toml")
    assert qte.Parameters.read(tmp_path / "limits.toml")["O"]["charge_min"] == -0.35


def test_valence_shells():
    expected = {"H": (-1, 1), "He": (0, 2), "Li": (-7, 1), "C": (-4, 4), "O": (-2, 6), "Ca": (-6, 2)}
    expected |= {"Ti": (-14, 4), "Zn": (-6, 12), "Ga": (-5, 3), "Ce": (-28, 4), "W": (-12, 6), "Pb": (-4, 4)}
    assert {symbol: valence_limits(symbol) for symbol in expected} == expected


def test_refusals():
    with pytest.raises(qte.InputError, match=r"charge_min of O \(7\) is above its charge_max \(6\)"):
        qte.Parameters({"O": {**BUILT_IN["O"], "charge_min": 7}})
    with pytest.raises(qte.InputError, match="allow -2 to 2 e"):
        bounded(total_charge=3).solve(dimer("H2", 0.74))
    with pytest.raises(qte.ConvergenceError):
        bounded(max_iterations=2).solve(lithium_iron_phosphate())
    with pytest.raises(qte.InputError, match="bounds"):
        bounded().solve(water(), electronegativities=lambda q: q)
    for options in {"hydrogen": True}, {"solver": "lagrangian"}:
        with pytest.raises(qte.InputError, match="bounds"):
            QEq(bounds=True, **options)


def test_total_that_only_the_limits_can_hold():
    assert_allclose(bounded(total_charge=2).solve(dimer("LiH", 1.6)).charges, [1, 1], rtol=0, atol=1e-12)


@pytest.mark.parametrize("coulomb", [None, EXACT])
def test_hydrogen_molecule_is_neutral(coulomb):
    eq = qte.Equilibrator("qeq", coulomb=coulomb)
    for distance in np.linspace(0.5, 0.9, 5):
        assert_allclose(eq.solve(dimer("H2", distance)).charges, 0, rtol=0, atol=1e-8)
    beside_water = eq.solve(water() + Atoms("H2", [(0, 3, 0), (0, 3.8, 0)])).charges
    assert abs(beside_water[3:]).max() < 0.2


def test_no_built_in_density_repels_itself_by_more_than_its_hardness():
    """The Coulomb integrals form a Gram matrix, so under the exact sum every geometry then has a minimum."""
    for symbol in BUILT_IN:
        zeta, n = BUILT_IN[symbol]["zeta"], BUILT_IN[symbol]["n"]
        assert 14.399645 * slater_coulomb(1e-4, zeta, n, zeta, n) < BUILT_IN[symbol]["hardness"], symbol


@pytest.mark.parametrize("is_float32", [False, True])
@pytest.mark.parametrize(
    "model", [QEq(), QEq(solver="lagrangian"), QEq(bounds=True), qte.models.FixedFragments()]
)
def test_linear_response_holds_the_atoms_at_a_limit(model, is_float32, monkeypatch):
    monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", 0 if is_float32 else 2000)
    atoms = labelled(with_arrays(random_structure(1, 10, 6.0, True), initial_charges=[0.1] * 10))
    atoms.set_array("frozen_charge", np.arange(len(atoms)) == 2)
    eq, change = qte.Equilibrator(model, limited(**TIGHT), tolerance=1e-10), np.sin(np.arange(len(atoms)))
    ahead, behind = (
        eq.solve(with_arrays(atoms, external_potential=h * change)).charges for h in (1e-3, -1e-3)
    )
    step = eq._run.attempt(atoms, Request())
    placement = step.problem.placement
    response = placement.send_to_caller(step.outcome.response(placement.send_to_owners(change)))
    assert_allclose(response, (ahead - behind) / 2e-3, rtol=0, atol=1e-6)
    assert abs(response).max() > 0.01
