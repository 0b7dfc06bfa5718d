"""Ions: in flight, on a grounded target, and when they leave again."""

import numpy as np
import pytest
from engines import MPI, by_id
from inputs import FILM, box, charges, logged, reaxff, run
from numpy.testing import assert_allclose

START = box(FILM) + reaxff()
LANDED = "set atom 9 charge 1\ntimestep 0.25\n"
FLYING = "create_atoms 3 single 6 6 25\nset atom 11 charge 1\n"
MODELS = ["qeq", "qeq bounds yes", "exqeq 6 9", "qtpie", "qte", "qte+", "qte+ rate 100", "sqe"]


@pytest.mark.parametrize("model", MODELS)
def test_the_charge_decays_and_the_heat_pays_for_it(model):
    """The atoms stand still, so the drain alone changes the energy."""
    with run(START + f"fix q all qte {model} drain 4 tolerance 1e-7\n{LANDED}run 0") as lmp:
        before = np.array([lmp.get_thermo(name) for name in ("pe", "econserve")])
        lmp.command("run 24")
        assert by_id(lmp, "q").sum() == pytest.approx(np.exp(-6 / 4), abs=1e-9)
        drained, kept = [lmp.get_thermo(name) for name in ("pe", "econserve")] - before
        assert drained < -40
        assert abs(kept) < 0.6  # kcal/mol; ReaxFF's self energy is in a unit that is 0.2% off
        lmp.commands_string("timestep 10\nrun 7")
        assert by_id(lmp, "q").sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("model", ["qte", "qte+ rate 100", "sqe"])
def test_an_ion_keeps_its_charge_in_flight(model):
    assert charges(START + f"fix q all qte {model} drain 1\n{FLYING}run 20")[10] == pytest.approx(1)


@pytest.mark.parametrize("model", ["qeq", "qte+ rate 1", "sqe"])
def test_a_drain_goes_on_through_pieces_and_a_restart(model):
    def ends(lmp):
        return [*by_id(lmp, "q"), lmp.extract_fix("q", 0, 0)]

    fix, moving = f"fix q all qte {model} drain 4 tolerance 1e-10\n", "fix move all nve\n"
    with run(START + fix + LANDED + moving + "run 12") as lmp:
        expected = ends(lmp)
    run(START + fix + LANDED + moving + "run 3\nrun 0\nrun 4\nwrite_restart state").close()
    with run("read_restart state\n" + reaxff() + fix + moving + "run 5", comm=MPI.COMM_SELF) as lmp:
        assert_allclose(ends(lmp), expected, rtol=0, atol=1e-6)


def test_a_minimiser_drains_nothing():
    script = f"fix q all qte qeq drain 1\n{LANDED}minimize 0 0 5 20"
    assert charges(START + script).sum() == pytest.approx(1)


def test_a_net_charge_that_belongs_to_no_atom_drains_too():
    script = "set group all charge 0.0123\nfix q all qte qeq start keep drain 2\ntimestep 1\nrun 2"
    assert charges(START + script).sum() == pytest.approx(0.123 / np.e)


@pytest.mark.parametrize("model", ["qte+ rate 100", "sqe"])
@pytest.mark.parametrize("drain", ["", "drain 1"])
def test_without_a_drain_an_ion_leaves_with_its_old_charge_and_a_warning(model, drain):
    x, y, z = FILM.positions[9]
    lands = f"run 10\nset atom 11 x {x} y {y} z {z + 1.4}\nrun 20\n"
    leaves = "group ion id 11\n" + 8 * "displace_atoms ion move 0 0 2\nrun 0\n"
    with run(START + f"fix q all qte {model} {drain}\n" + FLYING + lands) as lmp:
        assert "WARNING: qte" not in logged(lmp)
        lmp.commands_string(leaves)
        assert by_id(lmp, "q")[10] == pytest.approx(0 if drain else 1, abs=1e-5)
        assert logged(lmp).count("left with its old charge") == logged(lmp).count("`drain T`") == (not drain)


@pytest.mark.parametrize("model", ["qeq", "qte+ rate 100", "sqe"])
def test_the_same_lines_give_the_same_ion_in_every_pass(model):
    impact = FLYING + f"fix q all qte {model}\nrun 0\n"
    with run(START + impact) as lmp:
        first = by_id(lmp, "q")
        lmp.commands_string(
            "group ion id 11\ndelete_atoms group ion compress no\nrun 0\nwrite_restart target\nclear"
        )
        lmp.commands_string("read_restart target\n" + reaxff() + impact)
        assert first.sum() == pytest.approx(1)
        assert_allclose(by_id(lmp, "q"), first, rtol=0, atol=2e-3)
        assert "WARNING: qte" not in logged(lmp)


def test_an_ion_among_other_atoms_is_not_set_to_zero_in_silence():
    with run(START + LANDED + "fix q all qte qte+\nrun 0") as lmp:
        assert by_id(lmp, "q").sum() == pytest.approx(0, abs=1e-9)
        assert "1 of the atoms look like ions" in logged(lmp)


@pytest.mark.parametrize(
    ("words", "message"), [("drain 0", "positive"), ("drain 1 total_charge 1", "excludes")]
)
def test_a_bad_drain_is_refused(words, message):
    with pytest.raises(Exception, match=message):
        run(START + f"fix q all qte qeq {words}")
