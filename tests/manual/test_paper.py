"""The paper's qualitative claims, in coarse versions of the runs of scripts/paper.py."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from numpy.testing import assert_allclose

sys.path.append(str(Path(__file__).parents[2] / "scripts"))
from reproduction import cost, slabs, surfaces
from reproduction.study import Study, wheel_file

CASES = surfaces.cases()
responses = cache(slabs.responses)


@cache
def scanned(name):
    force_field = Study(Path()).force_field_for(CASES[name].atoms.get_chemical_symbols())
    return surfaces.run_scan(CASES[name], force_field, step=3)


@pytest.mark.parametrize("name", ["al_aln", "n2_aln", "c_o"])
def test_only_qte_plus_is_neutral_both_before_and_after(name):
    found = scanned(name)
    net = {model: np.abs(charges.sum(axis=1)) for model, charges in found.charges.items()}
    assert net["QEq"][0] > 0.01
    assert net["QTE"][0] < 1e-9 < 0.01 < net["QTE"][-1]
    assert net["QTE+"][[0, -1]].max() < 1e-9
    for model in "QTE", "QTE+":
        assert_allclose(found.charges[model][found.turn], found.charges["QEq"][found.turn], atol=0.002)


def test_qtpie_neutralises_two_atoms_but_not_an_atom_and_a_surface():
    assert abs(scanned("c_o").charges["QTPIE"][0, 0]) < 1e-4
    assert abs(scanned("al_aln").charges["QTPIE"][0, 0]) > 0.01


def test_exqeq_suits_atoms_but_not_molecules():
    atom, molecule = scanned("al_aln"), scanned("n2_aln")
    assert atom.charges["exQEq"][0, 0] == 0
    assert_allclose(atom.charges["exQEq"][atom.turn], atom.charges["QEq"][atom.turn], atol=1e-4)
    assert np.abs(molecule.charges["exQEq"] - molecule.charges["QEq"])[molecule.turn].max() > 1e-3


def test_the_page_s_verdicts_follow_the_numbers():
    found = scanned("c_o")
    assert all(claim.holds for claim in surfaces.claims("c_o", "", found) if "QTE+" in claim.statement)
    swapped = type(found)(found.offsets, found.labels, found.charges | {"QTE+": found.charges["QTE"]})
    assert not all(claim.holds for claim in surfaces.claims("c_o", "", swapped) if "QTE+" in claim.statement)


def test_qeq_and_qte_make_a_conductor_of_a_slab():
    found = responses("TiN", "exact")
    for model in "QEq", "QTE":
        upper_half = found[model].charges[len(found[model].charges) // 2 + 1 :].sum()
        assert upper_half == pytest.approx(slabs.FIELD / (4 * np.pi * 14.399645), rel=0.02)  # σ = ε₀ F
        assert found[model].screening() == pytest.approx(1, abs=0.01)
    assert abs(found["QTPIE"].screening()) < 0.2


def test_a_cutoff_spreads_the_induced_charge_through_the_slab():
    exact, tapered = (responses("TiN", summation)["QEq"].charges for summation in ("exact", "taper"))
    assert abs(exact[5]) < 0.01 * abs(exact[0])
    assert abs(tapered[5]) > 0.1 * abs(tapered[0])


def test_a_file_with_aluminium_serves_the_cases_with_aluminium_nitride(monkeypatch):
    """The wheel's Zr stands in for Al."""
    Path("ffield.comb3").write_text(wheel_file().read_text().replace("Zr", "Al"))
    study = Study(Path(), Path("ffield.comb3"))
    found = surfaces.run_scan(CASES["al_aln"], study.force_field_for(["Al", "N"]), step=6)
    assert abs(found.charges["QEq"][0, 0] - scanned("al_aln").charges["QEq"][0, 0]) > 0.01

    slab = cost.make_slab(study)
    assert slab.get_chemical_formula() == "Al672N672"
    monkeypatch.setattr(cost, "make_slab", lambda _: bulk("AlN", "rocksalt", a=4.6, cubic=True).repeat(2))
    monkeypatch.setattr(cost, "TURN", 2)
    costs = cost.measure(study, *cost.RUNS["tfMC"], seconds=0)
    assert all(found.steps == 2 and found.iterations > 0 for found in costs.values())
