"""Whatever fails while a restart file is written, the run can go on from the old step or the new one."""

import errno
import os
import resource
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from engines import by_id
from inputs import FILM, MOVING, WORLD, box, logged, reaxff, run, write
from numpy.testing import assert_allclose

from qte.lammps.fix import saver, side_files

FIX = "fix q all qte qte+ rate 0.02 tolerance 1e-10\n"
FIRST = box(FILM) + reaxff() + FIX + "set atom 9 charge 1\n" + MOVING
WAYS = {  # to write the file at step 2, and again at step 4
    "command": ("run 2\nwrite_restart state\nrun 2", "write_restart state"),
    "two files": ("restart 1 other state\nrun 3", "run 1"),
}


@pytest.fixture(scope="module")
def unbroken():
    """The charges at step 5."""
    with run(FIRST + "run 5", "-log", "none") as lmp:
        return by_id(lmp, "q")


@pytest.fixture
def beside(monkeypatch):
    monkeypatch.setattr(saver, "MOST_BYTES_INSIDE", 0)


def step_of(path, unbroken, before=""):
    """The step from which the run goes on, with the right history."""
    with run(f"read_restart {path}\n{reaxff()}{before}\n{FIX}fix move all nve") as lmp:
        step = lmp.extract_global("ntimestep")
        lmp.command("run 5 upto")
        assert_allclose(by_id(lmp, "q"), unbroken, rtol=0, atol=1e-7)
    return step


def failing(function, call):
    """`function`, but the disk is full at this call of it."""
    calls = []

    def replacement(*arguments, **options):
        calls.append(None)
        if len(calls) == call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return function(*arguments, **options)

    return replacement


def hidden():
    WORLD.barrier()
    return WORLD.bcast([path.name for path in Path().glob(".*")])


# On one rank, the blocks are the atoms' table, the history's atoms and the ledger.
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("is_beside", "owner", "name", "call", "step"),
    [
        (False, np.lib.format, "write_array", 3, 2),
        (True, Path, "mkdir", 1, 2),
        (True, np.lib.format, "write_array", 1, 2),
        (True, np.lib.format, "write_array", 3, 2),
        (True, os, "fsync", 2, 2),
        (True, side_files, "put_in_place", 1, 4),
        (True, side_files, "put_in_place", 2, 4),
    ],
    ids=["inside", "folder", "atoms", "ledger", "sync", "first rename", "second rename"],
)
def test_a_failure_at_any_stage_leaves_a_checkpoint(
    way, is_beside, owner, name, call, step, unbroken, request
):
    if is_beside:
        request.getfixturevalue("beside")
    with run(FIRST + WAYS[way][0]) as lmp, pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, failing(getattr(owner, name), call))
        with pytest.raises(Exception, match="No space left"):
            lmp.command(WAYS[way][1])
    assert bool(hidden()) == (step == 4)
    assert step_of("state", unbroken) == step
    run(FIRST + "run 1\nwrite_restart state").close()
    assert not hidden()


def test_a_failure_while_lammps_has_its_file_open_costs_nothing(beside, unbroken, monkeypatch):
    def on_a_full_disk(*arguments, state=saver.Saver.state):
        monkeypatch.setattr(os, "fsync", failing(os.fsync, 1))
        return state(*arguments)

    with run(FIRST + WAYS["command"][0]) as lmp:
        monkeypatch.setattr(saver.Saver, "state", on_a_full_disk)
        lmp.command("write_restart state")
    assert step_of("state", unbroken) == 4


def test_the_run_goes_on_after_a_failure(beside, unbroken, monkeypatch):
    with run(FIRST + "run 2") as lmp:
        monkeypatch.setattr(os, "fsync", failing(os.fsync, 1))
        with pytest.raises(Exception, match="state is left as it was"):
            lmp.command("write_restart state")
        lmp.command("run 3")
        assert_allclose(by_id(lmp, "q"), unbroken, rtol=0, atol=1e-7)


def test_a_minimiser_keeps_its_last_checkpoint_too(beside, monkeypatch):
    with run(FIRST + "restart 1 other state\nminimize 0 0 3 100") as lmp:
        before = Path("state").read_bytes()
        monkeypatch.setattr(os, "fsync", failing(os.fsync, 1))
        with pytest.raises(Exception, match="state is left as it was"):
            lmp.command("minimize 0 0 1 100")
    assert Path("state").read_bytes() == before


@pytest.mark.parametrize("limit", ["disk", "file size"])
def test_a_file_that_cannot_fit_is_not_begun(limit, unbroken, monkeypatch):
    run(box(FILM) + "write_restart state").close()
    before, usage = Path("state").read_bytes(), shutil.disk_usage(".")
    with run(FIRST + "run 2") as lmp:
        if limit == "disk":
            monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0))
        else:
            monkeypatch.setattr(resource, "getrlimit", lambda _: (3000, 3000))
        with pytest.raises(Exception, match="no room"):
            lmp.command("write_restart state")
    assert Path("state").read_bytes() == before


def test_the_drafts_of_a_killed_job_match_no_wildcard(beside, unbroken, monkeypatch):
    with run(FIRST + "restart 1 at*\nrun 2") as lmp:
        with monkeypatch.context() as patch:  # a killed job clears nothing away
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)
            patch.setattr(side_files.SideFile, "discard_draft", lambda _: None)
            patch.setattr(os, "fsync", failing(os.fsync, 2))
            with pytest.raises(Exception, match="No space left"):
                lmp.command("run 1")
        assert hidden()
        assert not any(letter.isdigit() for letter in "".join(hidden()))
    assert step_of("at*", unbroken) == 2


def test_no_temporary_folder_is_needed(unbroken, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "purged")
    run(FIRST + "run 2\nwrite_restart state").close()
    assert step_of("state", unbroken) == 2


def test_both_kinds_of_restart_file_in_one_step(beside, unbroken):
    run(FIRST + "restart 2 at.*\nrestart 1 other state\nrun 2").close()
    assert step_of("at.2", unbroken) == step_of("state", unbroken) == 2
    assert not hidden()


@pytest.mark.parametrize("command", ["delete_atoms overlap 0.1 all all compress no", "write_data data"])
def test_a_command_may_set_lammps_up_before_the_fix_is_defined(command, unbroken):
    run(FIRST + "run 2\nwrite_restart state").close()
    without_fix = reaxff().replace("NULL", "NULL checkqeq no")
    assert step_of("state", unbroken, before=without_fix + command) == 2


def test_steps_before_the_fix_is_defined_are_named():
    run(FIRST + "run 2\nwrite_restart state").close()
    with run("read_restart state\n" + reaxff().replace("NULL", "NULL checkqeq no") + "run 1\n" + FIX) as lmp:
        assert "steps before this fix was defined" in logged(lmp)


def test_the_side_files_are_found_from_another_folder(beside, unbroken):
    run(FIRST + "run 2\nwrite_restart state").close()
    assert step_of("state", unbroken, before="shell mkdir results\nshell cd results") == 2


def test_another_mirror_after_a_restart_is_refused():
    run(FIRST + "run 1\nwrite_restart state").close()
    with run("read_restart state\n" + reaxff()) as lmp, pytest.raises(Exception, match="has the mirror None"):
        lmp.commands_string(FIX.replace("rate", "mirror z 0 rate") + "run 0")


def test_the_history_is_carried_over_to_other_settings(unbroken, monkeypatch):
    """The other force field differs only in the softness of ACKS2."""
    monkeypatch.setattr(tempfile, "tempdir", "purged")
    lines = Path(reaxff().split('"')[1]).read_text().splitlines(keepends=True)
    write("other", "".join([*lines[:36], " 12.3456 !\n", *lines[37:]]))
    with run(FIRST + "run 2") as lmp:
        lmp.commands_string(reaxff(path="other") + "run 3")
        assert logged(lmp).count("parameters from") == 2
        assert_allclose(by_id(lmp, "q"), unbroken, rtol=0, atol=1e-7)
