"""COMB3 on several ranks, some of which hold or own nothing, against one rank."""

import numpy as np
import pytest
from ase import Atoms
from comb3_systems import CELLS, SYSTEMS, charged, force_field, half_slab
from numpy.testing import assert_allclose
from ranks import WORLD, as_system, assert_raised_everywhere, assert_same_result, dealt
from reaxff_cases import evaluate, fixed_charge_run
from structures import dimer, neutral, tagged, wandering, with_arrays

import qte
from qte.models import QTEPlus

pytestmark = pytest.mark.mpi

CASES = {
    "carbon": lambda: CELLS["carbon"]().repeat((4, 2, 1)),
    "Ti-rich": lambda: CELLS["Ti-rich"]().repeat((3, 2, 1)),
    "two atoms a cell": CELLS["hcp Ti"],
    "far apart": lambda: SYSTEMS["ethanol"]() + Atoms("CO", [(60, 0, 0), (61.2, 0, 0)]),
    "mirror": lambda: half_slab("carbon", has_layer_on_plane=True).repeat((3, 1, 1)),
}


@pytest.mark.parametrize("name", CASES)
def test_at_fixed_charges(name):
    atoms, mirror = tagged(charged(CASES[name]())), qte.Mirror() if name == "mirror" else None
    run = fixed_charge_run(force_field(), mirror=mirror, comm=WORLD)
    for seed in range(3):
        held, expected = dealt(len(atoms), seed), evaluate(force_field(), atoms, mirror=mirror)
        found = run.evaluate(as_system(atoms[held]), virial_by_atom=True)
        assert found.terms == pytest.approx(expected.terms, abs=1e-8)
        assert_allclose(found.virial, expected.virial, rtol=0, atol=1e-7)
        for array in "energies", "forces", "virials":
            assert_allclose(getattr(found, array), getattr(expected, array)[held], rtol=0, atol=1e-8)
        atoms.positions[:, :2] += np.random.default_rng(seed).normal(0.3, 0.03, (len(atoms), 2))


@pytest.mark.parametrize("name", ["Ti-rich", "far apart"])
@pytest.mark.parametrize(
    ("model", "tolerance"), [("qeq", 1e-9), ("qte+", 0.02), (QTEPlus(rate=1), 1e-10), ("sqe", 1e-10)]
)
def test_with_charges_and_a_restart(name, model, tolerance, tmp_path):
    path = WORLD.bcast(tmp_path / "run.qte")
    parallel, serial = (
        qte.Equilibrator(model, force_field(), tolerance=tolerance, comm=c) for c in (WORLD, None)
    )
    for step, atoms in enumerate(wandering(tagged(neutral(CASES[name]())), drift=(0.7, 0, 0))):
        assert_same_result(parallel.solve(atoms, forces=True, dt=1), serial.solve(atoms, forces=True, dt=1))
        if step == 1:
            parallel.save(path)
            parallel = qte.Equilibrator.load(path, comm=WORLD)


def test_failures_are_errors_on_all_ranks():
    runaway = tagged(dimer("CuO", 3.0))
    eq = qte.Equilibrator("qeq", force_field(), field=(0, 0, -1e7), comm=WORLD)
    assert_raised_everywhere(qte.UnstableSystemError, "no minimum", eq.solve, runaway)
    eq.field, atoms = None, tagged(SYSTEMS["ethanol"]())
    coincident = with_arrays(atoms, positions=atoms.positions[[0, 0, *range(2, len(atoms))]])
    assert_raised_everywhere(qte.InputError, "coincide", eq.solve, coincident)
    eq.max_iterations = 2
    assert_raised_everywhere(qte.ConvergenceError, "no convergence", eq.solve, atoms)
