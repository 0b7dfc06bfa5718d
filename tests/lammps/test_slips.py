"""Slips in an input, or in a call of `attach`, get a message that names them."""

import os
import zipfile

import pytest
from engines import lammps
from inputs import CHO, FILM, WORLD, box, reaxff, replacing, run, write

import qte
from qte.lammps.fix import saver
from qte.lammps.pair_traits import traits_of
from qte.lammps.setup import PairStyle, Setup

ATOMS, TYPES = box(FILM), ["C", "H", "O"]
ZERO = ATOMS + "pair_style zero 5\npair_coeff * *\n"
QTE = "fix q all qte qte+\n"


def without_qte(script):
    lmp = lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=WORLD)
    lmp.commands_string(script)
    return lmp


def attach(lmp, model="qeq", types=TYPES, **settings):
    return qte.lammps.attach(lmp, qte.Equilibrator(model, comm=WORLD, **settings), types)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (ZERO + "fix q all qte qeq potential 1", "needs a variable"),
        (ZERO + "fix q all qte qeq maxiter 1.5", "whole number"),
        (ZERO + "fix q all qte qeq types NULL NULL NULL", "no atom type has"),
        (ZERO + "fix q all qeq/reaxff 1 0 10", "too few arguments"),
        (ZERO + "fix q all qeq/reaxff 1 0 10 1e-6 reaxff", "pair style that is not there"),
        (ATOMS + reaxff() + "fix q all qtpie/reaxff 1 0 10 1e-6 reaxff named", "no exponent for type 3"),
        (ATOMS + "pair_style reaxff", "control file or NULL"),
        (ATOMS + "pair_style reaxff NULL mincap -1", "mincap must be a number"),
        (ATOMS + "pair_style reaxff NULL", "needs a pair_coeff|coeffs are not set"),
        (ATOMS + reaxff("NULL NULL NULL"), "names no element"),
        (ATOMS + "pair_style comb3", "polar_off or polar_on"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_slip_in_the_input(script, message):
    write("named", "C 0.2\nH 0.5\n")
    with replacing("", "qte") as lmp, pytest.raises(Exception, match=message):
        lmp.commands_string(script + "\nrun 0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: {"types": "CHO"}, "must be a list"),
        (lambda: {"model": "fragments"}, "molecule IDs"),
        (lambda: {"parameters": qte.ReaxFF(CHO)}, "whole force field"),
    ],
)
def test_a_slip_in_attach(arguments, message):
    with without_qte(ZERO) as lmp, pytest.raises(qte.InputError, match=message):
        attach(lmp, **arguments())


def test_comb3_needs_its_units():
    """LAMMPS itself refuses only the files that name their units."""
    with pytest.raises(qte.InputError, match="COMB3 needs `units metal`"):
        traits_of(Setup("real", [PairStyle("comb3")], [], [])).check()


def test_a_history_of_other_atoms_is_named():
    equilibrator = qte.Equilibrator("qte+", comm=WORLD)
    equilibrator.solve(FILM * (2, 1, 1))
    with without_qte(ZERO) as lmp, pytest.raises(UserWarning, match="atoms that LAMMPS has not"):
        qte.lammps.attach(lmp, equilibrator, TYPES)


@pytest.mark.parametrize(
    ("commands", "message"),
    [("run_style respa 2 2\nrun 1", "respa"), ("set atom 1 charge 1\nrun 0", "must be 0")],
)
def test_what_fix_external_cannot_follow(commands, message, no_compiler):
    with without_qte(ZERO) as lmp:
        with pytest.warns(UserWarning, match="without the compiled fix"):
            attach(lmp)
        with pytest.raises(qte.InputError, match=message):
            lmp.commands_string(commands)


def test_a_newer_restart_format_is_refused(monkeypatch):
    monkeypatch.setattr(saver, "VERSION", 99)
    run(ZERO + QTE + "run 0\nwrite_restart state").close()
    with run("read_restart state") as lmp, pytest.raises(Exception, match="format version 99"):
        lmp.command(QTE.strip())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: None, "before read_restart"),
        (lambda: os.truncate("state.qte", 100), "cannot read qte's history"),
        (lambda: zipfile.ZipFile("state.qte", "w").close(), "is unfinished"),
    ],
)
def test_side_files_that_cannot_serve(damage, message, monkeypatch):
    monkeypatch.setattr(saver, "MOST_BYTES_INSIDE", 0)
    run(ZERO + QTE + "run 0\nwrite_restart state").close()
    damage()
    with (without_qte if "before" in message else run)("read_restart state") as lmp:
        qte.lammps.load(lmp)
        with pytest.raises(Exception, match=message):
            lmp.command(QTE.strip())
