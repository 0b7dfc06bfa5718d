"""The models' own options, as keywords of the fix and as flags of `qte lmp`."""

from pathlib import Path

import numpy as np
import pytest
from engines import by_id
from inputs import CHO, FILM, box, charges, reaxff, run
from numpy.testing import assert_allclose

import qte
from qte.cli.entry import main
from qte.models import SQE, ExQEq, QEq

START = box(FILM) + reaxff()
PAIRS = {"C-C": 1.0, "C-H": 2.0, "C-O": 0.5, "H-H": 3.0, "H-O": 0.1, "O-O": 1.0}
MODELS = {
    "sqe bond_hardness 0.01": SQE(bond_hardness=0.01),
    "sqe bond_hardness " + ",".join(f"{pair}={k}" for pair, k in PAIRS.items()): SQE(bond_hardness=PAIRS),
    "exqeq 5.5 8": ExQEq(5.5, 8),
    "exqeq h_hi 2 h_lo -1 axis z follow_surface yes": ExQEq(-1, 2, follow_surface=True),
}


@pytest.mark.parametrize("words", MODELS)
def test_keywords_give_the_charges_of_python(words):
    expected = qte.Equilibrator(MODELS[words], CHO, tolerance=1e-10).solve(FILM).charges
    assert_allclose(charges(START + f"fix q all qte {words} tolerance 1e-10\nrun 0"), expected, atol=1e-8)


def test_bounds_hold_a_charge_at_its_limit():
    pull = "variable pull atom -200*(id==7)\nfix q all qte qeq potential v_pull bounds {}\nrun 0"
    atoms = FILM.copy()
    atoms.arrays["external_potential"] = -200.0 * (np.arange(10) == 6)
    expected = qte.Equilibrator(QEq(bounds=True), CHO).solve(atoms).charges
    assert_allclose(charges(START + pull.format("yes")), expected, atol=1e-4)
    with run(START + pull.format("no")) as lmp:
        assert by_id(lmp, "q")[6] > 2 > expected[6]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("qeq bond_hardness 1", "bond_hardness belongs to sqe, not to qeq"),
        ("sqe bond_hardness 0", "positive"),
        ("sqe bond_hardness C-O=soft", "must be a number"),
        ("qte+ bounds yes", "bounds belongs to qeq"),
        ("qeq bounds 1", "yes"),
        ("exqeq", "fix ID group qte exqeq H_LO H_HI"),
        ("exqeq 8", "needs 2 values"),
        ("exqeq 8 5", "must be below"),
        ("exqeq 5 8 h_lo 4", "twice"),
    ],
)
def test_bad_options_are_refused(words, message):
    with pytest.raises(Exception, match=message):
        run(START + f"fix q all qte {words}")


def program(flags, script):
    """The charges and the log of `qte lmp`."""
    Path("in").write_text(START + script + "write_dump all custom out q modify sort id format float %.10f\n")
    assert main(f"lmp {flags} -in in -log log -screen none -nocite".split()) == 0
    return np.loadtxt("out", skiprows=9), Path("log").read_text()


@pytest.mark.parametrize(
    ("flags", "words", "meant", "dropped"),
    [
        ("--model sqe --bond-hardness 0.01", "qte+ rate 100 dt 1", "sqe bond_hardness 0.01", "rate, dt"),
        ("--model qeq --bounds", "exqeq 5.5 8", "qeq bounds yes", "h_lo, h_hi"),
        ("--model qte --rate 0.01 --dt 5", "sqe bond_hardness 2", "qte rate 0.01 dt 5", "bond_hardness"),
        ("--model qte --start keep", "qte+ rate 0.01", "qte rate 0.01 start keep", None),
    ],
)
def test_flags_prevail_and_drop_what_does_not_apply(flags, words, meant, dropped):
    script = "set atom 9 charge 0.3\nfix q all qte {}\nrun 0\nset atom 9 z 7.4\nrun 0\n"
    q, log = program(flags, script.format(words))
    assert_allclose(q, charges(START + script.format(meant)), rtol=0, atol=1e-8)
    assert f"does not apply to {meant.split()[0]}: {dropped}\n" in log if dropped else "drops" not in log
