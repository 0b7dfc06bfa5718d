"""ReaxFF as users meet it: under each charge model, in ASE, in files and pickles, and with bad input."""

import copy
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms, units
from ase.build import molecule
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGS
from engines import FORCE_FIELD, NATIVE, REAXFF, by_id, petn, start
from numpy.testing import assert_allclose
from reaxff_cases import KCAL, PLACES, POTENTIALS, evaluate, liquid, organic_slab, reaxff, shaken
from structures import doubled, labelled, tagged, wandering, with_arrays

import qte
from qte import InputError, models
from qte._run.inputs import Request
from qte.force_fields.reaxff.units import KCAL_PER_MOL
from qte.terms.model_term import WHOLE

ACKS2_FILE = POTENTIALS / "acks2_ff.water"
OVERLAP = qte.Overlap()
MODELS = {
    "qeq": "qeq",
    "bounds": models.QEq(bounds=True),
    "qte": "qte",
    "qte+": "qte+",
    "rate": models.QTEPlus(rate=10.0),
    "exqeq": models.ExQEq(2.0, 9.0),
    "qtpie": models.QTPIE(overlap=OVERLAP),
    "qeqr": models.QEqR(overlap=OVERLAP),
    "acks2": "acks2",
    "sqe": "sqe",
    "fragments": "fragments",
}


def water():
    atoms = labelled(tagged(liquid("H2O", 2, 3.1)))
    atoms.set_initial_charges(None)
    atoms.pbc = True, True, False
    return atoms


def at_charges(force_field, atoms, charges):
    charged = atoms.copy()
    charged.set_initial_charges(charges)
    return evaluate(force_field, charged)


def test_the_unit_is_that_of_ase():
    assert pytest.approx(KCAL, rel=1e-15) == KCAL_PER_MOL


def test_it_is_lammps_with_its_own_charges():
    atoms = petn(sheared=True)
    result = qte.Equilibrator("qeq", qte.ReaxFF(FORCE_FIELD), tolerance=1e-10).solve(atoms, forces=True)
    with start(atoms, f"{REAXFF}{NATIVE}\nrun 0 post no") as lmp:
        assert result.energy == pytest.approx(KCAL * lmp.get_thermo("pe"), abs=1e-7)
        assert_allclose(result.forces, KCAL * by_id(lmp, "f"), rtol=0, atol=1e-6)
        pressure = np.array([lmp.get_thermo(name) for name in ("pxx", "pyy", "pzz", "pyz", "pxz", "pxy")])
        assert_allclose(result.stress, -KCAL * pressure / lmp.extract_global("nktv2p"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_keeps_its_charges_and_adds_its_own_terms(name):
    force_field = qte.ReaxFF(ACKS2_FILE)
    whole, alone = (qte.Equilibrator(MODELS[name], given) for given in (force_field, ACKS2_FILE))
    for atoms in wandering(water()):
        result, expected = (eq.solve(atoms, forces=True, dt=0.5) for eq in (whole, alone))
        assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-9)
        assert result.energy == pytest.approx(sum(result.terms.values()), abs=1e-9)
        assert result.energy == pytest.approx(result.energies.sum(), abs=1e-9)
        fixed = at_charges(force_field, atoms, result.charges)
        added = {term: energy for term, energy in result.terms.items() if term not in fixed.terms}
        assert result.terms == pytest.approx(fixed.terms | added, abs=1e-9)
        assert added == pytest.approx({term: expected.terms[term] for term in added}, rel=2e-3)
        # ReaxFF's rounded units make the 0.2%, of a self energy of about 1 eV an atom.
        electrostatic = result.terms["coulomb"] + result.terms["self"] + sum(added.values())
        assert electrostatic == pytest.approx(expected.energy, abs=2e-3 * len(atoms))
        if not added:
            assert_allclose(result.forces, fixed.forces, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["qeq", "exqeq", "qtpie", "acks2", "sqe"])
@pytest.mark.parametrize("mirror", [None, qte.Mirror(-0.5)])
def test_virials_of_the_models_own_terms_add_up(name, mirror):
    run = qte.Equilibrator(MODELS[name], qte.ReaxFF(ACKS2_FILE), mirror=mirror)._run
    step = run.attempt(water(), Request(True, True))
    plain, by_atom = (step.model_tally(WHOLE, virial_by_atom=flag) for flag in (False, True))
    assert_allclose(by_atom.forces, plain.forces, rtol=0, atol=1e-12)
    assert_allclose(by_atom.virials.sum(axis=0).diagonal(), plain.virial.diagonal(), rtol=0, atol=1e-9)
    assert by_atom.virials[:, 0, 1].sum() == pytest.approx(plain.virial[0, 1], abs=1e-9)


def test_each_end_of_a_pair_has_half_its_virial():
    atoms = Atoms("OH", [(0, 0, 0), (0.5, 0.6, 0.7)])
    tally = qte.Equilibrator("qeq")._run.attempt(atoms, Request(True, True)).model_tally(WHOLE, True, True)
    assert_allclose(tally.virials, [np.outer(atoms.positions[1], tally.forces[1]) / 2] * 2, rtol=1e-12)


def test_another_coulomb_form_takes_the_place_of_reaxffs():
    force_field, atoms, coulomb = reaxff("ZnOH"), water(), qte.Coulomb("shielded", cutoff=12.0)
    result, charges_alone = (
        qte.Equilibrator("qeq", given, coulomb=coulomb).solve(atoms, forces=True)
        for given in (force_field, force_field.parameters)
    )
    neutral = evaluate(force_field, atoms)
    assert result.energy == pytest.approx(neutral.energy + charges_alone.energy, abs=1e-8)
    assert_allclose(result.forces, neutral.forces + charges_alone.forces, rtol=0, atol=1e-8)


def test_the_self_energy_takes_each_atoms_own_values():
    eq, atoms = qte.Equilibrator("qeq", reaxff("ZnOH")), molecule("H2O")
    usual, chi, hardness = eq.solve(atoms), np.array([9.0, 4.0, 3.0]), np.array([17.0, 20.0, 21.0])
    result = eq.solve(with_arrays(atoms, chi=chi, hardness=hardness))
    q = result.charges
    assert result.terms["self"] == pytest.approx(23.02 * KCAL * (chi @ q + hardness @ q**2 / 2))
    assert eq.solve(atoms).terms == pytest.approx(usual.terms, abs=1e-5)


@pytest.mark.parametrize("model", ["qeq", "qte+", "sqe"])
def test_a_mirrored_slab_is_half_the_doubled_one(model):
    atoms, tolerance = organic_slab(), None if model == "qte+" else 1e-10
    atoms.set_initial_charges(None)
    half, whole = (
        qte.Equilibrator(model, reaxff("rdx"), mirror=mirror, tolerance=tolerance).solve(given, forces=True)
        for mirror, given in ((qte.Mirror(), atoms), (None, doubled(atoms)))
    )
    assert half.energy == pytest.approx(whole.energy / 2, abs=1e-7)
    assert_allclose(half.forces[:-4], whole.forces[: len(atoms) - 4], rtol=0, atol=1e-7)


def test_a_trial_on_other_lists_leaves_the_terms_usable():
    eq, atoms = qte.Equilibrator("qeq", reaxff("ZnOH"), tolerance=1e-10), water()
    expected = eq.solve(atoms, forces=True)
    eq.solve(atoms[3:], remember=False)
    assert_allclose(eq.solve(atoms, forces=True).forces, expected.forces, rtol=0, atol=1e-8)


def test_ase_relaxes_a_molecule():
    atoms = molecule("H2O")
    atoms.calc = qte.ase.Calculator(qte.Equilibrator("qeq", reaxff("ZnOH")))
    assert BFGS(atoms, logfile=None).run(fmax=1e-3, steps=50)
    assert atoms.get_distance(0, 1) == pytest.approx(0.96, abs=0.02)
    assert atoms.get_potential_energies().sum() == pytest.approx(atoms.get_potential_energy())


def test_ase_conserves_energy():
    """What the forces conserve has the self energy in the units of the Coulomb energy."""
    atoms, eq = liquid("H2O", 3, 3.3), qte.Equilibrator("qeq", reaxff("ZnOH"))
    atoms.calc = qte.ase.Calculator(eq)
    dynamics, totals, own = VelocityVerlet(atoms, 0.05 * units.fs), [], []
    for _ in range(40):
        dynamics.run(10)
        totals.append(atoms.get_total_energy())
        own.append(eq.solve(atoms).terms["self"])
    conserved = np.array(totals) + (332.06371 / 14.4 / 23.02 - 1) * np.array(own)
    assert np.ptp(totals) < 0.01 * atoms.get_kinetic_energy()
    assert np.ptp(conserved) < 0.001 * atoms.get_kinetic_energy()


def test_it_needs_its_files_only_once():
    shutil.copy(POTENTIALS / "ffield.reax.lg", "ffield")
    Path("control").write_text("hbond_cutoff 3\n")
    force_field = qte.ReaxFF("ffield", control="control", lgvdw=True, enobonds=False)
    Path("ffield").unlink(), Path("control").unlink()
    eq, (first, second) = qte.Equilibrator("qte+", force_field), wandering(water(), frames=2)
    eq.solve(first)
    eq.save("run.qte")
    copies = qte.Equilibrator.load("run.qte"), pickle.loads(pickle.dumps(eq)), copy.deepcopy(eq)
    expected = eq.solve(second, forces=True)
    for other in copies:
        assert other.settings == eq.settings
        assert other._run.settings.force_field == force_field
        result = other.solve(second, forces=True)
        assert result.terms == pytest.approx(expected.terms, abs=1e-8)
        assert_allclose(result.forces, expected.forces, rtol=0, atol=1e-8)
    assert pickle.loads(pickle.dumps(force_field)) == force_field


def test_force_fields_compare_by_value():
    text = (POTENTIALS / "ffield.reax.cho").read_text()
    Path("retyped").write_text(text.replace("\n", " ! a remark\n\n").replace(".0000 ", ".0 "))
    Path("refitted").write_text(text.replace("-4.4628", "-4.4629"))
    Path("control").write_text("thb_cutoff 0.01")
    assert qte.ReaxFF("retyped") == reaxff("cho")
    for other in (
        qte.ReaxFF("refitted"),
        reaxff("cho", enobonds=False),
        reaxff("cho", control="control"),
        None,
    ):
        assert other != reaxff("cho")


def test_bad_arguments():
    path = POTENTIALS / "ffield.reax.cho"
    for arguments, message in [
        ({"path": "absent"}, "cannot read absent"),
        ({"path": None}, "by its path"),
        ({"path": POTENTIALS / "AlO.streitz"}, "a ReaxFF force field starts with"),
        ({"path": path, "control": "absent"}, "cannot read absent"),
        ({"path": path, "enobonds": "no"}, "enobonds must be True or False"),
        ({"path": path, "lgvdw": True}, "lgvdw is set"),
        ({"path": POTENTIALS / "ffield.reax.lg"}, "set lgvdw"),
    ]:
        with pytest.raises(InputError, match=message):
            qte.ReaxFF(**arguments)


def test_a_missing_element_is_named_and_loses_nothing():
    eq = qte.Equilibrator("qte+", reaxff("cho"))
    expected = eq.solve(shaken("H2O"))
    with pytest.raises(InputError, match="has no element N, only C H O"):
        eq.solve(shaken("NH3"))
    assert eq.solve(shaken("H2O")).energy == pytest.approx(expected.energy, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-4.4628", "NaN", r"line \d+: value 2 of this hydrogen bond entry"),
        (" 7.7719", "-7.7719", r"line \d+: the van der Waals energy of H with O"),
    ],
)
def test_a_faulty_entry_matters_only_when_it_is_used(old, new, message):
    text = (POTENTIALS / "ffield.reax.cho").read_text()
    assert old in text
    Path("ffield").write_text(text.replace(old, new))
    eq = qte.Equilibrator("qeq", qte.ReaxFF("ffield"))
    assert (
        eq.solve(shaken("CH4")).energy == qte.Equilibrator("qeq", reaxff("cho")).solve(shaken("CH4")).energy
    )
    with pytest.raises(InputError, match=message):
        eq.solve(shaken("CH3OH"))


def test_keywords_without_effect_draw_one_warning():
    Path("control").write_text("simulation_name water\nnsteps 10\n")
    eq = qte.Equilibrator("qeq", reaxff("cho", control="control"))
    with pytest.warns(UserWarning, match="no effect: simulation_name, nsteps"):
        eq.solve(shaken("H2O"))
    eq.solve(shaken("CH4"))


def test_the_manual_runs_and_names_every_term():
    page = (Path(__file__).parents[2] / "docs" / "force_fields.md").read_text(encoding="utf-8")
    shutil.copy(POTENTIALS / "ffield.reax.ZnOH", ".")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names := {})
    places = {name: int(place) for name, place in re.findall(r"^\| `(\w+)` \|.*\| (\d+) \| ", page, re.M)}
    assert places == PLACES
    assert places.keys() == names["eq"].solve(names["atoms"]).terms.keys()
