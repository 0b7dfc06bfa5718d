"""Starting charges, and atoms that come, go, or get other IDs."""

import numpy as np
import pytest
from engines import NO_FORCES, by_id
from inputs import APART, CHO, FILM, MOVING, box, charges, logged, reaxff, run, write
from numpy.testing import assert_allclose

import qte

START = box(APART) + reaxff()
MODELS = ["qte", "qte+", "qte+ rate 10"]
OLD_CHARGES = "set atom 1 charge -0.6123\nset atom 2*3 charge 0.2511\nset atom 4 charge 0.1101\n"
PULL = "group leaving id 3\n" + 10 * "displace_atoms leaving move 0 0 2\nrun 0\n"


def test_the_group_starts_from_zero_unless_told_to_keep():
    with run(START + OLD_CHARGES + "fix q all qte qte+\nrun 0\n" + PULL) as lmp:
        assert_allclose(by_id(lmp, "q")[2:], 0, atol=1e-12)
        assert "start from zero" in logged(lmp)
    with run(START + OLD_CHARGES + "fix q all qte qte+ start keep\nrun 0\n" + PULL) as lmp:
        assert_allclose(by_id(lmp, "q")[2:], [0.2511, 0.1101], atol=1e-12)
        assert "equilibrated" not in logged(lmp)


def test_equilibrated_charges_that_come_later_are_named():
    with run(START + "fix q all qte qte+\nrun 0\n" + OLD_CHARGES + "run 0") as lmp:
        assert "WARNING: qte: the starting charges look equilibrated" in logged(lmp)


@pytest.mark.parametrize("model", MODELS)
def test_set_counts_even_if_it_repeats_the_old_charge(model):
    ion = "set atom 4 charge -1\n"
    assert charges(START + ion + f"fix q all qte {model}\n" + ion + "run 0")[3] == pytest.approx(-1)
    later = f"fix q all qte {model}\n{ion}run 1\nset atom 4 charge 0\nrun 1 pre no"
    assert charges(START + later)[3] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_a_reused_id_is_a_new_atom(model):
    swap = "group old id 3 4\ndelete_atoms group old compress no\ncreate_atoms 2 single 30 8 30\nrun 0"
    q = charges(START + f"fix q all qte {model}\nrun 0\n" + swap)
    assert q[2] == pytest.approx(0, abs=1e-12)
    assert model == "qte" or q.sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_the_history_follows_renumbered_atoms(model):
    def by_place(renumbering):
        script = box(FILM) + reaxff() + f"fix q all qte {model}\nset atom 9 charge 1\n{MOVING}run 3\n"
        with run(f"{script}group g id 2\ndelete_atoms group g {renumbering}\nrun 3") as lmp:
            return by_id(lmp, "q")[np.argsort(by_id(lmp, "x")[:, 0])]

    assert_allclose(by_place("\nreset_atoms id sort yes"), by_place("compress no"), rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", [*MODELS, "qeq"])
def test_a_deposited_molecule_brings_its_charge(model):
    write(
        "ion",
        "ion\n\n2 atoms\n\nCoords\n\n1 0 0 0\n2 1 0 0\n\nTypes\n\n1 3\n2 2\n\nCharges\n\n1 -1.3\n2 0.3\n",
    )
    rain = "molecule m ion\nregion r block 8 9 30 31 30 31\nfix in all deposit 1 0 2 7 region r mol m\nrun 4"
    q = charges(START + f"fix q all qte {model}\n" + MOVING + rain)
    assert q.sum() == pytest.approx(-1)
    assert model == "qeq" or q[4:].sum() == pytest.approx(-1)


def test_the_history_follows_atoms_to_other_ranks():
    start = box(FILM) + NO_FORCES + "\nfix q all qte qte+ rate 0.01 tolerance 1e-10\n" + MOVING + "run 3\n"
    balanced = charges(start + "comm_style tiled\nfix b all balance 2 0.9 rcb\nrun 5")
    assert_allclose(balanced, charges(start + "run 5"), rtol=0, atol=1e-8)


def test_qeq_keeps_its_total_when_an_atom_with_an_old_charge_goes():
    gone = "run 0\ngroup g id 1\ndelete_atoms group g\nrun 0"
    assert charges(START + OLD_CHARGES + "fix q all qte qeq start keep\n" + gone).sum() == pytest.approx(
        0, abs=1e-9
    )
    assert charges(START + "fix q all qte qeq total_charge 1\n" + gone).sum() == pytest.approx(1)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_atoms_outside_the_group_act_as_frozen_ones(model):
    script = "set atom 9 charge 0.4\ngroup some id 1:8\n" + f"fix q some qte {model} tolerance 1e-7\nrun 0"
    atoms = FILM.copy()
    atoms.set_initial_charges([0] * 8 + [0.4, 0])
    atoms.arrays["frozen_charge"] = np.arange(10) >= 8
    expected = qte.Equilibrator(model, CHO, tolerance=1e-7).solve(atoms).charges
    assert_allclose(charges(box(FILM) + reaxff() + script), expected, rtol=0, atol=1e-7)


def test_a_warning_names_atoms_by_their_ids_and_comes_once():
    script = "fix q all qte qte+\nrun 0\nset atom 4 charge 4\nrun 0\nset atom 4 charge 5\nrun 0"
    with run(START + script) as lmp:
        assert "WARNING: qte: atom 4 (O) has a charge of 4.00 e" in logged(lmp)
        assert logged(lmp).count("has a charge of") == 1


def test_an_error_names_atoms_by_their_ids():
    script = (
        START
        + "fix q all qte qte+\nrun 0\nset atom 4 x 7 y 7 z 20 charge 1\ncreate_atoms 2 single 7 7 20\nrun 0"
    )
    with pytest.raises(Exception, match=r"qte: atoms 4 \(O\) and 5 \(H\) coincide"):
        run(script)
