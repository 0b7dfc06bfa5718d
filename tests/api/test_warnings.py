"""What a solve warns of, and the total charge that `atoms.info` states."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import dense, equilibrator
from structures import dimer, tagged, water, with_arrays

import qte
from qte.errors import renumber_atoms

pytestmark = pytest.mark.filterwarnings("error")


def stating(atoms, **info):
    atoms.info.update(info)
    return atoms


def test_absurd_charge():
    qte.Equilibrator("qeq", coulomb=qte.Coulomb("slater", "cut")).solve(dimer("LiF", 1.56))
    with pytest.warns(UserWarning, match=r"atom 1 \(Li\) has a charge of 6.25 e") as caught:
        qte.Equilibrator("qeq", coulomb=qte.Coulomb("point", "cut")).solve(dimer("LiF", 1.56))
    assert caught[0].filename == __file__


def test_every_warning_is_issued_by_the_one_function_that_makes_it_a_qte_warning():
    package, issuers = Path(qte.__file__).parent, set()
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_import = isinstance(node, ast.ImportFrom) and node.module == "warnings"
            if is_import or (
                isinstance(node, ast.Attribute) and ast.unparse(node).startswith("warnings.warn")
            ):
                issuers.add(path.relative_to(package).as_posix())
    assert issuers == {"errors.py"}
    with pytest.warns(qte.QteWarning, match="no setting") as caught:
        qte.Equilibrator("qeq").colour = "red"
    assert isinstance(caught[0].message, UserWarning)
    assert caught[0].message.kind == str(caught[0].message)
    assert caught[0].filename == __file__


def test_kind_and_tags_are_data_that_survive_a_pickle():
    eq, found = qte.Equilibrator("qeq", coulomb=qte.Coulomb("point", "cut")), []
    for distance, tags in (1.56, [7, 8]), (1.6, [12, 13]):
        with pytest.raises(qte.QteWarning) as caught:
            eq.solve(with_arrays(dimer("LiF", distance), id=tags))
        found.append(pickle.loads(pickle.dumps(caught.value)))
        assert found[-1].tags[0] in tags
    assert found[0].kind == found[1].kind
    assert str(found[0]) != str(found[1])

    with pytest.raises(qte.InputError) as caught:
        eq.solve(with_arrays(dimer("CO", 0.0), id=[5, 9]))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.tags == (5, 9)
    renumber_atoms(error, [9, 2])
    assert str(error).startswith("atoms 9 (C) and 2 (O) coincide")


def test_a_frozen_charge_is_the_user_s_choice():
    ion = with_arrays(dimer("TiO", 8.0, [4, 0]), frozen_charge=[True, False])
    assert qte.Equilibrator("qeq").solve(ion).charges[0] == 4


def test_late_taper_is_warned_of_once_and_only_where_it_acts():
    eq = qte.Equilibrator("qeq", coulomb=qte.Coulomb(taper_start=3.0))
    with pytest.warns(UserWarning, match="taper starts at 3"):
        eq.solve(water())
    eq.solve(water())
    qte.Equilibrator("qeq", coulomb=qte.Coulomb(summation="cut", taper_start=3.0)).solve(water())


@pytest.mark.parametrize(
    "info", [{"charge": -1}, {"total_charge": np.float32(-1)}, {"Charge": "-1"}], ids=str
)
def test_charge_in_info_is_the_total(info):
    expected = dense("qeq").solve(with_arrays(water(), initial_charges=[-1.0, 0, 0]))
    assert_allclose(equilibrator("qeq").solve(stating(water(), **info)).charges, expected, atol=1e-7)


@pytest.mark.parametrize("model", ["qte", "qte+", "acks2", "sqe"])
def test_charge_in_info_is_spread_by_the_local_models(model):
    with pytest.warns(UserWarning, match="added to every free atom"):
        assert equilibrator(model).solve(stating(water(), charge=1)).total_charge == pytest.approx(1)


@pytest.mark.parametrize(
    ("model", "settings", "arrays", "total"),
    [
        ("qeq", {"total_charge": 0}, {}, 0),
        ("qeq", {}, {"initial_charges": [0.5, 0, 0]}, 0.5),
        ("fragments", {}, {"fragment": [1, 1, 1]}, 0),
    ],
)
def test_charge_in_info_that_is_overruled(model, settings, arrays, total):
    with pytest.warns(UserWarning, match="atoms.info is not used"):
        result = equilibrator(model, **settings).solve(stating(with_arrays(water(), **arrays), charge=1))
    assert result.total_charge == pytest.approx(total, abs=1e-10)


@pytest.mark.parametrize("info", [{"charge": np.nan}, {"charge": 1, "total_charge": 0}], ids=str)
def test_bad_charge_in_info(info):
    with pytest.raises(qte.InputError, match=r"atoms\.info"):
        qte.Equilibrator("qeq").solve(stating(water(), **info))


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
@pytest.mark.parametrize("model", ["qte", "qte+"])
def test_starting_charges_that_come_too_late(model, order):
    eq, atoms = equilibrator(model), tagged(water())
    for _ in range(2):  # handing the result back is no news
        atoms.set_initial_charges(eq.solve(atoms).charges)
    atoms.set_initial_charges([1, 0, 0])
    with pytest.warns(UserWarning, match="starting charges.*not used"):
        eq.solve(atoms[order])
    eq.reset()
    assert eq.solve(atoms).total_charge == pytest.approx(1)
