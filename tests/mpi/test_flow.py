"""The rate, the heat, freezing and bounds on several ranks, and the global operations of an iteration."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from ranks import WORLD, as_system, assert_same_result, dealt
from structures import rattled, slab, sputtering, wandering, with_arrays

import qte
from qte.models import QTE, QEq, QTEPlus

pytestmark = pytest.mark.mpi

SLAB = rattled(slab((6, 2, 2)))


@pytest.mark.parametrize(("model", "dense"), [(QTE, reference.QTE), (QTEPlus, reference.QTEPlus)])
def test_rate_follows_backward_euler(model, dense):
    eq, expected = qte.Equilibrator(model(rate=10), tolerance=1e-8, comm=WORLD), dense()
    for seed, (atoms, dt) in enumerate(zip(sputtering(SLAB, frames=5), [100, 0.2, 0, 1, 0.5], strict=True)):
        held = dealt(len(atoms), seed)
        charges = eq.solve_local(as_system(atoms[held]), dt=dt).charges
        assert_allclose(charges, reference.at_rate(expected, atoms, 10, dt)[held], rtol=0, atol=1e-6)


@pytest.mark.parametrize("atoms", [SLAB, SLAB[:2]], ids=["slab", "fewer atoms than ranks"])
def test_rate_in_single_precision(atoms, monkeypatch):
    monkeypatch.setattr("qte._precision.FLOAT32_STORAGE_FROM", 0)
    eq, expected = qte.Equilibrator(QTEPlus(rate=10), comm=WORLD), reference.QTEPlus()
    for seed, frame in enumerate(wandering(atoms, frames=4, drift=(0.9, 0.3, 0))):
        held = dealt(len(frame), seed)
        result = eq.solve_local(as_system(frame[held]), dt=1.0)
        assert_allclose(result.charges, reference.at_rate(expected, frame, 10, 1.0)[held], rtol=0, atol=1e-4)
        assert abs(result.total_charge - frame.get_initial_charges().sum()) < 1e-12


def test_heat_and_freezing_with_a_mirror():
    parallel, serial = (
        qte.Equilibrator(QTEPlus(rate=1), tolerance=1e-9, mirror=qte.Mirror(), comm=comm)
        for comm in (WORLD, None)
    )
    for step, atoms in enumerate(wandering(SLAB)):
        held = np.arange(len(atoms)) < 2 * (step == 1)
        atoms = with_arrays(atoms, frozen_charge=held, initial_charges=0.2 * held)
        result, expected = (eq.solve(atoms, forces=True, dt=0.5) for eq in (parallel, serial))
        assert_same_result(result, expected)
        assert_allclose([result.heat, result.total_charge], [expected.heat, 0], rtol=0, atol=1e-7)


def test_bounds():
    built_in = qte.Parameters.default()
    parameters = qte.Parameters({"Ti": {**built_in["Ti"], "charge_max": 0.40}, "N": built_in["N"]})
    result, expected = (
        qte.Equilibrator(QEq(bounds=True), parameters, tolerance=1e-10, comm=comm).solve(SLAB, forces=True)
        for comm in (WORLD, None)
    )
    assert_same_result(result, expected)
    assert 0 < np.sum(result.charges == 0.40) < 12


@pytest.mark.parametrize(
    "model",
    [QEq(), QEq(solver="lagrangian"), QTEPlus(), QTEPlus(relaxation=1), QTEPlus(rate=1), "sqe"],
    ids=str,
)
def test_an_iteration_has_at_most_two_global_operations(model):
    counts = []
    for tolerance in 1e-2, 1e-4:
        eq = qte.Equilibrator(model, tolerance=tolerance, comm=WORLD)
        counts.append((eq.solve(SLAB, dt=1).iterations, eq.profile["collectives"]))
    iterations, collectives = np.diff(counts, axis=0)[0]
    assert iterations > 0
    assert collectives <= 2 * iterations
