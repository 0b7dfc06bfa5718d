"""The history follows LAMMPS's restart files."""

import os
from pathlib import Path

import numpy as np
import pytest
from engines import MPI, by_id, lammps
from inputs import CHO, FILM, MOVING, WORLD, box, logged, reaxff, run
from numpy.testing import assert_allclose

import qte

FIRST = box(FILM) + reaxff() + "fix q all qte {}\nset atom 9 charge 1\n" + MOVING
SAMPLES = Path(__file__).parents[1] / "samples" / "fix-format-1"
SLOW = "qte+ rate 0.02 tolerance 1e-10"


def resumed(path, model=SLOW, before=""):
    return f"read_restart {path}\n{before}\n{reaxff()}fix other all qte {model}\nfix move all nve\n"


def ends(lmp, fix):
    by_place = np.argsort(by_id(lmp, "x")[:, 0])
    return np.append(
        by_id(lmp, "q")[by_place], lmp.extract_fix(fix, lammps.LMP_STYLE_GLOBAL, lammps.LMP_TYPE_SCALAR)
    )


@pytest.fixture(params=["inside", "beside"])
def place(request, monkeypatch):
    if request.param == "beside":
        monkeypatch.setattr("qte.lammps.fix.saver.MOST_BYTES_INSIDE", 0)
    return request.param


@pytest.mark.parametrize("model", ["qeq tolerance 1e-10", "qte", SLOW])
def test_a_run_goes_on_unchanged_on_any_ranks(model, place):
    with run(FIRST.format(model) + "restart 4 every.*\nrun 6\nwrite_restart once\nrun 4") as lmp:
        expected = ends(lmp, "q")
    assert Path("once.qte-atoms").exists() == (place == "beside")
    for path, steps, comm in ("once", 4, WORLD), ("every.4", 6, MPI.COMM_SELF), ("every.*", 2, WORLD):
        with run(resumed(path, model) + f"run {steps}", comm=comm) as lmp:
            assert_allclose(ends(lmp, "other"), expected, rtol=0, atol=1e-7)
    assert expected[:-1].sum() == pytest.approx(1)


def test_atoms_may_come_go_and_move_before_the_fix_is_defined():
    changes = "group g id 2\ndelete_atoms group g\ncreate_atoms 3 single 1 1 25\nset atom 10 charge -1\n"
    with run(FIRST.format(SLOW) + f"run 3\nwrite_restart state\n{changes}run 2") as lmp:
        expected = ends(lmp, "q")
    with run(resumed("state", before=changes) + "run 2") as lmp:
        assert_allclose(ends(lmp, "other"), expected, rtol=0, atol=1e-7)
    with run(resumed("state", before="displace_atoms all move 0 0 1") + "run 0") as lmp:
        assert by_id(lmp, "q").sum() == pytest.approx(1)
        assert "WARNING: qte" not in logged(lmp)


def test_a_restart_file_may_be_written_again_before_any_run():
    with run(FIRST.format(SLOW) + "write_restart early\nrun 3\nwrite_restart state\nrun 2") as lmp:
        expected = ends(lmp, "q")
    run(resumed("state") + "write_restart again").close()
    for path, steps in ("again", 2), ("early", 5):
        with run(resumed(path) + f"run {steps}") as lmp:
            assert_allclose(ends(lmp, "other"), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: os.remove("a.qte"), "a.qte is missing"),
        (lambda: os.replace("b.qte", "a.qte"), "belongs to step 4"),
    ],
)
def test_a_missing_or_foreign_history_stops_the_run(damage, message, monkeypatch):
    monkeypatch.setattr("qte.lammps.fix.saver.MOST_BYTES_INSIDE", 0)
    run(FIRST.format(SLOW) + "run 2\nwrite_restart a\nrun 2\nwrite_restart b").close()
    if WORLD.rank == 0:
        damage()
    WORLD.barrier()
    with run("") as lmp:
        with pytest.raises(Exception, match=message):
            lmp.commands_string(resumed("a"))
        with pytest.raises(Exception, match="definition of this fix failed"):
            lmp.command("run 0")


@pytest.mark.parametrize(
    ("first", "before", "message"),
    [
        (FIRST.replace("qte {}", "qeq/reaxff 1 0 10 1e-6 reaxff"), "", "holds no history"),
        (FIRST.format("qte"), "", "holds a run of qte,"),
        (FIRST.format(SLOW), "replicate 2 1 1", "most atoms are not"),
    ],
    ids=["native", "another model", "replicated"],
)
def test_a_fresh_start_is_named(first, before, message):
    run(first + "run 1\nwrite_restart state").close()
    with run(resumed("state", before=before) + "run 0") as lmp:
        assert message in logged(lmp)
        assert by_id(lmp, "q").sum() == pytest.approx(0, abs=1e-9)


def test_an_attached_history_of_another_step_is_named():
    with run(box(FILM) + reaxff() + MOVING) as lmp:
        eq = qte.Equilibrator("qte+", CHO, comm=WORLD)
        qte.lammps.attach(lmp, eq, ["C", "H", "O"])
        lmp.commands_string("run 2\nwrite_restart state\nrun 2")
    with run("read_restart state\n" + reaxff()) as lmp, pytest.raises(UserWarning, match="another step"):
        qte.lammps.attach(lmp, eq, ["C", "H", "O"])


def test_two_files_in_turn_and_a_file_for_each_rank(place):
    with run(FIRST.format(SLOW) + "restart 2 a b\nrun 6\nwrite_restart part.%\nrun 2") as lmp:
        expected = ends(lmp, "q")
    for path in "a", "b", "part.%":
        with run(resumed(path) + "run 8 upto") as lmp:
            assert_allclose(ends(lmp, "other"), expected, rtol=0, atol=1e-7)


def test_a_restart_within_a_minimisation_holds_its_last_point():
    run(FIRST.format(SLOW) + "restart 2 at.*\nminimize 0 0 3 100").close()
    run(FIRST.format(SLOW) + "minimize 0 0 2 100\nwrite_restart after").close()
    found = []
    for path in "at.2", "after":
        with run(resumed(path) + "run 2") as lmp:
            found.append(ends(lmp, "other"))
    assert_allclose(*found, rtol=0, atol=1e-7)


def test_a_fresh_equilibrator_takes_up_the_history_of_the_file(place):
    def attach(lmp):
        eq = qte.Equilibrator(qte.models.QTEPlus(rate=0.02), CHO, tolerance=1e-10, comm=WORLD)
        qte.lammps.attach(lmp, eq, ["C", "H", "O"])

    with run(box(FILM) + reaxff() + "set atom 9 charge 1\n" + MOVING) as lmp:
        attach(lmp)
        lmp.commands_string("run 4\nwrite_restart state\nrun 2")
        expected = ends(lmp, "qte")
    with run("read_restart state\n" + reaxff() + "fix move all nve") as lmp:
        attach(lmp)
        lmp.command("run 2")
        assert_allclose(ends(lmp, "qte"), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["inside", "beside"])
def test_the_samples_of_format_1_go_on(name):
    """They are FIRST after 4 steps of SLOW, and the text is what `ends` gave 2 steps later."""
    with run(resumed(f'"{SAMPLES / name}.restart"') + "run 2") as lmp:
        assert_allclose(ends(lmp, "other"), np.loadtxt(SAMPLES / "two-steps-later.txt"), rtol=0, atol=1e-6)
        assert "goes on from step 4" in logged(lmp)


@pytest.mark.parametrize("move", ["displace_atoms all move 0 0 1", "change_box all triclinic xy final 2"])
def test_atoms_may_be_both_moved_and_renumbered_before_the_fix_is_defined(move):
    changes = f"{move}\ngroup g id 2\ndelete_atoms group g\ndisplace_atoms all move 0.1 0 0\n"
    with run(FIRST.format("qte tolerance 1e-9") + f"run 3\nwrite_restart state\n{changes}run 2") as lmp:
        expected = ends(lmp, "q")[:-1]
    with run(resumed("state", "qte tolerance 1e-9", changes) + "run 2") as lmp:
        assert_allclose(ends(lmp, "other")[:-1], expected, rtol=0, atol=1e-6)
