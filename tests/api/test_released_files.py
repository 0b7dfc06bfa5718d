"""Files of 0.1.0 and 0.2.0 go on to the right charges. They stand for users' files: never renew them.

test_restart.py has two more restart files, and test_parameter_files.py the TOML file.
"""

import pickle
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import QTE, Dense, QTEPlus, at_rate, dense
from scipy.optimize import minimize
from small_files import charges
from structures import doubled, tagged

import qte

SAMPLES = Path(__file__).parents[1] / "samples"


def leaving(step):
    """A hydrogen leaves a molecule that stands on the plane z = 0. The files hold the steps 0 to 2."""
    return tagged(Atoms("AlOCH", [(0, 0, 0), (0.3, 0, 1.7), (0.2, 1.3, 2.3), (0.2, 1.5, 3.4 + 1.2 * step)]))


def parameters_of_0_1_0():
    """The built-in ones, whatever becomes of those."""
    return qte.Parameters.read(SAMPLES / "built-in-0.1.0.toml")


@pytest.mark.parametrize(
    ("name", "model", "seen"),
    [("qte", "qte implicit", lambda atoms: atoms), ("qte-plus-mirror", "qte+ implicit", doubled)],
)
def test_restart_file(name, model, seen):
    eq = qte.Equilibrator.load(SAMPLES / f"{name}-format-1.restart")
    reference = dense(model, parameters_of_0_1_0())
    expected = [reference.solve(seen(leaving(step)))[:4] for step in range(5)]
    for step in 3, 4:
        assert_allclose(eq.solve(leaving(step)).charges, expected[step], rtol=0, atol=1e-7)
    assert abs(dense(model, parameters_of_0_1_0()).solve(seen(leaving(3)))[:4] - expected[3]).max() > 1e-3


@pytest.mark.parametrize("breaks_off_again", [False, True])
def test_checkpoint_of_the_command(breaks_off_again, monkeypatch):
    monkeypatch.setattr(qte, "__version__", "99.0")
    shutil.copytree(SAMPLES / "checkpoint-0.1.0", ".", dirs_exist_ok=True)
    command = "in.xyz -o out.xyz --model qte+ --relaxation 5 --resume"
    assert charges(command.replace("5", "6")) == 1
    if breaks_off_again:
        Path("broken.xyz").write_text(Path("in.xyz").read_text() + "1\n\nH 0 0 zero\n")
        assert charges(command.replace("in.xyz", "broken.xyz") + " --checkpoint-every 0") == 1
    assert charges(command) == 0
    reference = dense("qte+ implicit", parameters_of_0_1_0())
    frames = ase.io.read("out.xyz", ":")
    assert len(frames) == 5
    for step, frame in enumerate(frames):
        assert_allclose(frame.get_charges(), reference.solve(leaving(step)), rtol=0, atol=1e-6)


PARAMETERS_OF_0_2_0 = qte.Parameters.read(SAMPLES / "built-in-0.2.0.toml")
FEMTOSECONDS = [100.0, 0.25, 1.0, 0.5, 2.0]  # before each step of `leaving`
LIMITS = {"Al": (-1, 0.3), "O": (-0.35, 1), "C": (-1, 1), "H": (-1, 1)}


@pytest.mark.parametrize(("name", "model"), [("qte", QTE), ("qte-plus", QTEPlus)])
def test_restart_file_at_a_rate(name, model):
    """The rate is 0.05 e/(V fs)."""
    eq = qte.Equilibrator.load(SAMPLES / "restarts-0.2.0" / f"{name}-rate.restart")
    reference = model(PARAMETERS_OF_0_2_0)
    expected = [at_rate(reference, leaving(step), 0.05, dt) for step, dt in enumerate(FEMTOSECONDS)]
    for step in 3, 4:
        charges = eq.solve(leaving(step), dt=FEMTOSECONDS[step]).charges
        assert_allclose(charges, expected[step], rtol=0, atol=1e-7)
    assert abs(at_rate(model(PARAMETERS_OF_0_2_0), leaving(3), 0.05, 0.5) - expected[3]).max() > 1e-3


def test_restart_file_with_bounds():
    eq = qte.Equilibrator.load(SAMPLES / "restarts-0.2.0" / "qeq-bounds.restart")
    for step in 3, 4:
        chi, hardness = Dense(PARAMETERS_OF_0_2_0).quadratic(leaving(step))
        expected = minimize(
            lambda q, chi=chi, hardness=hardness: (chi @ q + q @ hardness @ q / 2, chi + hardness @ q),
            np.zeros(4),
            jac=True,
            method="SLSQP",
            bounds=list(LIMITS.values()),
            constraints={"type": "eq", "fun": np.sum, "jac": np.ones_like},
            options={"ftol": 1e-15},
        ).x
        charges = eq.solve(leaving(step)).charges
        assert_allclose(charges, expected, rtol=0, atol=1e-6)
        assert np.isin(charges, list(LIMITS.values())).any()


def test_checkpoint_of_the_command_at_a_rate():
    """0.2.0 broke off after two frames."""
    shutil.copytree(SAMPLES / "checkpoint-0.2.0", ".", dirs_exist_ok=True)
    shutil.copy(SAMPLES / "checkpoint-0.1.0" / "in.xyz", ".")
    written = ase.io.read("out.xyz.partial/output", ":", format="extxyz")
    assert charges("in.xyz -o out.xyz --model qte+ --rate 0.05 --dt 2 --tolerance 1e-9 --resume") == 0
    frames = ase.io.read("out.xyz", ":")
    assert (len(written), len(frames)) == (2, 5)
    reference = QTEPlus(PARAMETERS_OF_0_2_0)
    for step, frame in enumerate(frames):
        expected = at_rate(reference, leaving(step), 0.05, 2)
        assert_allclose(frame.get_charges(), expected, rtol=0, atol=1e-6)


def test_the_class_that_a_pickle_of_0_2_0_names_is_still_found():
    starts = pickle.loads(b"cqte._run.doubts\nStarts\n.")
    assert len(starts._fields) == 5
