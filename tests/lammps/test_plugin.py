"""The plugin in LAMMPS's own program."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from inputs import CHO, FILM, MOVING, NATIVE, box
from numpy.testing import assert_allclose
from small_files import SEARCH_PATH
from test_program import AT_REST, REPLACED, START, THERMO, launch, table

RUN = MOVING + THERMO + "run 3\n"
PUBLISHED = START + f"fix 2 all {NATIVE}\n"
LMP = shutil.which("lmp", path=SEARCH_PATH)


@pytest.fixture(scope="module")
def folder():
    done = launch("qte lmp --plugin")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("\n") == 1
    return Path(done.stdout.strip())


@pytest.fixture
def plugged(folder):
    """Runs a command that finds the plugin, and returns its output."""

    def run(command, script, status=0):
        Path("in").write_text(script)
        done = launch(command + " -in in", LAMMPS_PLUGIN_PATH=str(folder))
        assert bool(done.returncode) == bool(status), done.stdout[-600:] + done.stderr[-600:]
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("launcher", ["", "mpiexec -n 2"])
def test_the_suffix_gives_what_qte_lmp_gives(plugged, launcher):
    found = plugged(f"{launcher} lmp -sf qte", PUBLISHED + RUN)
    assert "reaxff/qte evaluates" in found
    assert "qeq replaces fix 2" in found
    assert_allclose(
        table(found), table(plugged(f"{launcher} qte lmp --model qeq", PUBLISHED + RUN)), rtol=1e-11
    )


ZBL = f"""pair_style hybrid/overlay zbl 0.3 0.6 reaxff NULL safezone 3 mincap 200
pair_coeff * * zbl 6 6\npair_coeff * * reaxff "{CHO}" C H O\nfix 2 all {NATIVE}
compute e all pair reaxff\n"""
SAME_MODEL = {
    **{name: REPLACED[name] for name in ("qeq/shielded", "qeq/rel", "acks2")},
    **{name: AT_REST[name] for name in ("qtpie", "qeq/comb")},
    "hybrid": ("qeq", box(FILM) + ZBL),
    "omp": ("qeq", "package omp 1\n" + re.sub("(style |qeq/)reaxff", r"\1reaxff/omp", PUBLISHED)),
    "former names": ("qeq", PUBLISHED.replace("qeq/reaxff", "qeq/reax").replace(" reaxff ", " reax/c ")),
    "former names in a hybrid": (
        "qeq",
        box(FILM) + ZBL.replace("/reaxff", "/reax").replace("reaxff", "reax/c"),
    ),
}


@pytest.mark.parametrize("name", SAME_MODEL)
def test_the_suffix_keeps_the_model_of_the_input(plugged, name):
    model, start = SAME_MODEL[name]
    Path("gauss").write_text("1 0.2\n2 0.54\n3 0.22\n")
    ending = "run 0\nrun 0\nrun 0\nwrite_dump all custom out q modify sort id format float %.9f\n"
    found = plugged("lmp", "suffix qte\n" + start + ending)
    assert f"{model} replaces fix 2" in found
    assert "/qte evaluates" in found
    ours = np.loadtxt("out", skiprows=9)
    launch("lmp", re.sub(r"reax(/c)?\b(?![.])", "reaxff", start) + ending)
    assert_allclose(ours, np.loadtxt("out", skiprows=9), atol=2e-4)


def test_an_input_that_does_not_ask_is_left_alone(plugged):
    script = PUBLISHED + "fix b all reaxff/bonds 1 bonds\n" + RUN + "write_restart state\n"
    outputs = []
    for run in lambda: plugged("lmp", script), lambda: launch("lmp -in in").stdout:
        output = run()
        assert "qte:" not in output
        outputs.append([table(output).tolist(), Path("bonds").read_text(), Path("state").read_bytes()])
    assert outputs[0] == outputs[1]


def test_python_starts_only_on_demand(folder):
    variables = {"LAMMPS_PLUGIN_PATH": str(folder), "PYTHONHOME": "absent"}  # with which it cannot start
    program = Path(sys.modules["lammps"].__file__).with_name("lmp")
    variables["LD_LIBRARY_PATH"] = str(Path(sys.prefix, "lib"))
    assert launch(str(program), PUBLISHED + RUN, **variables).returncode == 0


@pytest.mark.parametrize("is_on_the_path", [True, False])
def test_styles_by_name_after_clear_and_a_restart(folder, is_on_the_path):
    """In an empty environment, so the plugin finds its Python by itself."""
    styles = f'pair_style reaxff/qte NULL\npair_coeff * * "{CHO}" C H O\nfix q all qte qte+ rate 50\n'
    script = (
        box(FILM) + styles + "fix b all reaxff/bonds 3 bonds\n" + RUN + "write_restart state\nrun 3\nclear\n"
    )
    script += "read_restart state\n" + styles + "fix move all nve\n" + THERMO + "run 3\n"
    variables = {"LAMMPS_PLUGIN_PATH": str(folder)} if is_on_the_path else {}
    script = ("" if is_on_the_path else f"plugin load {folder}/qteplugin.so\n") + script
    done = subprocess.run([LMP], input=script, env=variables, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-600:] + done.stderr[-600:]
    rows = table(done.stdout)
    assert_allclose(rows[4:], rows[2:4], rtol=1e-7)
    assert "WARNING" not in done.stdout
    assert "# Timestep 6" in Path("bonds").read_text()


@pytest.mark.parametrize("start", [PUBLISHED, box(FILM) + ZBL], ids=["plain", "hybrid"])
def test_lammps_without_the_plugin_reads_the_restart(plugged, start):
    written = table(plugged("lmp -sf qte", start + RUN + "write_restart state\n"))
    done = launch("lmp", "read_restart state\n" + start[start.index("pair_style") :] + THERMO + "run 0\n")
    assert_allclose(table(done.stdout), written[-1], rtol=1e-4)


def test_partitions_have_a_fix_each(plugged):
    fix = "variable total world 0 1\nfix q all qte qeq total_charge ${total}\n"
    plugged(
        "mpiexec -n 3 lmp -sf qte -partition 1 2", START + fix + "thermo_style custom step f_q[3]\nrun 0\n"
    )
    assert_allclose([table(Path(f"log.lammps.{n}").read_text())[1] for n in (0, 1)], [0, 1], atol=1e-9)


def test_an_error_is_lammpss_on_all_ranks(plugged):
    found = plugged("mpiexec -n 2 lmp", START + "fix q all qte qeq maxiter 1\nrun 1\n", status=1)
    assert found.count("ERROR: qte:") == 1
    assert "Traceback" not in found


def test_another_mpi_than_mpi4pys_is_refused(plugged, monkeypatch):
    monkeypatch.setenv("MPI4PY_MPIABI", "openmpi")  # its wheel has a module for each family
    found = plugged("mpiexec -n 2 lmp -sf qte", PUBLISHED + RUN, status=1)
    assert len(re.findall("ERROR: qte: LAMMPS runs on MPICH.*but mpi4py on Open MPI", found)) == 1


def test_a_running_interpreter_is_shared(folder):
    Path("in").write_text(PUBLISHED + RUN)
    Path("own.py").write_text(
        "import sys\nfrom mpi4py import MPI\nimport lammps\nassert 'qte' not in sys.modules\n"
        "for _ in range(2):\n"
        "    with lammps.lammps(cmdargs=['-sf', 'qte']) as lmp:\n        lmp.file('in')\n"
        "assert 'qte.lammps.plugin' in sys.modules and 'connect' not in globals()\n"
    )
    done = launch(f"{sys.executable} own.py", LAMMPS_PLUGIN_PATH=str(folder))
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("reaxff/qte evaluates") == 2


def test_a_damaged_library_is_named_and_built_anew(folder, tmp_path):
    """The compiler is a stand-in that copies the whole library, as compiling takes long."""
    whole = Path(launch("qte lmp --build").stdout.strip())
    Path("cxx").write_text(f'#!/bin/sh\nfor last; do :; done\nhead -c -4 "{whole}" > "$last"\n')
    Path("cxx").chmod(0o755)
    variables = {"XDG_CACHE_HOME": str(tmp_path / "cäche d"), "MPICXX": "./cxx"}
    own = launch("qte lmp --plugin", **variables).stdout.strip()
    library, content = Path(own).with_name(whole.name), whole.read_bytes()
    os.truncate(library, len(content) // 2)
    done = launch("lmp", "", LAMMPS_PLUGIN_PATH=own)
    assert done.returncode == 1
    assert re.search(r"ERROR.*is missing or damaged. Run `qte lmp --plugin`", done.stdout)
    for damaged in content[: len(content) // 2], b"", content[:5000] + bytes(999) + content[5999:]:
        library.write_bytes(damaged)
        assert launch("qte lmp --plugin", **variables).stdout.strip() == own
        assert library.read_bytes() == content
