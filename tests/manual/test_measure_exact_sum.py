"""The script that measures the exact sum runs at the smallest size, and its peers solve the same problems."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

SCRIPT = Path(__file__).parents[2] / "scripts/measure_exact_sum.py"


def test_all_parts(tmp_path):
    pytest.importorskip("lammps")
    command = [sys.executable, SCRIPT, "--atoms", "50", "--steps", "1"]
    done = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    compared = []
    for block in done.stdout.split("\n\n"):
        header, *rows = ([cell.strip() for cell in line.split("|")] for line in block.strip().split("\n"))
        if "its error" in header:
            compared += [
                [float(row[header.index(key)]) for key in ("error", "its error")] for row in rows[1:]
            ]
    assert len(compared) == 6
    assert all(ours <= theirs < 3e-3 for ours, theirs in compared)
    assert "| TiN, 8 times |" in done.stdout
    assert "| POINT_COST " in done.stdout


def test_a_capacitor_has_the_charges_of_the_electrode_package(monkeypatch):
    pytest.importorskip("lammps")
    monkeypatch.syspath_prepend(SCRIPT.parent)
    script = runpy.run_path(str(SCRIPT))
    atoms = script["capacitor"](200)
    atoms.rattle(0.03)
    expected, _ = script["kspace"].electrodes([atoms], script["ETA"], 1e-10, 1e-13, 10)
    assert expected.max() > 1e-3
    assert_allclose(script["electrode_model"](1e-8, 1e-8).solve(atoms).charges, expected, rtol=0, atol=2e-6)
