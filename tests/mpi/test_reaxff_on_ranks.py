"""ReaxFF on several ranks, some of which hold or own nothing, against one rank."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from ranks import WORLD, as_system, assert_raised_everywhere, assert_same_result, dealt
from reaxff_cases import evaluate, fixed_charge_run, liquid, organic_slab, reaxff, scattered, shaken
from structures import tagged, wandering

import qte

pytestmark = pytest.mark.mpi

SYSTEMS = {
    "dense": lambda: scattered("CHOHN", 30, [[6.5, 0, 0], [1, 7, 0], [-1, 1, 7]], 1).repeat((4, 2, 1)),
    "one atom a cell": lambda: scattered("C", 1, [[1.6, 0, 0], [0.3, 1.9, 0], [0.2, 0.4, 2.5]], 1),
    "molecule": lambda: shaken("CH3NO2"),
    "far apart": lambda: shaken("H2O") + Atoms("CO", [(60, 0, 0), (61.2, 0, 0)]),
    "mirror": lambda: organic_slab().repeat((3, 1, 1)),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_at_fixed_charges(name):
    force_field, atoms = reaxff("rdx"), tagged(SYSTEMS[name]())
    mirror = qte.Mirror() if name == "mirror" else None
    # An atom and two of its own images make a straight angle, whose cusp magnifies rounding.
    noise = 1e4 if len(atoms) == 1 else 1
    run = fixed_charge_run(force_field, mirror=mirror, comm=WORLD)
    for seed in range(4):
        held, expected = dealt(len(atoms), seed), evaluate(force_field, atoms, mirror=mirror)
        found = run.evaluate(as_system(atoms[held]), virial_by_atom=True)
        assert found.terms == pytest.approx(expected.terms, abs=1e-8 * noise)
        assert_allclose(found.virial, expected.virial, rtol=0, atol=1e-7 * noise)
        for array in "energies", "forces", "virials":
            assert_allclose(getattr(found, array), getattr(expected, array)[held], rtol=0, atol=1e-8 * noise)
        atoms.positions[:, :2] += np.random.default_rng(seed).normal(0.2, 0.05, (len(atoms), 2))


@pytest.mark.parametrize(("model", "tolerance"), [("qeq", 1e-10), ("qte+", 0.02), ("sqe", 1e-10)])
def test_with_charges_and_a_restart(model, tolerance, tmp_path):
    path, force_field = WORLD.bcast(tmp_path / "run.qte"), reaxff("ZnOH")
    parallel, serial = (
        qte.Equilibrator(model, force_field, tolerance=tolerance, comm=c) for c in (WORLD, None)
    )
    for atoms in wandering(tagged(liquid("H2O", 3, 3.2).repeat((2, 1, 1))), drift=(0.7, 0, 0)):
        result, expected = parallel.solve(atoms, forces=True), serial.solve(atoms, forces=True)
        assert_same_result(result, expected)
        assert_allclose(result.energies, expected.energies, rtol=0, atol=1e-7)
        parallel.save(path)
        parallel = qte.Equilibrator.load(path, comm=WORLD)


def test_an_element_that_the_file_lacks_is_an_error_on_all_ranks():
    eq, atoms = qte.Equilibrator("qeq", reaxff("cho"), comm=WORLD), tagged(shaken("CH3NO2"))
    held = as_system(atoms[dealt(len(atoms), 0)])
    assert_raised_everywhere(qte.InputError, "no element N", eq.solve_local, held)
