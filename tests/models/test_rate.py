"""Charge transfer at a rate: against dense backward Euler, and what it is meant to achieve."""

import numpy as np
import pytest
import reference
from ase import Atoms
from numpy.testing import assert_allclose
from reference import at_rate
from structures import (
    by_tag,
    dimer,
    doubled,
    rattled,
    rocksalt,
    scrambled,
    slab,
    sputtering,
    tagged,
    wandering,
    water,
    with_arrays,
)

import qte
from qte._run.inputs import Request
from qte.models import QTE, QTEPlus

FORMS = [(QTE, reference.QTE), (QTEPlus, reference.QTEPlus)]
STEPS = [100.0, 0.25, 0.25, 0.0, 1.0, 0.01, 3.0, 0.0, 0.0, 0.5]  # fs


@pytest.mark.parametrize(("model", "dense"), FORMS)
@pytest.mark.parametrize(("rate", "tolerance"), [(0.1, 1e-8), (100, 1e-8)])
def test_unequal_steps_with_deposition_and_removal(model, dense, rate, tolerance):
    eq, expected = qte.Equilibrator(model(rate=rate), tolerance=tolerance), dense()
    for seed, (atoms, dt) in enumerate(zip(sputtering(slab((2, 2, 4)), frames=10), STEPS, strict=True)):
        given, charges = scrambled(atoms, seed), at_rate(expected, atoms, rate, dt)
        result = eq.solve(given, dt=dt)
        assert_allclose(by_tag(given, result.charges), by_tag(atoms, charges), rtol=0, atol=1e-6)
        assert result.energy == pytest.approx(expected.energy(atoms, charges), abs=1e-5)


def collision(steps):
    """C and O close in from 12 Å to their bond length and part again, at 0.1 Å/fs. Also returns dt."""
    distances = 1.12 + 10.88 * abs(np.linspace(-1, 1, steps + 1))
    return [dimer("CO", r) for r in distances], 217.6 / steps


def followed(eq, frames, dt, **options):
    return np.array([eq.solve(atoms, dt=dt, **options).charges for atoms in frames])


def two_molecules(gap):
    return Atoms("TiNCO", [(0, 0, 0), (0, 0, 1.9), (gap, 0, 0), (gap, 0.3, 1.15)])


@pytest.mark.parametrize("tolerance", [None, 1e-3, 1e-6])
@pytest.mark.parametrize("dt", [0.01, 1, 100, 1e5])
def test_tolerance_bounds_the_error_across_a_weak_link(tolerance, dt):
    """Each atom's own links are strong, and hide the flow between the molecules."""
    for gap in 4.0, 6.0, 7.0, 8.0, 9.5:
        charges = (
            qte.Equilibrator(QTE(rate=100), tolerance=tolerance).solve(two_molecules(gap), dt=dt).charges
        )
        expected = at_rate(reference.QTE(), two_molecules(gap), 100, dt)
        assert_allclose(charges, expected, rtol=0, atol=tolerance or 1e-4)


@pytest.mark.parametrize(("model", "dense"), FORMS)
@pytest.mark.parametrize("is_float32", [False, True])
def test_default_tolerance_along_a_flight(model, dense, is_float32, monkeypatch):
    monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", 0 if is_float32 else 2000)
    eq, expected, surface = qte.Equilibrator(model(rate=100)), dense(), rattled(slab((2, 2, 2)))
    for step, height in enumerate(np.linspace(13, 4.5, 25)):
        atoms, dt = tagged(surface + Atoms("CO", [(0, 0, height), (0.5, 0, height + 1)])), 1 if step else 100
        charges = eq.solve(atoms, dt=dt).charges
        assert_allclose(charges, at_rate(expected, atoms, 100, dt), rtol=0, atol=2e-4)
        assert charges.sum() == pytest.approx(0, abs=1e-10)


def test_mirror_and_frozen_atoms():
    eq, expected = qte.Equilibrator(QTEPlus(rate=3), mirror=qte.Mirror(), tolerance=1e-8), reference.QTEPlus()
    held = np.isin(np.arange(12), [0, 4])
    start = with_arrays(rattled(slab((2, 2, 3))), frozen_charge=held, initial_charges=0.2 * held)
    for atoms, dt in zip(wandering(start, frames=5), STEPS, strict=False):
        charges = at_rate(expected, doubled(atoms), 3, dt)[:12]
        assert_allclose(eq.solve(atoms, dt=dt).charges, charges, rtol=0, atol=1e-6)


def test_a_distant_molecule_and_the_time_step_hardly_matter():
    frames, dt = collision(200)
    alone = followed(qte.Equilibrator(QTEPlus(rate=10)), frames, dt)
    far = [Atoms("OH2", rattled(water(), 0.1, seed).positions + 100) for seed in range(len(frames))]
    together = followed(qte.Equilibrator(QTEPlus(rate=10)), map(Atoms.__add__, frames, far), dt)
    assert_allclose(together[:, :2], alone, rtol=0, atol=1e-3)
    finer = followed(qte.Equilibrator(QTEPlus(rate=10)), *collision(800))
    assert_allclose(finer[::4], alone, rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [(QTE(), 0.1), (QTEPlus(), 0.1), (QTEPlus(rate=0.01), None), (QTE(relaxation=0.01), None)],
)
def test_energy_work_and_heat_add_up(model, tolerance):
    eq, (frames, dt) = qte.Equilibrator(model, tolerance=tolerance), collision(400)
    results = [eq.solve(atoms, forces=True, dt=dt) for atoms in frames]
    forces, moves = np.array([r.forces for r in results]), np.diff([a.positions for a in frames], axis=0)
    work, heat = np.vdot(forces[1:] + forces[:-1], moves) / 2, sum(r.heat for r in results)
    assert results[0].heat == 0
    assert abs(heat) > 0.05
    assert abs(results[-1].energy - results[0].energy + work + heat) < 0.03 * abs(heat)


@pytest.mark.parametrize("model", [QTEPlus(), QTE(relaxation=1), QTEPlus(rate=1)])
def test_heat_counts_the_atoms_of_both_calls_and_survives_a_restart(model, tmp_path):
    eq, whole = qte.Equilibrator(model), rattled(rocksalt((2, 2, 2), pbc=False))
    last = eq.solve(whole[:-1], dt=1)
    eq.save(tmp_path / "restart")
    for each in eq, qte.Equilibrator.load(tmp_path / "restart"):
        now = each.solve(whole[1:], dt=1)
        mean_chi = (last.electronegativities[1:] + now.electronegativities[:-1]) / 2
        assert now.heat == pytest.approx(-mean_chi @ (now.charges[:-1] - last.charges[1:]), abs=1e-12)
        assert abs(now.heat) > 0.01


@pytest.mark.parametrize("model", [QTEPlus(relaxation=0.01), QTE(rate=0.01), QTEPlus(rate=0.01)])
def test_nothing_flows_at_rest(model):
    eq, atoms = qte.Equilibrator(model), dimer("CO", 1.2)
    before = eq.solve(atoms, dt=1).charges
    again = eq._run.solve(atoms, Request(dt=1, at_rest=True))
    assert_allclose([*again.charges, again.heat], [*before, 0], rtol=0, atol=1e-7)
    assert eq.solve(atoms, dt=1).charges[0] > before[0] + 1e-3


@pytest.mark.parametrize("dt", [None, -1.0, np.nan, np.inf, "1"])
def test_bad_time_step_leaves_the_history(dt):
    eq = qte.Equilibrator(QTEPlus(rate=0.1))
    before = eq.solve(dimer("CO", 1.2), dt=1).charges
    with pytest.raises(qte.InputError, match="dt"):
        eq.solve(dimer("CO", 13.0), dt=dt)
    assert_allclose(eq.solve(dimer("CO", 1.2), dt=0).charges, before, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "options", [{"rate": 0}, {"rate": -1}, {"rate": np.inf}, {"rate": 1, "relaxation": 1}]
)
def test_bad_rate(options):
    with pytest.raises(qte.InputError, match="rate"):
        QTEPlus(**options)


def test_failure_speaks_of_charges():
    with pytest.raises(qte.ConvergenceError, match=r"error of a charge is \S+ e"):
        qte.Equilibrator(QTE(rate=100), max_iterations=1).solve(rattled(slab((2, 2, 3))), dt=1)


@pytest.mark.parametrize(("softening", "quartic"), [(0, 0), (0, 30), (9, 20)])
def test_supplied_electronegativities(softening, quartic):
    """With the softening, the energy is concave about the neutral atoms."""
    eq, terms, last, calls = qte.Equilibrator(QTE(rate=100), tolerance=1e-7), reference.Dense(), 0, []
    for atoms, dt in zip(wandering(rattled(slab((2, 2, 3))), 6, 0.01), STEPS, strict=False):
        (bias, hardness), laplacian = terms.quadratic(atoms), terms.links(atoms)[2]

        def chi(q, bias=bias, hardness=hardness):
            calls.append(abs(q).max())
            return bias + hardness @ q - softening * q + quartic * q**3

        q = eq.solve(atoms, dt=dt, electronegativities=chi).charges
        slope = np.eye(12) + 100 * dt * laplacian @ (hardness + np.diag(3 * quartic * q**2 - softening))
        assert abs(np.linalg.solve(slope, q - last + 100 * dt * laplacian @ chi(q))).max() < 1e-7
        assert np.linalg.eigvals(slope).real.min() > 0
        last = q
    assert len(calls) < 400
    assert max(calls) < 2


def test_a_smooth_path_takes_few_iterations():
    eq, start, iterations = qte.Equilibrator(QTEPlus(rate=100)), rattled(slab((4, 4, 4))), []
    velocities, time = np.random.default_rng(0).normal(0, 0.005, (64, 3)), 0.0
    for dt in [100.0, *[1.0, 0.6, 0.8] * 5]:
        time += min(dt, 1)
        atoms = with_arrays(start, positions=start.positions + time * velocities)
        iterations.append(eq.solve(atoms, dt=dt).iterations)
    assert np.mean(iterations[7:]) < iterations[1] / 2


def test_an_endless_step_is_right_or_refused():
    eq, atoms = qte.Equilibrator(QTEPlus(rate=100)), two_molecules(4.0)
    assert_allclose(eq.solve(atoms, dt=1e12).charges, reference.QEq().solve(atoms), rtol=0, atol=1e-4)
    with pytest.raises(qte.ConvergenceError, match="too long"):
        qte.Equilibrator(QTEPlus(rate=100)).solve(two_molecules(30.0), dt=1e12)
