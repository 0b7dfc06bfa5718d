"""`qte lmp` beside LAMMPS's own program, and the building of the compiled part."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from engines import SHARE, comb3
from inputs import FILM, MOVING, NATIVE, box, gas, reaxff
from numpy.testing import assert_allclose
from small_files import SEARCH_PATH

THERMO = "variable q atom q*q\ncompute q all reduce sum v_q\nthermo_style custom step pe press c_q\n"
THERMO += "thermo_modify format float %.12g\n"
START = box(FILM) + reaxff()
BENCH = SHARE / "bench/POTENTIALS"


def launch(command, text=None, **variables):
    environment = os.environ | {"PATH": SEARCH_PATH} | variables
    return subprocess.run(
        command.split(), input=text or "", env=environment, capture_output=True, text=True, timeout=120
    )


def table(output):
    return np.loadtxt("".join(re.findall(r"^ +Step .*\n((?: +\d.*\n)+)", output, re.M)).splitlines())


WATER = box(gas(("H2O", (5, 5, 5)), ("H2O", (5.3, 7.6, 5.9))), "H O") + reaxff(
    "H O", SHARE / "potentials/acks2_ff.water"
)
REPLACED = {
    "a taper of its own": ("qeq", START + "group some id 1:8\nfix 2 some qeq/reaxff 1 0 8 1e-12 table\n"),
    "qeq/shielded": ("qeq", START + "fix 2 all qeq/shielded 1 9 1e-12 900 reaxff\n"),
    "qeq/rel": (
        "qeqr",
        START + "fix 2 all qeq/rel/reaxff 1 0 10 1e-12 reaxff gauss scale 2\nfix e all efield 0.1 0 0\n",
    ),
    "acks2": ("acks2", WATER + "fix 2 all acks2/reaxff 1 0 10 1e-24 reaxff maxiter 900\n"),
    "clear": ("qeq", START + "clear\n" + START + f"fix 2 all {NATIVE}\nfix 2 all {NATIVE}\n"),
}


@pytest.mark.parametrize("name", REPLACED)
def test_model_takes_the_place_of_a_charge_fix(name):
    model, start = REPLACED[name]
    Path("table").write_text("1 5.8 14 0.9\n2 5.3 14.9 1.02\n3 8.5 18 1.05\n")
    Path("gauss").write_text("1 0.2\n2 0.54\n3 0.22\n")
    script = start + MOVING + THERMO + "run 4"
    found = launch(f"qte lmp --model {model} --tolerance 1e-10", script).stdout
    assert f"{model} replaces fix 2" in found
    assert_allclose(table(found), table(launch("lmp", script).stdout), rtol=1e-6)


COMB3 = box(gas(("CO", (9, 9, 9)), ("CO", (9, 11.5, 10)), edges=(20, 20, 20), pbc=False), "C O", "metal")
COMB3 += comb3(["C", "O"]) + "\n"
QTPIE = START + "fix 2 all qtpie/reaxff 1 0 10 1e-12 reaxff gauss\n"
AT_REST = {
    "qtpie": ("qtpie", QTPIE),
    "qtpie in a field": ("qtpie", QTPIE + "fix e all efield 0.1 0 0.2\n"),
    "qeq/comb": ("qeq", COMB3 + "fix 2 all qeq/comb 1 1e-8\n"),
    "qeq/comb on a group": (
        "qeq",
        COMB3 + "group g id 1:3\nset atom 4 charge 0.3\nfix 2 g qeq/comb 1 1e-8\n",
    ),
    "qeq/comb at a rate": ("qte+ --rate 100", COMB3 + "fix 2 all qeq/comb 1 1e-8\n"),
}


@pytest.mark.parametrize("name", AT_REST)
def test_model_gives_the_charges_of_the_replaced_fix(name):
    model, start = AT_REST[name]
    Path("gauss").write_text("1 0.2\n2 0.54\n3 0.22\n")
    script = start + "run 0\nrun 0\nrun 0\nwrite_dump all custom out q modify sort id format float %.9f"
    found = []
    for program in f"qte lmp --model {model} --tolerance 1e-7 -sf omp", "lmp":
        done = launch(program, script)
        assert done.returncode == 0, done.stdout[-500:]
        found.append(np.loadtxt("out", skiprows=9))
    assert_allclose(*found, atol=1e-5)


EVENT = "compute event all event/displace 0.3\n" + MOVING
REPLICAS = {
    "neb": "fix n all neb 1\nmin_style fire\nneb 0 0 4 4 2 final last",
    "prd": EVENT + "prd 8 4 1 2 0 event 7 min 0 0 3 30",
    "hyper": EVENT + "fix h all hyper/global 1.5 0.3 0.4 300\nhyper 8 4 h event min 0 0 3 30",
    "tad": EVENT + "atom_modify sort 0 0\ntad 8 4 300 900 0.1 100 event min 0 0 3 30 neb 0 0 2 2 2",
}


@pytest.mark.parametrize("name", REPLICAS)
def test_replicas(name):
    Path("last").write_text("1\n2 3.8 5.3 5.7\n")
    Path("in").write_text(START + f"fix 2 all {NATIVE}\n" + THERMO + REPLICAS[name])
    found = []
    for program in "qte lmp --model qeq --tolerance 1e-10", "lmp":
        done = launch(f"mpiexec -n 2 {program} -partition 2x1 -in in")
        assert done.returncode == 0, Path("log.lammps.0").read_text()[-500:]
        found.append(table(Path("log.lammps.1").read_text()))
    assert len(found[0]) > 2
    assert_allclose(*found, rtol=1e-5)


@pytest.mark.parametrize("name", ["prd", "hyper"])
def test_a_history_cannot_go_back(name):
    done = launch("qte lmp --model qte+", START + f"fix 2 all {NATIVE}\n" + REPLICAS[name])
    assert "belongs to prd, tad or hyper" in done.stdout


def test_ranks_read_the_standard_input():
    script = START + f"fix 2 all {NATIVE}\n" + MOVING + THERMO + "run 2\n"
    found = launch("mpiexec -n 2 qte lmp --model qeq --tolerance 1e-10", script).stdout
    assert_allclose(table(found), table(launch("lmp", script).stdout), rtol=1e-6)


def test_arguments_ranks_and_log_are_lmps():
    Path("in").write_text(START + f"fix 2 all {NATIVE}\n" + MOVING + THERMO + "run ${n}")
    arguments = "-in in -var n 3 -sf omp -screen none -log"
    assert launch(f"mpiexec -n 2 qte lmp {arguments} ours --model=qeq --tolerance 1e-10").returncode == 0
    launch(f"lmp {arguments} theirs")
    ours = Path("ours").read_text()
    assert_allclose(table(ours), table(Path("theirs").read_text()), rtol=1e-6)
    assert "on 2 procs" in ours
    assert ours.splitlines()[-1].startswith("Total wall time")


def test_partitions_have_a_fix_each():
    fix = "variable total world 0 1\nfix q all qte qeq total_charge ${total}\n"
    Path("in").write_text(START + fix + "thermo_style custom step f_q[3]\nrun 0")
    assert launch("mpiexec -n 2 qte lmp -partition 2x1 -in in").returncode == 0
    assert_allclose([table(Path(f"log.lammps.{n}").read_text())[1] for n in (0, 1)], [0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("command", "script", "status", "message"),
    [
        ("mpiexec -n 2 qte lmp -in in", "fix q all qte qeq maxiter 1\nrun 1", 1, "ERROR: qte:"),
        (
            "mpiexec -n 2 qte lmp -in in -partition 2x1 -pscreen none",
            "variable n world 1 500\nfix q all qte qeq maxiter ${n}\nrun 10000000",
            1,
            "",
        ),
        ("qte lmp -in in", "quit 3", 3, ""),
        ("qte lmp -in absent", "", 1, "absent"),
        (
            "qte lmp -in in --model qeq",
            "fix q all qeq/point 1 5 1e-6 10 table",
            1,
            "cannot replace fix qeq/point",
        ),
        ("qte lmp -in in --model qeq", "", 0, "--model did nothing"),
        ("qte lmp -in in --model magic", "", 2, "invalid choice"),
        ("qte lmp -h", "", 0, "-partition"),
    ],
    ids=["error", "error in a partition", "quit", "no input", "other fix", "no fix", "bad flag", "help"],
)
def test_exit_status(command, script, status, message):
    Path("in").write_text(START + script)
    done = launch(command)
    assert done.returncode == status or (status and "partition" in command and done.returncode)
    assert message in done.stdout + done.stderr


def test_the_wheels_benchmarks():
    """They are cut down in size. in.reaxc has names that LAMMPS itself no longer takes."""
    for name in "data.reax", "ffield.reax", "data.comb", "ffield.comb":
        shutil.copy(BENCH / name, ".")
    script = re.sub(r"replicate.*", "", (BENCH / "in.reaxc").read_text()).replace("100", "10")
    wanted = table(launch("lmp", script.replace("reax/c", "reaxff")).stdout)
    assert_allclose(table(launch("qte lmp --model qeq", script).stdout), wanted, rtol=1e-4, atol=1)
    assert_allclose(table(launch("qte lmp --model qte+", script).stdout)[:, 3], wanted[:, 3], rtol=1e-5)
    assert "the older COMB" in launch(f"qte lmp --model qeq -in {BENCH / 'in.comb'}").stdout


def test_jobs_that_start_together_compile_once_and_others_need_no_compiler(tmp_path):
    Path("cxx").write_text('#!/bin/sh\necho >> compiled\nexec mpicxx "$@"\n')
    Path("cxx").chmod(0o755)
    Path("in").write_text(START + "fix q all qte qeq\nrun 0")
    Path("blocked").touch()  # no cache can be made below a file, whoever runs the tests
    places = {"XDG_CACHE_HOME": str(tmp_path / "blocked"), "TMPDIR": str(tmp_path)}
    assert launch("mpiexec -n 3 qte lmp -partition 3x1 -in in", MPICXX="./cxx", **places).returncode == 0
    assert Path("compiled").read_text() == "\n"

    (library,) = tmp_path.glob("qte-*/*.so")
    library.parent.rename("qte")
    places = {"XDG_CACHE_HOME": str(tmp_path), "MPICXX": "false"}
    path = Path(launch("qte lmp --build", **places).stdout.strip())
    assert path == tmp_path / "qte" / library.name


def test_lammps_and_qte_share_one_team_of_threads():
    script = """if True:
        import os
        from ase.build import bulk
        import qte
        from qte.lammps.program import open_quietly

        qte.Equilibrator("qeq", threads=3).solve(bulk("NaCl", "rocksalt", 5.6, cubic=True).repeat(7))
        with open_quietly() as lmp:
            before = len(os.listdir("/proc/self/task"))
            lmp.command("package omp 3")
            print(lmp.extract_setting("nthreads"), len(os.listdir("/proc/self/task")) - before)
    """
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert printed.split() == ["3", "0"]
