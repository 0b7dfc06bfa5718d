"""The demo, the measuring scripts and the manual's MPI example run, at the smallest sizes."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PNG = b"\x89PNG"


@pytest.fixture
def run(tmp_path):
    def run(*command):
        search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": search_path, "MPIEXEC_TIMEOUT": "600"}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_approach(run, tmp_path):
    table = run(sys.executable, ROOT / "scripts/approach.py").stdout
    arriving, leaving = (
        [*map(float, row.split())] for row in re.findall(r"^(?:in|out) +12.0 (.*)", table, re.M)
    )
    assert arriving[0] == leaving[0] < -0.1
    assert arriving[1] == 0 > leaving[1]
    assert arriving[2] == leaving[2] == 0
    assert (tmp_path / "approach.png").read_bytes().startswith(PNG)


def test_scaling(run, tmp_path):
    options = ["--modes", "weak", "--atoms-per-core", "64", "--steps", "2", "--tolerance", "0.1"]
    run(sys.executable, ROOT / "scripts/scaling.py", *options)
    one, two = json.loads((tmp_path / "scaling.json").read_text())["weak"]
    assert (one["atoms"], two["atoms"]) == (64, 128)
    assert one["bytes"] == 0 < two["bytes"]
    assert (tmp_path / "scaling.png").read_bytes().startswith(PNG)


def test_scaling_with_a_force_field(run, tmp_path):
    potentials = Path(pytest.importorskip("lammps").__file__).parent / "share/lammps/potentials"
    field = ["--force-field", potentials / "ffield.reax.Fe_O_C_H", "--elements", "Fe", "O", "--rate", "100"]
    sizes = ["--modes", "strong", "--ranks", "2", "--atoms", "216", "--steps", "2"]
    run(sys.executable, ROOT / "scripts/scaling.py", *field, *sizes)
    (row,) = json.loads((tmp_path / "scaling.json").read_text())["strong"]
    assert row["rebuild"]["collectives"] > row["collectives"] > 2 * row["iterations"] > 0


def test_benchmark(run):
    """Both programs run each input, and find the same energy."""
    pytest.importorskip("lammps")
    printed = run(sys.executable, ROOT / "scripts/benchmark.py", "--parts", "small", "--scale", "0.02").stdout
    assert "vector path" in printed
    reaxff, comb3 = map(float, re.findall(r"\| (\de[-+]\d+) ", printed))
    assert reaxff < 1e-5
    assert comb3 < 1e-3


def test_example_of_the_cluster_page(run):
    """Followed by a write from one rank, which would hang if ASE had turned collective."""
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/cluster.md").read_text(), re.S)
    script = f"{example}\nif comm.rank == 0: atoms.write('out.xyz')\ncomm.Barrier()"
    assert "Warning" not in run("mpiexec", "-n", "2", sys.executable, "-m", "mpi4py", "-c", script).stderr


def test_an_ordinary_sputtering_input(run, tmp_path, monkeypatch):
    """Cut down to a small slab and two short impacts. An oxygen atom is kicked out, so that one leaves."""
    potentials = Path(pytest.importorskip("lammps").__file__).parent / "share/lammps/potentials"
    monkeypatch.setenv("LAMMPS_POTENTIALS", str(potentials))
    script = (ROOT / "docs/examples/in.sputter").read_text(encoding="utf-8")
    small = script.replace("block 0 5 0 4", "block 0 2 0 1")
    kick = 'if "${impact} == 1" then "set atom 47 vz 0.6"\nrun 100000'
    (tmp_path / "in.sputter").write_text(small.replace("run 100000", kick), encoding="utf-8")
    variables = ["-var", "impacts", "2", "-var", "duration", "40", "-var", "energy", "1"]
    charges = []
    for model in ["qeq"], ["qte+", "--rate", "100"]:
        command = [sys.executable, "-m", "qte", "lmp", "--model", *model, "-in", "in.sputter", *variables]
        log = run("mpiexec", "-n", "2", *command).stdout
        (kicked,) = re.findall(r"^47 O .* (\S+)$", (tmp_path / "after.1.dump").read_text(), re.M)
        charges.append(abs(float(kicked)))
    assert charges[0] > 0.05 > 1e-3 > charges[1]
    assert "goes on from step" in log
