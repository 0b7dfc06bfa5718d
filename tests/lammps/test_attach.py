"""qte inside LAMMPS, beside ReaxFF and other pair styles that are not COMB3."""

from pathlib import Path

import coupling
import numpy as np
import pytest
from ase import units
from ase.build import molecule
from coupling import CO_AND_O
from engines import (
    FORCE_FIELD,
    MPI,
    NATIVE,
    NO_FORCES,
    REAXFF,
    SHARE,
    TYPES,
    WARM,
    attach,
    blank,
    boxed,
    by_id,
    equilibrator,
    petn,
    pressure,
    start,
    watch,
)
from numpy.testing import assert_allclose

import qte
from qte.models import QTE, QTEPlus

ALONE = MPI.COMM_SELF
pytestmark = pytest.mark.filterwarnings("ignore:without the compiled fix")


@pytest.fixture(autouse=True, params=["compiled", "external"])
def _on_either_coupling(request):
    if request.param == "external":
        request.getfixturevalue("no_compiler")


@pytest.mark.parametrize("run", coupling.RUNS)
def test_follows_native_qeq(run):
    coupling.follows_native_qeq(ALONE, run)


def test_follows_atoms_that_come_and_go():
    coupling.follows_atoms_that_come_and_go(ALONE)


@pytest.mark.parametrize("go", ["run 0", "run 50", "minimize 0 0 50 500"])
def test_an_error_stops_the_run_and_reaches_the_user(go):
    coupling.raises_and_recovers(ALONE, "zero", go)


@pytest.mark.parametrize("relaxation", [None, 0.1])
def test_goes_on_after_a_restart(tmp_path, relaxation):
    coupling.goes_on_after_a_restart(ALONE, tmp_path, relaxation)


@pytest.mark.parametrize(
    ("system", "per_ev", "per_pressure"), [("metal", 1, 1), ("real", 23.060549, 1.01325)]
)
def test_other_pair_styles_get_plain_units(system, per_ev, per_pressure):
    atoms = petn(sheared=True)
    expected = qte.Equilibrator("qeq", tolerance=1e-10).solve(atoms, forces=True)
    with start(atoms, NO_FORCES, units=system, style="atomic") as lmp:
        attach(lmp, "qeq", parameters=None, tolerance=1e-10)
        lmp.command("run 0")
        assert lmp.get_thermo("pe") == pytest.approx(per_ev * expected.energy)
        assert_allclose(by_id(lmp, "f"), per_ev * expected.forces, rtol=0, atol=1e-6)
        assert_allclose(pressure(lmp), -expected.stress / units.bar / per_pressure, rtol=1e-5)


def test_dumps_hold_charges_and_energies_per_atom(tmp_path):
    def dumped(lmp, charge):
        lmp.commands_string(f"""
            {WARM}
            fix move all nve
            compute energy all pe/atom
            dump out all custom 2 "{tmp_path / charge}" {charge} c_energy
            dump_modify out sort id format float %.10f
            run 2
            undump out
        """)
        return np.loadtxt((tmp_path / charge).read_text().splitlines()[-58:])

    with start(petn(), REAXFF + NATIVE) as native, start(petn()) as lmp:
        attach(lmp, "qeq", tolerance=1e-10)
        assert_allclose(dumped(lmp, "d_qte"), dumped(native, "q"), rtol=0, atol=1e-6)


@pytest.mark.parametrize("model", [QTE(relaxation=0.1), QTEPlus()])
def test_only_accepted_points_of_a_line_search_enter_the_history(model):
    with start(CO_AND_O) as lmp:
        solver = equilibrator(lmp, model)
        qte.lammps.attach(lmp, solver, TYPES)
        seen = watch(lmp)
        lmp.commands_string("min_modify dmax 0.5\nminimize 0 0 4 100")
    accepted = {step: (system, charges) for step, system, charges in seen}
    assert len(seen) > len(accepted) > 2
    replay = qte.Equilibrator(model, FORCE_FIELD)
    for system, charges in accepted.values():
        assert_allclose(charges, replay.solve(system).charges, rtol=0, atol=1e-9)
    assert_allclose(solver.solve(CO_AND_O).charges, replay.solve(CO_AND_O).charges, rtol=0, atol=1e-9)


def test_a_set_up_at_a_new_geometry_enters_the_history():
    with start(boxed("CO", [[0, 0, 0], [1.2, 0, 0]])) as lmp:
        attached = attach(lmp, "qte")
        lmp.commands_string("run 0\nset atom 2 x 28\nrun 0")
        assert attached.charges()[0] > 0.1  # QTE's atoms leave with their charges


def test_starting_charges_may_be_set_between_runs():
    with start(CO_AND_O) as lmp:
        attached = attach(lmp, "qte+")
        lmp.commands_string("run 0\ncreate_atoms 3 single 2 2 2\nset atom 4 charge -1")
        lmp.command("run 0")
        assert attached.charges()[3] == -1


def test_a_later_attachment_knows_the_starting_charges():
    with start(CO_AND_O, REAXFF + "set atom 3 charge -1\nset atom 3 x 28") as lmp:
        for _ in range(2):
            attached = attach(lmp, "qte+")
            lmp.command("run 1")
            assert_allclose(attached.charges()[2], -1)
            assert attached.result.forces.shape == (3, 3)
            lmp.command("unfix qte")
            assert not by_id(lmp, "q").any()


def test_clear_is_named():
    with start(CO_AND_O) as lmp:
        attach(lmp, "qeq")
        with pytest.warns(UserWarning, match="`clear` has detached"):
            lmp.command("clear")


def test_a_restart_of_0_1_0_goes_on():
    """That release wrote the two files after 4 steps, and gave these charges after 6 more."""
    samples = Path(__file__).parents[1] / "samples/attach-0.1.0"
    with blank() as lmp:
        lmp.commands_string(f'read_restart "{samples / "lammps.restart"}"\n{REAXFF}')
        attached = qte.lammps.attach(lmp, qte.Equilibrator.load(samples / "qte.restart"), TYPES)
        lmp.commands_string("fix move all nve\nrun 6")
        assert_allclose(attached.charges(), np.loadtxt(samples / "charges.txt"), rtol=0, atol=1e-7)


def test_molecules_are_the_fixed_fragments():
    with start(CO_AND_O, NO_FORCES + "\nset atom 3 mol 7", style="full") as lmp:
        attached = attach(lmp, qte.models.FixedFragments())
        lmp.command("run 0")
        assert attached.charges()[0] > 0.1
        assert attached.charges()[2] == pytest.approx(0, abs=1e-12)


def test_atoms_may_rain_into_an_empty_box():
    with start(CO_AND_O[:0], NO_FORCES) as lmp:
        attached = attach(lmp, "qte+")
        lmp.commands_string("""
            region source block 1 2 1 2 1 2
            fix carbon all deposit 1 1 1 1 region source
            fix oxygen all deposit 1 3 1 2 region source near 0.8 attempt 100
            run 2
        """)
        assert attached.charges()[0] > 0.1


def test_acks2_has_the_charges_and_nearly_the_forces_of_its_native_fix():
    water = molecule("H2O")
    atoms = boxed("OH2OH2", [*water.positions, *(water.positions + np.array([0.3, 2.6, 0.9]))])
    path, types = SHARE / "potentials/acks2_ff.water", ["H", "O"]
    pair = f'pair_style reaxff NULL checkqeq no\npair_coeff * * "{path}" H O\n'
    with start(atoms, pair, types=types) as native, start(atoms, pair, types=types) as lmp:
        native.commands_list(["fix native all acks2/reaxff 1 0 10 1e-24 reaxff maxiter 1000", "run 0"])
        attached = attach(lmp, "acks2", types, parameters=path, tolerance=1e-10)
        lmp.command("run 0")
        assert_allclose(attached.charges(), by_id(native, "q"), rtol=0, atol=1e-7)
        # LAMMPS converts the softness term with 23.02, and qte with 23.06.
        assert_allclose(by_id(lmp, "f"), by_id(native, "f"), rtol=0, atol=0.01)
        assert lmp.get_thermo("pe") == pytest.approx(native.get_thermo("pe"), abs=0.01)


def test_frozen_atoms_stay_and_unfix_detaches():
    with start(CO_AND_O) as lmp:
        attach(lmp, "qte+")
        lmp.commands_string("fix hold all setforce 0 0 0\nfix move all nve")
        attach(lmp, "qeq")  # takes the place of the first
        lmp.command("run 3")
        assert_allclose(by_id(lmp, "x"), CO_AND_O.positions, rtol=0, atol=1e-13)
        with_charges = lmp.get_thermo("pe")
        lmp.command("unfix qte")
        lmp.command("run 3")
        assert lmp.get_thermo("pe") > with_charges + 1


@pytest.mark.parametrize(
    ("before", "after", "match"),
    [
        (NATIVE, "", "sets the charges too"),
        ("", NATIVE, "sets the charges too"),
        ("", "fix swap all atom/swap 1 1 1 300 types 1 3", "trial moves"),
        ("", NO_FORCES + "\nrun 0", "no longer reaxff"),
        ("pair_style comb", "", "only comb3"),
    ],
)
def test_what_would_go_wrong_silently_is_refused(before, after, match):
    def set_up():
        attach(lmp, "qte+")
        lmp.commands_string(after)

    with start(CO_AND_O, REAXFF + before) as lmp, pytest.raises(qte.InputError, match=match):
        set_up()


def test_bad_arguments_are_refused():
    solver = qte.Equilibrator("qeq", FORCE_FIELD)
    with start(CO_AND_O) as lmp, start(CO_AND_O, "", units="lj") as reduced, blank() as empty:
        for arguments, match in [
            ((lmp, solver, ["C", "O"]), "4 atom types"),
            ((lmp, solver, ["C", "H", "O", "Ti"]), "Ti"),
            ((lmp, "qeq", TYPES), "Equilibrator"),
            ((None, solver, TYPES), "lammps.lammps"),
            ((reduced, solver, TYPES), "units"),
            ((empty, solver, TYPES), "no box"),
        ]:
            with pytest.raises(qte.InputError, match=match):
                qte.lammps.attach(*arguments)
        with pytest.warns(UserWarning, match="check `types`"):
            qte.lammps.attach(lmp, solver, ["C", "H", "N", "O"])
    with start(CO_AND_O, units="metal") as lmp, pytest.warns(UserWarning, match="kcal/mol"):
        qte.lammps.attach(lmp, solver, TYPES)
