"""An error recommends only what can be done from where it is given, and doing that helps."""

import re
from pathlib import Path

import pytest
from ase import Atoms
from engines import SHARE
from inputs import NATIVE, box, reaxff

import qte
from qte.cli.entry import main

# This file has no minimum for three H in a row, though none is closer than in H₂.
FILE = SHARE / "potentials/ffield.ci-reax.CH"
ATOMS = Atoms("H3", [(5, 5, 5 + 0.7 * k) for k in range(3)], cell=[20, 20, 20])


def test_in_python():
    with pytest.raises(qte.UnstableSystemError, match=r"does it\. [^.]*QEq\(bounds=True\)$"):
        qte.Equilibrator("qte+", FILE).solve(ATOMS)
    qte.Equilibrator(qte.models.QEq(bounds=True), FILE).solve(ATOMS)
    with pytest.raises(qte.UnstableSystemError, match=r'Coulomb\(summation="exact"'):
        qte.Equilibrator("qeq", coulomb=qte.Coulomb("point")).solve(ATOMS)


def test_on_the_command_line(capsys):
    ATOMS.write("in.xyz")
    command = ["charges", "in.xyz", "--parameters", str(FILE)]
    assert main(command) == 1
    error = capsys.readouterr().err
    assert "=" not in error
    assert main(command + error[error.index("--") :].split()) == 0


def lmp(flags, fix):
    Path("in").write_text(box(ATOMS, "H") + reaxff("H", FILE) + f"{fix}\nrun 0\n")
    status = main(f"lmp {flags} -in in -log log -screen none -nocite".split())
    return status, "".join(re.findall(r"ERROR: (.*) \(", Path("log").read_text()))


def test_under_qte_lmp():
    status, error = lmp("--model qte+ --rate 100", f"fix q all {NATIVE}")
    assert status == 1
    assert lmp(error[error.index("--") :], f"fix q all {NATIVE}") == (0, "")


def test_in_the_fix():
    status, error = lmp("", "fix q all qte qte+")
    assert status == 1
    assert "--" not in error
    assert lmp("", error.split("`")[1].replace("group", "all")) == (0, "")
