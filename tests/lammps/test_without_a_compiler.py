"""`attach` through `fix external` names what it cannot get right. test_attach.py has what it can."""

import pytest
from coupling import CO_AND_O
from engines import REAXFF, TYPES, attach, equilibrator, start
from numpy.testing import assert_allclose

import qte

pytestmark = [
    pytest.mark.usefixtures("no_compiler"),
    pytest.mark.filterwarnings("ignore:without the compiled"),
]


def test_the_route_is_named():
    with start(CO_AND_O) as lmp, pytest.warns(UserWarning, match="q stays 0.*cannot compile"):
        attach(lmp, "qeq")


@pytest.mark.parametrize(
    ("before", "after", "match"),
    [
        ("", "fix field all efield 0 0 1", "efield"),
        ("", "fix check all numdiff 1 1e-4", "numdiff"),
        ("", "compute mu all dipole", "dipole"),
        ("compute s all stress/atom NULL", "", "stress/atom"),
        ("fix hold all setforce 0 0 0", "", "after attach"),
        ("", "set atom 1 charge 1\nrun 0", "count twice"),
    ],
)
def test_what_would_go_wrong_is_refused(before, after, match):
    def set_up():
        attach(lmp, "qte+")
        lmp.commands_string(after)

    with start(CO_AND_O, REAXFF + before) as lmp, pytest.raises(qte.InputError, match=match):
        set_up()


def test_renumbered_atoms_are_refused_while_there_is_a_history():
    with start(CO_AND_O) as lmp:
        solver = equilibrator(lmp, "qte+")
        attached = qte.lammps.attach(lmp, solver, TYPES)
        with pytest.raises(qte.InputError, match="compress no"):
            lmp.commands_string("run 0\ngroup first id 1\ndelete_atoms group first\nrun 0")
        solver.reset()
        lmp.command("run 0")
        assert_allclose(attached.charges(), [0, 0], atol=1e-9)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_that_lammps_swallows_stops_the_run():
    def interrupted(*_):
        raise KeyboardInterrupt

    with start(CO_AND_O) as lmp:
        attach(lmp, "qeq")
        lmp.set_fix_external_callback("qte", interrupted)
        with pytest.raises(KeyboardInterrupt):
            lmp.command("run 50")
        assert lmp.extract_global("ntimestep") == 1


def test_a_missing_checkqeq_is_explained():
    with start(CO_AND_O, REAXFF.replace("checkqeq no", "")) as lmp:
        attach(lmp, "qeq")
        with pytest.raises(Exception, match="checkqeq no"):
            lmp.command("run 0")
