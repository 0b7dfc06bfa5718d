"""The command under mpiexec."""

import os
from pathlib import Path

import ase.io
import numpy as np
import pytest
from small_files import CO, charges, launch, rattled_crystal, written_charges

import qte


def test_ranks_give_the_serial_charges_summary_and_restart_file(capsys):
    frames = rattled_crystal(3, (3, 1, 1))
    for atoms in frames:
        atoms.new_array("frozen_charge", np.arange(24) == 5)
        atoms.new_array("external_potential", np.linspace(0, 1, 24))
        atoms.new_array("fragment", np.arange(24) // 8)
    ase.io.write("in.xyz", frames)
    settings = "--relaxation 5 --tolerance 1e-10"
    assert charges(f"in.xyz --index :2 --summary {settings}") == 0
    done = launch(f"charges in.xyz --index :2 -o out.xyz --save state {settings}", 3)
    assert (done.returncode, done.stdout, done.stderr) == (0, capsys.readouterr().out, "")
    assert charges(f"in.xyz -o serial.xyz {settings}") == 0
    assert charges("in.xyz --index 2 -o last.xyz --restart state") == 0
    joined = np.concatenate([written_charges(), written_charges("last.xyz")])
    np.testing.assert_allclose(joined, written_charges("serial.xyz"), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("--version", 0, f"qte {qte.__version__}"),
        ("charges in.xyz -o out.xyz", 1, "qte: error: in.xyz, frame 1: "),  # in the solver
        ("charges in.xyz -o out.xyz --index ::2", 1, "qte: error: in.xyz, frame 2, line"),  # in the reader
    ],
)
def test_only_one_rank_speaks_and_none_hangs(command, status, message):
    Path("in.xyz").write_text(CO + CO.replace("1.12", "nan") + "2\n")
    done = launch(command, 2)
    assert (done.returncode, (done.stdout + done.stderr).count(message)) == (status, 1)
    assert len(done.stderr.splitlines()) == (status != 0)
    assert os.listdir() == ["in.xyz"]
