"""Atoms of one element that differ: by a label, or by a χ and a hardness of their own."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import ALL_MODELS, dense, equilibrator
from structures import rattled, rocksalt, with_arrays

import qte

BUILT_IN = qte.Parameters.default()
PLACES = [(0, 0, 0), (0, 0.2, 1.3), (0.3, 1.4, 0), (1.4, 1.2, 0.9)]
ODD = {**BUILT_IN["O"], "chi": 7.0, "hardness": 15.0}
WITH_LABEL = qte.Parameters({"C": BUILT_IN["C"], "O": BUILT_IN["O"], "Ow": {"element": "O", **ODD}})
MOLECULE = with_arrays(Atoms("COOC", PLACES), fragment=[1, 2, 1, 2])
KINDS = ["C", "O", "Ow", ""]


def test_label_acts_as_an_element_with_its_parameters():
    as_nitrogen = qte.Parameters({"C": BUILT_IN["C"], "O": BUILT_IN["O"], "N": ODD})
    expected = qte.Equilibrator("qte+", as_nitrogen).solve(Atoms("CONC", PLACES)).charges
    for atoms in with_arrays(MOLECULE, kind=KINDS), qte.System(["C", "O", "Ow", "C"], PLACES):
        assert_allclose(qte.Equilibrator("qte+", WITH_LABEL).solve(atoms).charges, expected, atol=1e-12)


@pytest.mark.parametrize("model", [name for name in ALL_MODELS if name not in ("acks2", "sqe")])
def test_values_for_each_atom_act_as_a_label(model):
    own = {key: WITH_LABEL.column(key, ["C", "O", "Ow", "C"]) for key in ("chi", "hardness")}
    by_label = equilibrator(model, WITH_LABEL).solve(with_arrays(MOLECULE, kind=KINDS), forces=True)
    by_atom = equilibrator(model).solve(with_arrays(MOLECULE, **own), forces=True)
    assert_allclose(by_atom.charges, by_label.charges, atol=1e-9)
    assert_allclose(by_atom.forces, by_label.forces, atol=1e-8)
    assert abs(by_atom.charges - equilibrator(model).solve(MOLECULE).charges).max() > 0.01


def test_labels_survive_files():
    WITH_LABEL.write("labels.toml")
    eq, atoms = qte.Equilibrator("qte", "labels.toml"), with_arrays(MOLECULE, kind=KINDS)
    first = eq.solve(atoms)
    eq.save("run")
    again = qte.Equilibrator.load("run").solve(atoms)
    assert qte.Parameters.read("labels.toml") == WITH_LABEL
    assert again.iterations == 0 < first.iterations


@pytest.mark.parametrize(
    ("kinds", "message"), [(["C", "O", "Ox", "C"], "labels Ow"), (["Ow"] * 4, "is C, but")]
)
def test_wrong_label(kinds, message):
    with pytest.raises(qte.InputError, match=message):
        qte.Equilibrator("qeq", WITH_LABEL).solve(with_arrays(MOLECULE, kind=kinds))


def test_kinds_without_labels_are_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="no labels"):
        qte.Equilibrator("qeq").solve(with_arrays(MOLECULE, kind=KINDS))


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0])
def test_bad_hardness_names_the_atom(value):
    with pytest.raises(qte.InputError, match=r"hardness of atom 2 \(O\)"):
        qte.Equilibrator("qeq").solve(qte.System(["C", "O"], PLACES[:2], hardness=[10, value]))


def dense_charges(atoms):
    chi, hardness = dense("qeq").quadratic(atoms)
    hardness += np.diag(atoms.arrays["hardness"] - BUILT_IN.column("hardness", list(atoms.symbols)))
    ones = np.ones((1, len(chi)))
    bordered = np.block([[hardness, ones.T], [ones, 0]])
    return np.linalg.solve(bordered, [*-atoms.arrays["chi"], 0])[:-1], hardness


def test_values_change_at_every_call_without_a_rebuild():
    rng, atoms = np.random.default_rng(0), rattled(rocksalt((4, 2, 2)))
    atoms.calc = qte.ase.Calculator(eq := equilibrator("qeq"))
    for _ in range(4):
        atoms.set_array("chi", rng.uniform(3, 8, len(atoms)))
        atoms.set_array("hardness", rng.uniform(10, 20, len(atoms)))
        charges, hardness = dense_charges(atoms)
        assert_allclose(atoms.get_charges(), charges, atol=1e-7)
        assert_allclose(eq.matrices(atoms).hardness.toarray(), hardness, atol=1e-7)
    del atoms.arrays["chi"], atoms.arrays["hardness"]
    assert_allclose(atoms.get_charges(), dense("qeq").solve(atoms), atol=1e-7)
    assert eq.profile["rebuilds"] == 1


def test_a_hardness_that_falls_too_low_is_noticed():
    eq = qte.Equilibrator("qeq")
    eq.solve(qte.System(["O", "O"], PLACES[:2], hardness=[15, 15]))
    with pytest.raises(qte.UnstableSystemError):
        eq.solve(qte.System(["O", "O"], PLACES[:2], hardness=[2, 2]))


@pytest.mark.parametrize(
    ("chi", "message"), [([1, np.inf], r"chi of atom 2 \(O\)"), ([1], r"atom 2 \(O\) has no chi")]
)
def test_bad_chi_names_the_atom(chi, message):
    with pytest.raises(qte.InputError, match=message):
        qte.Equilibrator("qeq").solve(qte.System(["C", "O"], PLACES[:2], chi=chi))
