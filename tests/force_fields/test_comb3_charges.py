"""Every charge model under COMB3, whose energy is not quadratic, against dense solutions."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
import reference
from ase import Atoms, units
from ase.build import molecule
from comb3_reference import Reference, dense_model, files
from comb3_systems import (
    CELLS,
    ELEMENTS,
    FFIELD,
    edited,
    force_field,
    half_slab,
    mixture,
    rattled,
    rutile,
    tin,
)
from numpy.testing import assert_allclose
from structures import dimer, doubled, labelled, neutral, slab, tagged, wandering, with_arrays

import qte
from qte.models import QTE, SQE, QEq, QTEPlus

MODELS = [name for name in reference.ALL_MODELS if name != "acks2"]
DAMPED = [QEq("lagrangian"), QTEPlus()]
FLOWS = [QEq(), *DAMPED, QTEPlus(rate=100), QTE(relaxation=5), SQE(bond_hardness=0.01)]


def equilibrator(name, **settings):
    is_damped = name in ("qte", "qte+")  # there the tolerance is part of the model
    return reference.equilibrator(
        name, force_field(), **({} if is_damped else {"tolerance": 1e-9}) | settings
    )


def oxidised_slab():
    atoms = slab((2, 2, 3))
    atoms.symbols[[1, 8]] = "O"
    return labelled(rattled(atoms, 0.08))


@pytest.mark.parametrize("is_constrained", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_each_model_has_the_dense_solution(name, is_constrained):
    atoms, field = oxidised_slab(), (0, 0, 0.3 * is_constrained)
    if is_constrained:
        charges = np.linspace(-0.1, 0.25, len(atoms))
        atoms = with_arrays(atoms, initial_charges=charges, frozen_charge=np.arange(len(atoms)) % 6 == 0)
        atoms = with_arrays(atoms, external_potential=np.cos(np.arange(len(atoms))))
    eq, dense = equilibrator(name, field=field), dense_model(name, FFIELD, field=field)
    for frame in wandering(atoms, frames=2):
        result, expected = eq.solve(frame), dense.solve(frame)
        assert_allclose(result.charges, expected, rtol=0, atol=1e-7)
        assert result.energy == pytest.approx(dense.energy(frame, expected), abs=1e-6)
        assert result.energies.sum() == pytest.approx(result.energy, abs=1e-9)


@pytest.mark.parametrize("kind", [QTE, QTEPlus])
def test_a_rate(kind):
    eq = qte.Equilibrator(kind(rate=0.4), force_field(), tolerance=1e-7)
    dense = dense_model(f"{kind.names[0]} implicit", FFIELD)
    for dt, frame in zip([0.5, 1, 1, 20], wandering(oxidised_slab(), frames=4), strict=True):
        expected = reference.at_rate(dense, frame, 0.4, dt)
        assert_allclose(eq.solve(frame, dt=dt).charges, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("solver", ["cg", "lagrangian"])
@pytest.mark.parametrize("name", ["hcp Ti", "rutile", "all eight"])
def test_qeq_in_a_small_cell_with_a_total_charge(name, solver):
    atoms = CELLS[name]()
    result = qte.Equilibrator(QEq(solver), force_field(), total_charge=0.3, tolerance=1e-8).solve(atoms)
    assert_allclose(result.electronegativities, Reference(atoms, FFIELD).gradient(result.charges), atol=1e-7)
    assert np.ptp(result.electronegativities) < 1e-7
    assert result.charges.sum() == pytest.approx(0.3, abs=1e-12)


def test_the_hessian_is_the_true_one():
    """Newton's method would also converge with another, but slowly."""
    atoms = CELLS["all eight"]()
    run, random = qte.Equilibrator("qeq", force_field())._run, np.random.default_rng(0)
    problem = run.attempt(atoms, qte._run.run.Request(True)).problem
    q, change = random.uniform(-0.52, 0.9, (2, len(atoms)))
    energy, placement = problem.differentiable_energy(problem.chi), problem.placement
    found = energy.tangent(problem.space, q, energy.chi(q))(change)
    expected = Reference(atoms, FFIELD).hessian(placement.send_to_caller(q)) @ placement.send_to_caller(
        change
    )
    assert_allclose(placement.send_to_caller(found), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["qeq", "exqeq", "qtpie", "qeqr", "sqe", "fragments"])
def test_forces_follow_the_energy_at_solved_charges(name):
    eq, atoms = equilibrator(name, field=(0, 0, 0.2)), oxidised_slab()
    along = np.random.default_rng(0).normal(size=(len(atoms), 3))
    above, below = (with_arrays(atoms, positions=atoms.positions + step * along) for step in (1e-5, -1e-5))
    slope = (eq.solve(above).energy - eq.solve(below).energy) / 2e-5
    assert -np.vdot(eq.solve(atoms, forces=True).forces, along) == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("name", ["qeq", "qtpie", "sqe", "qte+", "qte+ implicit"])
@pytest.mark.parametrize("material", ["Ti-rich", "carbon"])
def test_a_mirrored_slab_has_the_doubled_ones_charges_and_forces(name, material):
    atoms = neutral(half_slab(material, has_layer_on_plane=True))
    half = equilibrator(name, mirror=qte.Mirror()).solve(atoms, forces=True)
    whole, weights = (
        equilibrator(name).solve(doubled(atoms), forces=True),
        1 - (atoms.positions[:, 2:] == 0) / 2,
    )
    assert_allclose(half.charges, whole.charges[: len(atoms)], rtol=0, atol=1e-7)
    assert_allclose(half.forces, weights * whole.forces[: len(atoms)], rtol=0, atol=1e-6)
    assert half.energy == pytest.approx(whole.energy / 2, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "tolerance", "error"),
    [(QEq(), None, 1e-5), (QEq(), 1e-3, 3e-4), (SQE(), None, 1e-5), (QTEPlus(rate=100), None, 1e-4)],
)
def test_matrices_in_float32_keep_the_tolerance(model, tolerance, error):
    large = qte.Equilibrator(model, force_field(), tolerance=tolerance, threads=2)
    small = qte.Equilibrator(model, force_field(), tolerance=1e-9)
    for atoms in wandering(rattled(rutile()), frames=3, amplitude=0.01):
        found, expected = large.solve(atoms.repeat(7), dt=1), small.solve(atoms, dt=1)
        assert_allclose(found.charges, np.tile(expected.charges, 7**3), rtol=0, atol=error)


@pytest.mark.parametrize("model", FLOWS)
@pytest.mark.parametrize("oxygen", [-2, -1.999])
def test_formal_charges_leave_their_poles(model, oxygen):
    atoms, eq = rutile(), qte.Equilibrator(model, force_field())
    expected = qte.Equilibrator("qeq", force_field()).solve(atoms).charges
    atoms.set_initial_charges(np.where(atoms.symbols == "O", oxygen, -2 * oxygen))
    for _ in range(3):
        result = eq.solve(atoms, dt=1)
    assert_allclose(result.charges, expected, rtol=0, atol=2e-3)


@pytest.mark.parametrize("model", FLOWS)
def test_a_charge_that_is_pressed_against_its_pole_stays_inside(model):
    """A plain Newton step from 0 would take H far beyond its Q_L of −0.5367."""
    atoms = dimer("HZr", 2.6)
    result = qte.Equilibrator(model, force_field(), field=(0, 0, 20)).solve(atoms, dt=100)
    assert -0.5367 < result.charges[0] < -0.5
    expected = Reference(atoms, FFIELD).gradient(result.charges) - 20 * atoms.positions[:, 2]
    assert_allclose(result.electronegativities, expected, rtol=0, atol=2e-3)


@pytest.mark.parametrize("model", FLOWS)
def test_charges_beyond_the_poles_are_not_silent(model):
    with pytest.warns(UserWarning, match=r"atom 1 \(H\) lies outside COMB3's range"):
        qte.Equilibrator(model, force_field()).solve(
            with_arrays(dimer("HO", 1.0, charges=[-0.7, 0]), frozen_charge=[True, False]), dt=1
        )
    eq = qte.Equilibrator(model, force_field(), field=(0, 0, -1e7))
    with pytest.raises(qte.UnstableSystemError, match="no minimum"):
        eq.solve(dimer("CuO", 3.0), dt=1)


@pytest.mark.parametrize("model", [QEq(), QTEPlus(rate=100), SQE(bond_hardness=0.01)])
def test_a_concave_energy_is_left_downhill(model, tmp_path):
    """With so small a J, equal charges are a maximum. Only QEq must leave it without a push."""
    path, push = edited(tmp_path, "N", J=0.5, P2=0, L=3), 0 if model == QEq() else 0.01
    atoms = dimer("N2", 2.5, charges=[push, -push])
    q = qte.Equilibrator(model, qte.COMB3(path)).solve(atoms, dt=100).charges
    energy, transfer = Reference(atoms, path), np.array([1.0, -1.0])
    assert transfer @ energy.hessian(0 * q) @ transfer < 0 < transfer @ energy.hessian(q) @ transfer
    assert abs(q[0]) > 0.3
    assert model == SQE(bond_hardness=0.01) or np.ptp(energy.gradient(q)) < 5e-3


@pytest.mark.parametrize("model", [QEq(), QTEPlus(), QTEPlus(rate=100)])
def test_head_on_collisions_of_all_elements(model):
    """The pairs lie far apart in one system, each neutral, which only QEq changes."""
    eq, pairs = qte.Equilibrator(model, force_field()), list(combinations_with_replacement(ELEMENTS, 2))
    file = files(FFIELD)[0].select(ELEMENTS)
    low, high = (file.atom(name)[[ELEMENTS.index(s) for s in np.ravel(pairs)]] for name in ("Q_L", "Q_U"))
    for distance in *np.geomspace(4, 0.35, 10), 0.5, 2, 4:
        positions = [(30 * n, 0, z) for n in range(len(pairs)) for z in (0, distance)]
        result = eq.solve(Atoms(np.ravel(pairs).tolist(), positions), forces=True, dt=0.2)
        assert np.all((low < result.charges) & (result.charges < high))
        assert_allclose(result.forces.sum(axis=0), 0, atol=1e-6)


@pytest.mark.parametrize("model", FLOWS)
def test_a_collision_that_draws_a_charge_into_a_pole_is_an_error(model):
    """N's repulsion falls infinitely steeply towards its Q_U of 5 e."""
    atoms = tin() + Atoms("O", [tin().positions[1] + (0.05, 0.05, 0.07)])
    with pytest.raises(qte.ConvergenceError, match="no convergence" if model in DAMPED else "into a pole"):
        qte.Equilibrator(model, force_field(), max_iterations=500).solve(atoms, dt=1)


@pytest.mark.parametrize("elements", [["Ti", "O", "O"], ["Zr", "H", "H", "O"]])
def test_a_hot_cluster_keeps_its_energy(elements):
    """At 9,000 K, with one atom of 200 eV."""
    atoms, eq = mixture(elements, 24, 2.0), qte.Equilibrator("qeq", force_field())
    masses, dt, energies = atoms.get_masses()[:, None], 0.05 * units.fs, []
    velocities = np.random.default_rng(0).normal(size=(24, 3)) * np.sqrt(0.8 / masses)
    velocities[0] = np.sqrt(400 / 3 / masses[0])
    for step in range(300):
        result = eq.solve(atoms, forces=True)
        velocities += dt / 2 * result.forces / masses * (step > 0)
        energies.append(result.energy + np.sum(masses * velocities**2) / 2)
        velocities += dt / 2 * result.forces / masses
        atoms.positions += dt * velocities
    assert np.ptp(energies) < 0.05


@pytest.mark.parametrize("model", FLOWS)
def test_a_failure_loses_nothing(model):
    atoms = tagged(rattled(tin()))
    failing, undisturbed = (qte.Equilibrator(model, force_field()) for _ in range(2))
    first, second = wandering(atoms, frames=2)
    failing.solve(first, dt=1), undisturbed.solve(first, dt=1)
    failing.max_iterations = 1
    with pytest.raises(qte.ConvergenceError, match="no convergence in 1 iterations"):
        failing.solve(second, dt=1)
    failing.max_iterations = None
    with pytest.raises(qte.InputError, match="coincide"):
        failing.solve(with_arrays(first, positions=first.positions[[0, 0, *range(2, 8)]]), dt=1)
    assert_allclose(failing.solve(second, dt=1).charges, undisturbed.solve(second, dt=1).charges, atol=1e-5)


@pytest.mark.parametrize(
    ("match", "settings"),
    [
        ("ACKS2 needs", {"model": "acks2"}),
        ("hydrogen=True", {"model": QEq(hydrogen=True)}),
        ("bounds", {"model": QEq(bounds=True)}),
        ("`coulomb`", {"model": "qeq", "coulomb": qte.Coulomb(summation="exact")}),
    ],
)
def test_settings_that_cannot_work_are_refused(match, settings):
    with pytest.raises(qte.InputError, match=f"{match}.*COMB3|COMB3.*{match}"):
        qte.Equilibrator(parameters=force_field(), **settings)


@pytest.mark.parametrize("model", ["qeq", "sqe", "qtpie", "qte+"])
def test_inputs_that_cannot_work_are_refused(model):
    eq, atoms = qte.Equilibrator(model, force_field()), molecule("H2O")
    for name in "chi", "hardness":
        with pytest.raises(qte.InputError, match=f"a {name} for each atom"):
            eq.solve(qte.System(atoms.numbers, atoms.positions, **{name: [5.0] * 3}))
    with pytest.raises(qte.InputError, match="electronegativities from a function"):
        eq.solve(atoms, electronegativities=lambda q: q)
    with pytest.raises(qte.InputError, match=r"pullback|history"):
        eq.pullback(atoms, [1, 0, 0])
    with pytest.raises(qte.InputError, match="Al"):
        eq.solve(Atoms("Al"))
