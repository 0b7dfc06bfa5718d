"""A fault on one rank raises the same error on all, and the run can go on."""

import copy
import signal

import numpy as np
import pytest
from ranks import WORLD, as_system, assert_raised_everywhere, assert_same_result
from reference import compact_hydrogen
from structures import dimer, rattled, rocksalt, tagged, wandering, with_arrays

import qte
from qte.interactions.hardness import Hardness

pytestmark = pytest.mark.mpi

LAST = WORLD.rank == WORLD.size - 1
ROD = rattled(rocksalt((24, 2, 1), pbc=(True, False, False)))


def share(atoms):
    return atoms[WORLD.rank :: WORLD.size]


def with_first(array, value):
    array = array.copy()
    array[0] = value
    return array


# For the last rank's share: the argument to spoil, its new value, and what the message must name.
# Rank 0 holds the rod's first atom, whose tag is 1001.
FAULTS = {
    "nan": ("positions", lambda atoms: with_first(atoms.positions, np.nan), "finite"),
    "coincident": (
        "positions",
        lambda atoms: with_first(atoms.positions, ROD.positions[0] + ROD.cell[0]),
        "1001",
    ),
    "shape": ("positions", lambda atoms: atoms.positions[:, :2], "positions"),
    "element": ("elements", lambda atoms: with_first(atoms.numbers, 118), "Og"),
    "duplicate tag": ("tags", lambda atoms: np.append(atoms.arrays["id"][:-1], 1001), "1001"),
    "no tags": ("tags", lambda atoms: None, "tags"),
    "cell": ("cell", lambda atoms: 1.01 * atoms.cell.array, "cell"),
    "pbc": ("pbc", lambda atoms: False, "cell|pbc"),
}


def spoiled_share(atoms, fault):
    mine = share(atoms)
    arrays = {"elements": mine.numbers, "positions": mine.positions, "tags": mine.arrays["id"]}
    arrays |= {"cell": mine.cell.array, "pbc": mine.pbc}
    argument, spoil, _ = FAULTS[fault]
    return qte.System(**arrays | ({argument: spoil(mine)} if LAST else {}))


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_share_on_one_rank(fault):
    eq = qte.Equilibrator("qeq", comm=WORLD)
    assert_raised_everywhere(qte.InputError, FAULTS[fault][2], eq.solve_local, spoiled_share(ROD, fault))


def test_history_survives_failures():
    parallel, serial = (qte.Equilibrator("qte+", tolerance=0.1, comm=comm) for comm in (WORLD, None))
    for atoms in wandering(ROD, frames=2, drift=(3.0, 0, 0)):
        result = parallel.solve_local(as_system(share(atoms)), forces=True)
        assert_same_result(result, serial.solve(atoms, forces=True), share(np.arange(len(atoms))))
        for fault, (_, _, named) in FAULTS.items():
            assert_raised_everywhere(qte.InputError, named, parallel.solve_local, spoiled_share(ROD, fault))


@pytest.mark.parametrize("array", ["positions", "numbers", "id", "initial_charges", "length"])
def test_different_systems(array):
    atoms = ROD.copy()
    atoms.set_initial_charges(np.zeros(len(atoms)))
    if LAST and array == "length":
        del atoms[5]
    elif LAST:
        atoms.arrays[array][5] += 1
    assert_raised_everywhere(qte.InputError, "differ|same", qte.Equilibrator("qeq", comm=WORLD).solve, atoms)


def test_bad_system_on_one_rank():
    atoms = ROD.copy()
    if LAST:
        atoms.positions[0] = np.nan
    assert_raised_everywhere(qte.InputError, "1001|differ", qte.Equilibrator("qeq", comm=WORLD).solve, atoms)


def test_forces_asked_on_one_rank():
    assert_raised_everywhere(
        qte.InputError, None, qte.Equilibrator("qeq", comm=WORLD).solve, ROD, forces=LAST
    )


@pytest.mark.parametrize(
    "setting",
    [
        {"model": "qte"},
        {"tolerance": 1e-2},
        {"tolerance": -1.0},
        {"coulomb": qte.Coulomb(cutoff=8.0)},
        {"parameters": qte.Parameters({"N": qte.Parameters.default()["N"]})},
        {"parameters": "no such file"},
    ],
    ids=str,
)
def test_other_setting_on_one_rank(setting):
    settings = {"model": "qeq", "comm": WORLD} | (setting if LAST else {})
    assert_raised_everywhere(qte.InputError, None, qte.Equilibrator, **settings)


def test_callable_that_fails_on_one_rank():
    def electronegativities(charges):
        if LAST:
            raise ZeroDivisionError("the user's own")
        return 10 * charges

    solve = qte.Equilibrator("qte+", comm=WORLD).solve_local
    assert_raised_everywhere(
        ZeroDivisionError, "own", solve, share(ROD), electronegativities=electronegativities
    )


def test_trial_on_one_rank():
    assert_raised_everywhere(
        qte.InputError, "differ", qte.Equilibrator("qte", comm=WORLD).solve, ROD, remember=LAST
    )


@pytest.mark.parametrize("array", ["frozen_charge", "external_potential", "fragment"])
def test_further_array_differs_on_one_rank(array):
    first = np.arange(len(ROD)) == 0
    atoms = with_arrays(ROD, frozen_charge=first, external_potential=1.0 * first, fragment=1 * first)
    if LAST:
        atoms.arrays[array][5] = 1
    eq = qte.Equilibrator(qte.models.FixedFragments(), comm=WORLD)
    assert_raised_everywhere(qte.InputError, "differ", eq.solve, atoms)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_no_convergence(model):
    eq = qte.Equilibrator(model, max_iterations=1, comm=WORLD)
    assert_raised_everywhere(qte.ConvergenceError, None, eq.solve, ROD)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_instability_on_one_rank(model):
    molecule = dimer("H2", 0.5)
    molecule.translate((5, 30, 0))
    eq = qte.Equilibrator(model, compact_hydrogen(), comm=WORLD)
    assert_raised_everywhere(qte.UnstableSystemError, None, eq.solve, tagged(ROD + molecule))


@pytest.mark.parametrize("error", [SystemExit, KeyboardInterrupt])
def test_callable_that_leaves_on_one_rank(error):
    def electronegativities(charges):
        if LAST:
            raise error("the user's own")
        return 10 * charges

    solve = qte.Equilibrator("qte+", comm=WORLD).solve
    assert_raised_everywhere(error, "own", solve, ROD, electronegativities=electronegativities)


def test_ctrl_c_on_one_rank(monkeypatch):
    eq, move_to = qte.Equilibrator("qeq", comm=WORLD), Hardness.move_to

    def interrupted(*arguments):
        if LAST:
            signal.raise_signal(signal.SIGINT)
        move_to(*arguments)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with monkeypatch.context() as patch:
        patch.setattr(Hardness, "move_to", interrupted)
        assert_raised_everywhere(KeyboardInterrupt, None, eq.solve, ROD)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert eq.solve(ROD).iterations


@pytest.mark.parametrize("change", [qte.Equilibrator.reset, lambda eq: setattr(eq, "total_charge", 1)])
def test_reset_or_assignment_on_one_rank(change):
    eq = qte.Equilibrator("qeq", comm=WORLD)
    eq.solve(ROD)
    if LAST:
        change(eq)
    assert_raised_everywhere(qte.InputError, "differ", eq.solve, ROD)
    assert_raised_everywhere(qte.InputError, "differ", eq.save, "run.qte")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda eq: eq.save(None if LAST else "run.qte"), "path"),
        (lambda eq: eq.solve(ROD, electronegativities=1 if LAST else None), "function"),
        (lambda eq: eq.pullback(ROD, np.full(len(ROD), np.nan if LAST else 1)), "finite"),
        (lambda eq: eq.pullback(ROD, np.full(len(ROD), 2 if LAST else 1)), "different weights"),
        (
            lambda eq: eq.solve_local(
                with_arrays(share(ROD), **{"chi" if LAST else "x": share(ROD).numbers})
            ),
            "chi",
        ),
        (copy.deepcopy, "save and load"),
    ],
)
def test_bad_argument_on_one_rank(call, message):
    assert_raised_everywhere(qte.QteError, message, call, qte.Equilibrator("qeq", comm=WORLD))


def test_different_charges_in_info():
    atoms = share(ROD)
    atoms.info["charge"] = int(LAST)
    assert_raised_everywhere(qte.InputError, "info", qte.Equilibrator("qeq", comm=WORLD).solve_local, atoms)


def test_atoms_that_meet_without_a_rebuild():
    pair, eq = tagged(dimer("CO", 0.4)), qte.Equilibrator(qte.models.QTE(), comm=WORLD, max_iterations=0)
    pair = with_arrays(pair, frozen_charge=[True, True])
    eq.solve(pair)
    pair.positions[1, 2] = 0
    assert_raised_everywhere(qte.InputError, "coincide", eq.solve, pair)
    assert eq.profile["rebuilds"] == 1


def test_the_run_outlives_the_user_s_communicator():
    comm = WORLD.Dup()
    eq = qte.Equilibrator("qeq", comm=comm)
    expected = eq.solve(ROD).charges
    comm.Free()
    np.testing.assert_allclose(eq.solve(ROD).charges, expected, atol=1e-5)
