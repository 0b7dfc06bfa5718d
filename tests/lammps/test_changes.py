"""What users change between runs and within them, where LAMMPS's own fix is no guide."""

import copy
import signal

import numpy as np
import pytest
from engines import MPI, NO_FORCES, by_id, snapshot
from inputs import CHO, FILM, MOVING, WORLD, box, charges, logged, reaxff, run, state, write
from numpy.testing import assert_allclose

import qte
from qte.models import ExQEq

START = box(FILM) + reaxff()
TYPES = ["C", "H", "O"]


def solved(lmp, frozen=None, start=None, **settings):
    """QEq's charges for the present atoms."""
    now = snapshot(lmp, TYPES)
    system = qte.System(now.elements, now.positions, now.cell, now.pbc, charges=start, frozen=frozen)
    return qte.Equilibrator("qeq", CHO, tolerance=1e-10, **settings).solve(system).charges


def test_total_charge_includes_the_atoms_outside_the_group():
    fix = "group g id 1:8\nset atom 9 charge 0.3\nfix q g qte qeq total_charge 1 tolerance 1e-10\nrun 0"
    with run(START + fix) as lmp:
        q = by_id(lmp, "q")
        assert_allclose([q.sum(), *q[8:]], [1, 0.3, 0], atol=1e-9)
        assert_allclose(q, solved(lmp, np.arange(10) > 7, q, total_charge=1), atol=1e-7)


@pytest.mark.parametrize("model", ["qeq", "qte", "qte+"])
def test_atoms_may_leave_and_join_the_group(model):
    with run(START + f"group g id 1:10\nfix q g qte {model} tolerance 1e-8\n" + MOVING + "run 2") as lmp:
        before = by_id(lmp, "q")
        lmp.commands_string("group g clear\ngroup g id 1:9\nrun 2")
        q = by_id(lmp, "q")
        assert q[9] == before[9]
        conserved = q[:9] if model == "qeq" else q  # LAMMPS's own fix keeps its group neutral too
        assert conserved.sum() == pytest.approx(0, abs=1e-9)
        lmp.commands_string("group g id 10\nrun 2")
        assert_allclose(by_id(lmp, "q"), solved(lmp), atol=1e-4)


ADAPTS = "variable c equal 0.1*step\ngroup ion id 10\nfix a ion adapt 1 atom charge v_c\n"


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_fix_adapt_may_set_charges_before_they_are_solved_for(model):
    fix = f"group g id 1:9\nfix q g qte {model} tolerance 1e-8\n"
    with run(START + ADAPTS + fix + "run 3") as lmp:
        assert_allclose(by_id(lmp, "q"), solved(lmp, np.arange(10) > 8, np.eye(10)[9] * 0.3), atol=1e-4)
    with run(START + fix + ADAPTS) as lmp, pytest.raises(Exception, match=r"fix a \(adapt\) changes charges"):
        lmp.command("run 3")


def test_writing_a_file_between_runs_changes_no_time_step():
    first = START + "fix q all qte qte+ rate 0.02 dt 50 tolerance 1e-10\n" + MOVING + "run 2\n"
    assert_allclose(charges(first + "write_restart state\nrun 2 pre no"), charges(first + "run 2"), atol=1e-7)


def test_a_charge_that_is_set_after_an_error_counts():
    with run(START + "fix q all qte qeq\nfix p all print 1 '$(1/(2-step))'") as lmp:
        with pytest.raises(Exception, match="Divide by 0"):
            lmp.command("run 3")
        lmp.commands_string("unfix p\nset atom 9 charge 1\nrun 0")
        assert by_id(lmp, "q").sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("members", "is_lost"), [("zbl 1 1.3 reaxff NULL", True), ("reaxff NULL zbl 1 1.3", False)]
)
def test_forces_that_reaxff_omp_loses_are_named(members, is_lost):
    pair = (
        f'pair_style hybrid/overlay {members}\npair_coeff * * reaxff "{CHO}" C H O\npair_coeff * * zbl 6 6\n'
    )
    forces, warned = [], []
    for flags in (), ("-sf", "omp"):
        with run(box(FILM) + pair + "fix q all qte qeq\nrun 0", *flags) as lmp:
            forces.append(by_id(lmp, "f"))
            warned.append("overwrites the forces of zbl" in logged(lmp))
    assert warned == [False, is_lost]
    assert np.allclose(*forces) != is_lost


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_a_neutral_reaction_keeps_the_total(model):
    template = "CO\n\n2 atoms\n1 bonds\n\nTypes\n\n1 1\n2 3\n\nCharges\n\n1 {}\n2 {}\n\nBonds\n\n1 1 1 2\n"
    template += "\nCoords\n\n1 0 0 0\n2 1.1 0 0\n"
    write("before", template.format(0, 0))
    write("after", template.format(0.3, -0.3))
    write("map", "map\n\n2 equivalences\n\nInitiatorIDs\n\n1\n2\n\nEquivalences\n\n1 1\n2 2\n")
    room = "bond/types 1 extra/bond/per/atom 2 extra/special/per/atom 4"
    script = f"""
        pair_style coul/cut 8
        pair_coeff * *
        special_bonds lj 0 0 0 coul 1 1 1
        bond_style zero
        bond_coeff *
        create_bonds single/bond 1 10 9
        molecule before before
        molecule after after
        fix q all qte {model} tolerance 1e-8
        fix r all bond/react react x all 1 0 2 before after map max_rxn 1
        thermo_style custom step f_r[1]
        run 0
    """
    with run(box(FILM, units="metal", style="full", extra=room) + script) as lmp:
        expected = by_id(lmp, "q")
        lmp.command("run 2")
        assert lmp.last_thermo()["f_r[1]"] == 1
        assert_allclose(by_id(lmp, "q"), expected, atol=1e-4)


def test_poured_atoms_are_new_ones():
    spheres = box(FILM, units="metal", style="hybrid sphere charge") + "comm_modify vel yes\n" + NO_FORCES
    pours = (
        "fix g all gravity 1e6 vector 0 0 -1\nregion r block 1 11 1 11 15 25\nfix p all pour 2 3 1 region r\n"
    )
    q = charges(spheres + "\nfix q all qte qte+\nset atom 9 charge 1\n" + pours + "run 2")
    assert_allclose([q[:10].sum(), *q[10:]], [1, 0, 0], atol=1e-6)


def test_a_field_in_metal_units():
    expected = qte.Equilibrator("qeq", field=(0, 0, 0.3), tolerance=1e-9).solve(FILM, forces=True)
    fixes = "\nfix q all qte qeq tolerance 1e-9\nfix e all efield 0 0 0.3\nrun 0"
    with run(box(FILM, units="metal") + NO_FORCES + fixes) as lmp:
        assert_allclose(by_id(lmp, "q"), expected.charges, atol=1e-7)
        assert_allclose(by_id(lmp, "f"), expected.forces, atol=1e-7)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_created_molecules_bring_their_charges(model):
    write(
        "ion",
        "ion\n\n2 atoms\n\nCoords\n\n1 0 0 0\n2 1 0 0\n\nTypes\n\n1 3\n2 2\n\nCharges\n\n1 -1.2\n2 0.2\n",
    )
    creates = "run 0\nmolecule ion ion\ncreate_atoms 0 single 6 6 25 mol ion 1\nrun 0"
    assert charges(START + f"fix q all qte {model}\n" + creates).sum() == pytest.approx(-1)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_appended_atoms_inherit_nothing(model):
    """Under LAMMPS's own fix they begin with uninitialised memory."""
    deletes = "set atom 10 charge 1\nrun 1\ngroup gone id 2\ndelete_atoms group gone\nrun 0\n"
    appends = (
        "change_box all boundary p p fm\nlattice sc 6\nfix a all append/atoms zhi size 6 freq 2 basis 1 3\n"
    )
    with run(box(FILM) + NO_FORCES + f"\nfix q all qte {model}\n" + deletes) as lmp:
        total = by_id(lmp, "q").sum()
        lmp.commands_string(appends + "run 2")
        assert lmp.get_natoms() > 9
        assert by_id(lmp, "q").sum() == pytest.approx(total)


@pytest.mark.parametrize(
    "reads",
    [
        "read_data water.data add append",
        "read_dump frames 2 x y z q add keep",
        "read_dump frames 2 x y z q purge yes add yes replace no",
    ],
)
def test_atoms_may_be_read_from_files(reads):
    header = "water\n\n3 atoms\n3 atom types\n0 12 xlo xhi\n0 12 ylo yhi\n0 30 zlo zhi\n\nAtoms\n\n"
    write("water.data", header + "1 3 -0.8 6 6 10\n2 2 0.4 6.8 6.5 10\n3 2 0.4 5.2 6.5 10\n")
    first = "fix q all qte qeq tolerance 1e-10\ndump d all custom 2 frames id type x y z q\nrun 4\nundump d\n"
    deletes = "group gone id 2\ndelete_atoms group gone compress no\n"
    with run(START + MOVING + first + deletes + reads + "\nrun 2") as lmp:
        assert lmp.get_natoms() > 9
        assert_allclose(by_id(lmp, "q"), solved(lmp), atol=1e-7)


def test_the_history_follows_a_box_that_flips():
    def final(flip):
        sheared = (
            "change_box all triclinic xy final 5.9 remap\nfix q all qte qte+ rate 0.02 tolerance 1e-10\n"
        )
        return charges(START + sheared + MOVING + f"fix d all deform 1 xy vel 0.2 flip {flip}\nrun 8")

    assert_allclose(final("yes"), final("no"), atol=1e-7)


def test_electrodes():
    built_in = qte.Parameters.default().to_dict()
    parameters = qte.Parameters.from_dict(built_in | {"coulomb_form": {"summation": "exact"}})
    if WORLD.rank == 0:
        parameters.write("exact.toml")
    WORLD.barrier()
    atoms = FILM.copy()
    atoms.arrays["external_potential"] = 1.0 * (atoms.positions[:, 0] > 6)
    expected = qte.Equilibrator("qeq", parameters, tolerance=1e-9).solve(atoms, forces=True)
    fix = (
        "\nvariable bias atom x>6\nfix q all qte qeq parameters exact.toml potential v_bias tolerance 1e-9\n"
    )
    with run(box(FILM, units="metal") + NO_FORCES + fix + "run 0") as lmp:
        assert_allclose(by_id(lmp, "q"), expected.charges, atol=1e-7)
        assert_allclose(by_id(lmp, "f"), expected.forces, atol=1e-7)
        assert lmp.get_thermo("pe") == pytest.approx(expected.energy)
        assert "WARNING: qte" not in logged(lmp)


@pytest.mark.parametrize(
    "table", ["1*2 5.8 14 0.9\n3* 8.5 18 1.05\n", "* 5.8 14 0.9 0 0\n3 8.5 18 1.05 0 0\n"]
)
def test_tables_may_have_ranges_and_six_columns(table):
    write("table", table)
    write("plain", "1 5.8 14 0.9\n2 5.8 14 0.9\n3 8.5 18 1.05\n")
    found, wanted = (
        charges(START + f"fix q all qte qte+ parameters {name}\nrun 0") for name in ("table", "plain")
    )
    assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("name", ["Xx", "Co"])
@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_a_name_in_the_force_field_need_not_be_the_element(name, model):
    write("renamed", CHO.read_text().replace("\n O  ", f"\n {name} "))
    fix = f"fix q all qte {model}\nrun 0"
    with run(box(FILM) + reaxff(f"C H {name}", "renamed") + fix) as lmp:
        q, log = by_id(lmp, "q"), logged(lmp)
    assert ("has the mass of O" in log) == ((name, model) == ("Co", "qte+"))
    assert_allclose(q, charges(START + fix), atol=1e-3)


@pytest.mark.parametrize(
    ("model", "settings"),
    [("qeq", {"mirror": qte.Mirror(3.0)}), (ExQEq(4.5, 7.5), {})],
    ids=["mirror", "exqeq"],
)
def test_attach_adds_the_terms_of_the_library(model, settings):
    def made(comm=None):
        return qte.Equilibrator(model, CHO, tolerance=1e-9, comm=comm, **settings)

    expected = made().solve(FILM, forces=True)
    with run(box(FILM, units="metal") + NO_FORCES) as lmp:
        qte.lammps.attach(lmp, made(WORLD), TYPES)
        lmp.command("run 0")
        assert_allclose(by_id(lmp, "q"), expected.charges, atol=1e-7)
        assert_allclose(by_id(lmp, "f"), expected.forces, atol=1e-7)
        assert lmp.get_thermo("pe") == pytest.approx(expected.energy)


def attached(lmp, model="qte+", comm=WORLD):
    eq = qte.Equilibrator(model, CHO, tolerance=1e-9, comm=comm)
    qte.lammps.attach(lmp, eq, TYPES)
    return eq


@pytest.mark.parametrize("go", ["run 0", "run 1 pre no"])
@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_an_attached_equilibrator_may_be_assigned_to(go, model):
    def final(field, commands):
        with run(START) as lmp:
            eq = attached(lmp, model)
            lmp.command("run 1")
            eq.field = field
            lmp.commands_string(commands)
            return state(lmp)[:-2]

    # fix efield and ReaxFF differ by 4e-5 in their unit of energy.
    assert_allclose(final((0, 0, 0.3), go), final((0, 0, 0), "fix e all efield 0 0 0.3\nrun 0"), atol=1e-3)


def test_an_attached_equilibrator_may_be_reset_and_copied():
    with run(START, comm=MPI.COMM_SELF) as lmp:
        eq = attached(lmp, comm=None)
        lmp.commands_string("run 0\nset atom 1 z 28\nrun 0")
        eq.reset()
        lmp.command("run 0")
        q = by_id(lmp, "q")
        assert q[0] == pytest.approx(0, abs=1e-9)
        assert_allclose(copy.deepcopy(eq).solve(snapshot(lmp, TYPES)).charges, q, atol=1e-7)


# Python reports an interrupt that strikes as a callback begins, and qte then raises it again.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_stops_an_attached_run_which_can_go_on():
    with run(START + MOVING, comm=MPI.COMM_SELF) as lmp:
        attached(lmp, comm=None)
        lmp.command("run 3")
        before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            lmp.command("run 5000")
        signal.signal(signal.SIGVTALRM, before)
        lmp.command("run 2")
        assert_allclose(by_id(lmp, "d_qte"), by_id(lmp, "q"))
        assert by_id(lmp, "q").sum() == pytest.approx(0, abs=1e-9)
