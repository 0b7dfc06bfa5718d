"""What a new process loads, and how it fares with a missing or mismatched MPI library."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MOLECULE = "qte.System(['C', 'O'], [(0, 0, 0), (0, 0, 1.12)])"
COMMAND = "import sys, qte.cli; sys.exit(qte.cli.main(['charges', 'co.xyz']))"


@pytest.fixture
def python(tmp_path):
    (tmp_path / "co.xyz").write_text("2\n\nC 0 0 0\nO 0 0 1.12\n")

    def run(script, launcher=(), **variables):
        return subprocess.run(
            [*launcher, sys.executable, "-c", script],
            cwd=tmp_path,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run


def test_import_loads_nothing_heavy(python):
    done = python("import sys, qte; print(*{name.partition('.')[0] for name in sys.modules})")
    loaded = set(done.stdout.split())
    assert "qte" in loaded
    assert not loaded & {"mpi4py", "ase", "matplotlib", "scipy", "lammps"}


def test_serial_use_needs_no_mpi_library(python, tmp_path):
    missing = {"MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")}
    if python("from mpi4py import MPI", **missing).returncode == 0:
        pytest.skip("this mpi4py is linked to its library, which therefore cannot be hidden")
    script = f"""
import qte
eq = qte.Equilibrator("qte+")
eq.solve({MOLECULE})
eq.save("run")
print(qte.Equilibrator.load("run").solve({MOLECULE}).charges[0])
"""
    assert float(python(script, **missing).stdout) == pytest.approx(0.454, abs=0.01)
    assert "0.45" in python(COMMAND, **missing).stdout
    launched = python(COMMAND, OMPI_COMM_WORLD_SIZE="2", **missing)
    assert launched.returncode == 1
    assert "no MPI library" in launched.stderr


def test_launcher_of_another_mpi_is_explained(python):
    """Its processes see its variables, but the library finds none of its own and makes each rank 0 of 1."""
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    disguise = ["env", "-u", "PMI_FD", "-u", "PMI_RANK", "-u", "PMI_SIZE"]
    launcher = [mpiexec, "-n", "2", *disguise, "OMPI_COMM_WORLD_SIZE=2"]
    script = "import qte; from mpi4py import MPI; qte.Equilibrator('qeq', comm=MPI.COMM_WORLD)"
    for done in python(script, launcher), python(COMMAND, launcher):
        assert done.returncode != 0
        assert "each is rank 0 of 1" in done.stderr
        assert "0.45" not in done.stdout


def test_launcher_that_would_abort_the_mpich_wheel_is_explained(python):
    done = python(COMMAND, PMIX_NAMESPACE="job", OMPI_COMM_WORLD_SIZE="2")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "the launcher uses PMIx" in done.stderr
