"""What the commands print, and how they end."""

import io
import os
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from matplotlib.figure import Figure
from small_files import CO, carbon_monoxide, charges, command_line, written_charges

from qte._kernels import simd
from qte.cli import entry, main, progress
from qte.cli.charges import trace

CHARGED = "2\nProperties=species:S:1:pos:R:3:{}:R:1\nC 0 0 0 0.25\nO 0 0 20 -0.25\n"


def test_table_gives_the_charges_of_carbon_monoxide(capsys):
    Path("in.xyz").write_text(CO)
    assert charges("in.xyz --model qeq") == 0
    out, err = capsys.readouterr()
    table = np.array([line.split() for line in out.splitlines() if not line.startswith("#")])
    assert (table[:, :2].tolist(), err) == ([["1", "C"], ["2", "O"]], "")
    np.testing.assert_allclose(table[:, 2].astype(float), [0.454466, -0.454466], atol=2e-6)


def test_summary_counts_elements_and_fragments(capsys):
    atoms = molecule("H2O") + molecule("H2O") + Atoms("Na", charges=[1])
    atoms.positions[3:6] += 20
    atoms.positions[6] -= 20
    atoms.write("in.xyz")
    assert charges("in.xyz -o out.xyz") == 0
    printed = capsys.readouterr().out
    rows = {line.split()[0]: line.split()[1:] for line in printed.splitlines() if line}
    hydrogen = written_charges()[atoms.numbers == 1]
    expected = [4, hydrogen.mean(), hydrogen.min(), hydrogen.max(), hydrogen.sum()]
    np.testing.assert_allclose(np.array(rows["H"], float), expected, atol=1e-6)
    assert rows["H2O"] == ["2", *["0.000000"] * 4]
    assert rows["Na"] == ["1", *["1.000000"] * 4]
    assert charges("in.xyz --summary") == 0
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize(
    ("column", "flags", "kept", "warning"),
    [
        ("initial_charges", "", 0.25, "are the starting charges.*--neutral"),
        ("initial_charges", "--neutral", 0, None),
        ("charge", "", 0, "column charge is not used; --charges-from charge"),
        ("charge", "--charges-from charge", 0.25, None),
    ],
)
def test_charges_in_the_file_are_never_used_or_dropped_in_silence(column, flags, kept, warning, capsys):
    Path("in.xyz").write_text(CHARGED.format(column) * 2)
    assert charges(f"in.xyz -o out.xyz {flags}") == 0
    assert written_charges().tolist() == [kept, -kept] * 2
    assert re.fullmatch(f"qte: warning: .*{warning}.*\n" if warning else "", capsys.readouterr().err)


def test_large_charges_are_warned_of_once(capsys):
    ase.io.write("in.xyz", carbon_monoxide(1.1, 1.2))
    assert charges("in.xyz --model qeq --total-charge 8") == 0
    assert re.fullmatch(r"qte: warning: frame 0: atom 1 \(C\) has a charge of .*\n", capsys.readouterr().err)


def test_doubtful_input_is_warned_of_once(capsys):
    Path("in.xyz").write_text(CO.replace("\n\n", "\ncharge=-1\n") * 2 + "1\n\nC 0 0 0\n")
    assert charges("in.xyz --total-charge 0") == 0
    unused, vanished = capsys.readouterr().err.splitlines()
    assert "charge of -1 e in atoms.info is not used" in unused
    assert "without an id column" in vanished


@pytest.mark.parametrize("name", ["in.xyz", "in.traj"])
@pytest.mark.parametrize(
    ("index", "frames"), [("1", [1]), ("-1", [3]), ("-3:", [1, 2, 3]), (":-1:2", [0, 2])]
)
def test_index_selects_frames(name, index, frames):
    ase.io.write(name, carbon_monoxide(2, 3, 4, 5))
    assert charges(f"{name} --index {index} -o out.xyz") == 0
    assert [atoms.positions[1, 2] - 2 for atoms in ase.io.read("out.xyz", ":")] == frames


def test_independent_frames_carry_no_history():
    ase.io.write("in.xyz", carbon_monoxide(1.12, 20))
    assert charges("in.xyz -o out.xyz --model qte --independent") == 0
    np.testing.assert_allclose(written_charges(), [0.454, -0.454, 0, 0], atol=1e-3)


def test_plot_shows_the_last_profile_and_a_history_that_keeps_its_extremes(monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: figures.append(self) or save(self, *a, **k))
    monkeypatch.setattr(trace, "MOST_POINTS", 4)
    ase.io.write("in.xyz", carbon_monoxide(5, 4, 3, 1.2, 3, 4, 5, 6, 7))
    assert charges("in.xyz -o out.xyz --plot plot.png") == 0
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    (profile, history), carbon = figures[0].axes, written_charges()[::2]
    np.testing.assert_allclose(profile.lines[1].get_xydata(), [[7, -carbon[-1]]])
    means = [[0, carbon[:4].mean()], [4, carbon[4:8].mean()], [8, carbon[8]]]
    np.testing.assert_allclose(history.lines[0].get_xydata(), means)
    assert history.collections[0].get_paths()[0].vertices[:, 1].max() == carbon.max()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_on_a_terminal_only(is_terminal, monkeypatch):
    drawn = threading.Event()

    class Screen(io.StringIO):
        def isatty(self):
            return is_terminal

        def flush(self):
            if "25%" in self.getvalue():
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Screen())
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress(None, "frames") as advance:
        advance(0.25)
        assert drawn.wait(30 if is_terminal else 0.05) == is_terminal
    assert sys.stderr.getvalue().endswith("\r\x1b[K") if is_terminal else not sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("absent.xyz", 1, "absent.xyz: cannot be read (No such file"),
        ("in.xyz --index 1", 1, "no frame at this --index"),
        ("in.xyz --format nonsense", 1, "unknown format"),
        ("in.xyz --format lammps-dump-binary", 1, "convert it to a text dump"),
        (". -o out.xyz", 1, "it is a directory"),
        ("in.xyz -o out.pdb", 1, "tells no format"),
        ("in.xyz -o out.cif --forces", 1, "no room for --forces"),
        ("in.xyz -o in.xyz", 1, "would overwrite in.xyz"),
        ("in.xyz --plot plot.doc", 1, "must end in one of .png"),
        ("in.xyz --types Q", 1, "'Q' among the types"),
        ("in.xyz --pbc xy", 1, "give --cell"),
        ("in.xyz --fragments-from mol", 1, "has no column mol"),
        ("in.xyz --model fragments", 1, "name it with --fragments-from"),
        ("in.xyz --format dftb", 1, "no atoms were found"),
        ("in.xyz --pbc maybe", 2, "--pbc takes"),
        ("in.xyz --cell 4 4", 2, "--cell takes"),
        ("in.xyz --model qtpie --gaussians file", 2, "--gaussians needs --orbital gaussian"),
        ("in.xyz --resume", 2, "--resume needs -o"),
        ("in.xyz --alpha 0.3", 2, "--alpha needs --summation wolf or dsf"),
        ("in.xyz --model qeq --orbital ns", 2, "--orbital needs the model qte or"),
        ("in.xyz --model exqeq --h-lo 1", 2, "exqeq needs --h-hi"),
        ("in.xyz -o absent/out.xyz", 1, "directory does not exist"),
        ("in.xyz --save absent/state", 1, "directory does not exist"),
        ("in.xyz --save in.xyz", 1, "would overwrite in.xyz"),
        ("in.xyz --restart in.xyz", 1, "in.xyz"),
        ("in.xyz --coulomb shielded", 1, "gamma"),
        ("in.xyz --max-iterations 1", 1, "frame 0"),
        ("in.xyz --restart state --total-charge 0", 2, "--total-charge cannot go with --restart"),
        ("in.xyz --model qeq --relaxation 1", 2, "--relaxation needs"),
        ("in.xyz --model qte --ledger auto", 2, "--ledger needs"),
        ("in.xyz --mirror-axis x", 2, "--mirror-axis needs --mirror"),
        ("in.xyz --index ::-1", 2, "step must be positive"),
        ("in.xyz --tol 1", 2, "unrecognized arguments"),
    ],
)
def test_errors_are_one_line(capsys, command, status, message):
    Path("in.xyz").write_text(CO)
    assert charges(command) == status
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert os.listdir() == ["in.xyz"]


def test_serial_run_loads_no_mpi():
    Path("in.xyz").write_text(CO)
    script = (
        "import sys, qte.cli; sys.exit(qte.cli.main(['charges', 'in.xyz']) or 'mpi4py.MPI' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).returncode == 0


def test_closed_pipe_ends_the_command_quietly():
    Path("in.xyz").write_text(CO)
    reading, writing = os.pipe()
    os.close(reading)
    command = command_line("charges in.xyz")
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=60)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("command", ["", "charges", "scan", "fit-overlap", "info"])
def test_help_shows_examples_that_parse(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    examples = re.findall(
        r"(?m)^  (?:mpiexec -n \d+ )?qte ([^(\n]*)", capsys.readouterr().out.replace("\\\n", "")
    )
    assert examples
    for example in examples:
        assert "--help" in example or entry._parser().parse_args(shlex.split(example)).run


def test_info_names_the_build_with_and_without_mpi(monkeypatch, capsys):
    assert main(["info"]) == 0
    facts = {line[:12].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
    assert facts["OpenMP"].startswith("yes" if simd.OPENMP else "no")
    assert facts["vector path"].startswith(simd.INSTRUCTION_SETS[0])
    assert re.fullmatch(r"[\w ]+ [\d.]+", facts["MPI library"])
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert main(["info"]) == 0
    assert "MPI library  none" in capsys.readouterr().out


def test_fit_overlap_gives_the_exponents_of_the_paper(capsys):
    assert main(["fit-overlap", "C", "o"]) == main(["fit-overlap", "--zeta", "1.5", "--n", "1"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if not line.startswith("#")]
    np.testing.assert_allclose([float(row[3]) for row in rows], [1.036, 1.447, 1.5], atol=1e-3)
    assert main(["fit-overlap", "--n", "2"]) == 2
