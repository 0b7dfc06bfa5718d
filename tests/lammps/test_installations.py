"""What is said of a LAMMPS that qte cannot use. scripts/check-installs tries real ones."""

import shutil
import subprocess
from pathlib import Path

import pytest
from engines import SHARE
from test_program import START, launch

from qte.lammps.compiled import compiler, views

HEADERS = SHARE.parent.parent / "include/lammps"
HELP = """Large-scale Atomic/Molecular Massively Parallel Simulator - 29 Aug 2024 - Update 2
MPI v1.0: LAMMPS MPI STUBS for LAMMPS version 29 Aug 2024
sizeof(imageint): 32-bit
sizeof(tagint):   32-bit
sizeof(bigint):   64-bit
Installed packages:

MANYBODY PLUGIN REAXFF
"""


def stand_in(text):
    """The variables for a program that prints this help, and has no headers."""
    Path("other").write_text(f"#!/bin/sh\ncat <<END\n{text}END\n")
    Path("other").chmod(0o755)
    return {"QTE_LAMMPS_PROGRAM": "./other", "XDG_CACHE_HOME": str(Path.cwd())}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("29 Aug 2024", "2 Aug 2023", "LAMMPS 2 Aug 2023 is too old: qte needs that of 29 Aug 2024 or later"),
        ("tagint):   32", "tagint):   64", "tagint of 64 bits"),
        ("PLUGIN", "QEQ", "lacks the PLUGIN package"),
        ("Simulator", "Stimulator", "does not print LAMMPS's help"),
        ("", "", "headers-20240829-2 'lammps>=2024.8.29,<2024.8.29.3'`"),
        ("29 Aug 2024", "1 Sep 2031", "Set QTE_LAMMPS_INCLUDE"),
    ],
)
def test_a_program_is_refused_by_name(old, new, message):
    done = launch("qte lmp --plugin", **stand_in(HELP.replace(old, new)))
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr


def test_info_says_what_can_be_built():
    found = launch("qte info", **stand_in(HELP)).stdout
    assert "liblammps    LAMMPS 22 Jul 2025 with " in found
    assert "the fix      can be built by `qte lmp --build`" in found
    assert "lmp          LAMMPS 29 Aug 2024 with no MPI" in found
    assert "the plugin   cannot be built: the fix needs LAMMPS's headers" in found


def test_the_compilers_errors_are_cut_to_one_line(tmp_path):
    Path("fix.h").touch()
    done = launch("qte lmp --build", XDG_CACHE_HOME=str(tmp_path), QTE_LAMMPS_INCLUDE=str(tmp_path))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No such file" in done.stderr
    assert "pip install" in done.stderr


def test_headers_of_another_layout_are_refused_and_leave_nothing_behind(tmp_path):
    """With one more virtual function, LAMMPS would call the wrong methods of qte's fix."""
    header = shutil.copytree(HEADERS, tmp_path / "headers") / "fix.h"
    declaration = "virtual int setmask() = 0;"
    header.write_text(header.read_text().replace(declaration, "virtual void added() {}" + declaration))
    variables = {"XDG_CACHE_HOME": str(tmp_path), "QTE_LAMMPS_INCLUDE": str(header.parent)}
    done = launch("qte lmp --model qeq", START, **variables)
    assert (done.returncode, "Created" in done.stdout) == (1, False)
    assert "the class Fix differs from its header" in done.stderr
    assert not list(tmp_path.glob("qte/*.so"))


def test_the_two_languages_cannot_disagree_about_the_view():
    checks = "".join(part + ";" for part in views.assertions().split(";") if "(View" in part)
    header = (compiler.FOLDER / "view.h").read_text()

    def errors(text):
        command = ["c++", "-fsyntax-only", "-xc++", "-"]
        return subprocess.run(
            command, input=f"#include <cstddef>\n{text}{checks}", capture_output=True, text=True
        )

    assert errors(header).returncode == 0
    assert "offsetof(View, x)" in errors(header.replace("*x, *f", "*f, *x")).stderr
