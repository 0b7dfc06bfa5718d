"""qte impacts: whole campaigns on tiny slabs."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk, fcc111
from small_files import launch

from qte.cli import main
from qte.cli.impacts import impact

pytest.importorskip("lammps")
POTENTIALS = Path(find_spec("lammps").origin).parent / "share/lammps/potentials"
ON_GOLD = "au.xyz --force-field ffield.reax.AuO --projectile Ar --energy 400 --angle 50 --max-time 250"
ON_OXIDE = "zno.xyz --force-field ffield.reax.ZnOH"


@pytest.fixture(autouse=True)
def _slabs(_in_scratch_directory, monkeypatch):
    monkeypatch.setenv("LAMMPS_POTENTIALS", str(POTENTIALS))
    slabs = {"au": fcc111("Au", (5, 5, 4), vacuum=8), "cu": fcc111("Cu", (6, 6, 5), vacuum=8)}
    slabs["zno"] = bulk("ZnO", "wurtzite", 3.29, c=5.3, orthorhombic=True).repeat((4, 2, 3))
    slabs["zno"].set_cell(slabs["zno"].cell[[0, 2, 1]])  # a non-polar face is up
    slabs["zno"].pbc = True, True, False
    for name, atoms in slabs.items():
        atoms.info = {}
        atoms.write(f"{name}.xyz")


def impacts(flags):
    return main(["impacts", *flags.split()])


def table(folder="run"):
    with open(f"{folder}/fragments.csv") as file:
        return list(csv.DictReader(file))


def summary(folder="run"):
    return json.loads(Path(folder, "summary.json").read_text())


def results(folder):
    """With the records, which have all digits."""
    paths = [Path(folder, "fragments.csv"), Path(folder, "summary.json"), *Path(folder).glob("*/*.record")]
    return {path.name: path.read_text() for path in paths}


@pytest.mark.parametrize(
    "target", ["au.xyz --force-field ffield.reax.AuO", "cu.xyz --force-field ffield.comb3"]
)
def test_a_grazing_atom_is_mirrored(target):
    """It feels a flat wall, which tests the units of both force fields from the flags to the table."""
    assert impacts(f"{target} --projectile He --energy 20 --angle 75 --temperature 0 --count 1 -o run") == 0
    (row,) = table()
    assert (row["impact"], row["formula"], row["has_projectile"], float(row["charge"])) == ("1", "He", "1", 0)
    assert 19.5 < float(row["energy"]) < 20.001
    assert float(row["polar"]) == pytest.approx(75, abs=2)
    assert np.cos(np.radians(float(row["azimuth"]))) > 0.99
    found = summary()
    assert found["total_yield"] == found["sticking"] == {"mean": 0, "error": None}
    assert abs(found["drift"]["mean"]) < 0.1
    assert found["warnings"] == []
    assert Path("run/impacts.png").read_bytes().startswith(b"\x89PNG")


def test_ranks_and_a_kill_change_nothing(capsys):
    flags = f"{ON_GOLD} --count 5"
    assert impacts(f"{flags} -o one") == 0
    warnings = capsys.readouterr().err
    assert "too small for 400 eV" in warnings
    assert "reached the fixed layer" in warnings
    assert "--max-time came before the end" in warnings
    counts = np.zeros(5)
    for row in table("one"):
        if row["formula"].startswith("Au"):
            counts[int(row["impact"]) - 1] += int(row["formula"][2:] or 1)
    assert counts.any()
    expected = {"mean": counts.mean(), "error": counts.std(ddof=1) / 5**0.5}
    assert summary("one")["yields"] == {"Au": pytest.approx(expected)}

    done = launch(f"impacts {flags} -o three", 3)
    assert (done.returncode, done.stdout.count("yield of Au")) == (0, 1)
    assert results("three") == results("one")

    command = [sys.executable, "-m", "qte", "impacts", *f"{ON_GOLD} --count 4 -o killed".split()]
    with subprocess.Popen(command, env=os.environ | {"OMP_NUM_THREADS": "2"}) as job:
        while not Path("killed/impacts/2.log").exists() and job.poll() is None:
            time.sleep(0.01)
        job.send_signal(signal.SIGSTOP)
        assert impacts(f"{flags} -o killed --resume") == 1
        assert "another job" in capsys.readouterr().err
        job.kill()
    first = Path("killed/impacts/1.record").stat().st_mtime_ns
    assert not Path("killed/summary.json").exists()
    assert launch(f"impacts {flags} -o killed --resume", 2).returncode == 0
    assert results("killed") == results("one")
    assert Path("killed/impacts/1.record").stat().st_mtime_ns == first

    # The input runs by itself, to the same end.
    subprocess.run([*command[:3], "lmp", "-in", "in.impact", "-var", "impact", "3"], cwd="one", check=True)
    alone, record = (json.loads(Path("one", name).read_text()) for name in ("trial.json", "impacts/3.record"))
    assert alone == pytest.approx({name: record[name] for name in alone})


def test_an_old_campaign_is_kept_and_failures_are_counted(capsys, monkeypatch):
    flags = f"{ON_GOLD} --max-time 20 --count 3 -o run"
    open_lammps = impact.open_lammps

    def without_a_slab(log, **variables):
        return open_lammps(log, **variables | ({"start": "lost"} if variables["impact"] == 2 else {}))

    with monkeypatch.context() as patch:
        patch.setattr(impact, "open_lammps", without_a_slab)
        assert impacts(flags) == 0
    assert "failed in 1 of 3 impacts (2)" in capsys.readouterr().err
    (failure,) = summary()["failed"]
    assert (summary()["impacts"], failure["impact"]) == (2, 2)
    assert "restart file lost" in failure["error"]

    before = results("run")
    fcc111("Au", (5, 5, 5), vacuum=8).write("thick.vasp")
    Path("other").write_text((POTENTIALS / "ffield.reax.AuO").read_text().replace("50.0000", "50.0001", 1))
    for changed, message in (
        (flags, "holds a campaign"),
        (f"{flags} --resume --energy 100", "has --energy 400.0, so it cannot go on with --energy 100.0"),
        (f"{flags} --resume --accumulate", "has no --accumulate"),
        (f"{flags} --resume --count 2", "has reached impact 3"),
        (f"{flags} --resume --force-field other", "another force field"),
        (f"{flags} --resume".replace("au.xyz", "thick.vasp"), "another slab"),
    ):
        assert impacts(changed) == 1
        assert message in capsys.readouterr().err
    Path("run/in.impact").write_text("# mine")
    assert impacts(f"{flags} --resume") == 1
    assert "in.impact has been changed" in capsys.readouterr().err
    assert results("run") == before

    Path("run/in.impact").unlink()
    assert impacts(f"{flags} --resume") == 0
    assert (summary()["impacts"], summary()["failed"]) == (3, [])


def test_slow_atoms_accumulate(capsys):
    flags = "au.xyz --force-field ffield.reax.AuO --projectile Au --energy 5 --accumulate"
    assert impacts(f"{flags} --count 2 -o run") == 0
    assert summary()["sticking"] == {"mean": 1, "error": 0}
    assert table() == []
    assert Path("run/impacts/2.slab").read_text().count(" Au ") == 102
    assert not Path("run/impacts/1.restart").exists()
    assert impacts(f"{flags} --count 1 -o pieces") == 0
    done = launch(f"impacts {flags} --count 2 -o pieces --resume", 2)
    assert "only one rank works" in done.stderr
    assert results("pieces") == results("run")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--energy 0", "--energy must be positive"),
        ("--energy nan", "--energy must be a finite number"),
        ("--count 0", "--count must be a whole number"),
        ("--angle 90", "--angle is from the normal"),
        ("--temperature -1", "--temperature must not be negative"),
        ("--seed -1", "--seed must be"),
        ("--projectile O2", "the symbol of one element"),
        ("--projectile Ga", "the force field has no Ga"),
        ("--charge 1", "Ar has only ZBL"),
        ("--drain 100", "--drain needs an ion"),
        ("--rate 100", "rate"),
        ("--model qte+ --rate -1", "rate must be positive"),
        ("--force-field missing", "no parameter file missing"),
        ("--force-field au.xyz", "no ReaxFF file, nor a COMB3 file"),
        ("--force-field ffield.reax.cho", "the force field has no Au"),
        ("--pbc none", "must be periodic"),
        ("-o .", "is not empty"),
        ("-o au.xyz", "is not a folder"),
    ],
)
def test_bad_input_leaves_no_trace(flags, message, capsys):
    before = os.listdir()
    assert impacts(f"{ON_GOLD} --count 1 -o run {flags}") != 0
    assert message in capsys.readouterr().err
    assert os.listdir() == before


def test_bad_input_stops_all_ranks():
    done = launch(f"impacts {ON_GOLD} --count 1 -o run --projectile Ga", 2)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)


@pytest.mark.parametrize(("flags", "total"), [("--model qte+ --rate 100", 1), ("--model qeq --drain 20", 0)])
def test_an_ion_brings_its_charge(flags, total):
    ion = "--projectile O --charge 1 --energy 3 --accumulate --count 1"
    assert impacts(f"{ON_OXIDE} {ion} {flags} -o run") == 0
    assert summary()["sticking"]["mean"] == 1
    charges = np.loadtxt("run/impacts/1.slab", skiprows=9, usecols=5)
    assert charges.sum() == pytest.approx(total, abs=1e-3)
    assert abs(summary()["drift"]["mean"]) < 0.5


def test_fragments_leave_neutral_under_qte_plus():
    """Also those that are still near each other or the slab when they are written down."""
    flags = "--projectile Ar --energy 300 --angle 50 --max-time 400 --count 2 --model qte+ --rate 100"
    assert impacts(f"{ON_OXIDE} {flags} -o run") == 0
    charges = [float(row["charge"]) for row in table() if row["formula"] != "Ar"]
    assert len(charges) > 1
    assert charges == pytest.approx([0] * len(charges), abs=1e-5)
    assert summary()["heat"]["mean"] < 0
