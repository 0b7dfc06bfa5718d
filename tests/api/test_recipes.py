"""The code of docs/extending.md does what the page says."""

import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from ase import Atoms
from ase.neighborlist import neighbor_list
from numpy.testing import assert_allclose

import qte
from qte._run.settings import FORCE_FIELDS, MODELS

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text(encoding="utf-8")
PLACES = [(1, 1, 0), (2.1, 1.2, 0.6), (0.3, 1.5, 1.1), (5.6, 0.8, 1.5)]  # one on z = 0, one across the edge
ATOMS = Atoms("COHH", PLACES, cell=(6, 6, 12), pbc=(True, True, False))


@pytest.fixture
def added(monkeypatch):
    """All names of the page's modules, which are imported and listed as it says."""
    names = ModuleType("added")
    for code, path in re.findall(r"```py\n(# (\S+)\.py\n.*?)```", PAGE, re.DOTALL):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))
        vars(names).update(vars(module))
    monkeypatch.setitem(MODELS, "restrained", names.Restrained)
    monkeypatch.setitem(FORCE_FIELDS, "soft_spheres", names.SoftSpheres)
    return names


def repulsion(atoms):
    return 10 * ((1 - neighbor_list("d", atoms, 2.0) / 2) ** 4).sum()


def test_the_model_is_qeq_with_harder_atoms(added, tmp_path):
    harder = ATOMS.copy()
    harder.arrays["hardness"] = qte.Parameters.default().column("hardness", list(ATOMS.symbols)) + 2
    expected = qte.Equilibrator("qeq", tolerance=1e-10).solve(harder, forces=True)
    qte.Equilibrator("restrained", tolerance=1e-10).save(tmp_path / "run")
    found = qte.Equilibrator.load(tmp_path / "run").solve(ATOMS, forces=True)
    assert_allclose(found.charges, expected.charges, atol=1e-9)
    assert_allclose(found.forces, expected.forces, atol=1e-8)
    assert found.energy == pytest.approx(expected.energy, abs=1e-9)


@pytest.mark.parametrize("mirror", [None, qte.Mirror()], ids=["plain", "mirror"])
def test_the_force_field_has_the_term_and_its_gradient(added, mirror, tmp_path):
    force_field = added.SoftSpheres(qte.Parameters.default())
    qte.Equilibrator("qeq", force_field, mirror=mirror, tolerance=1e-11).save(tmp_path / "run")
    eq, images = qte.Equilibrator.load(tmp_path / "run"), ATOMS[1:]
    images.positions[:, 2] *= -1
    expected = repulsion(ATOMS + images) / 2 if mirror else repulsion(ATOMS)
    result = eq.solve(ATOMS, forces=True)
    assert result.energy - qte.Equilibrator("qeq", mirror=mirror).solve(ATOMS).energy == pytest.approx(
        expected
    )

    step = 1e-5 * np.random.default_rng(0).normal(size=(4, 3))
    step[0, 2] = 0
    ahead, behind = ATOMS.copy(), ATOMS.copy()
    ahead.positions += step
    behind.positions -= step
    change = (eq.solve(ahead).energy - eq.solve(behind).energy) / 2
    assert change == pytest.approx(-(result.forces * step).sum(), rel=1e-6)


def test_lammps_gets_the_model_and_the_term(added, monkeypatch, tmp_path):
    pytest.importorskip("lammps")
    from inputs import CHO, FILM, box, reaxff, run

    monkeypatch.chdir(tmp_path)
    expected = qte.Equilibrator("restrained", qte.ReaxFF(CHO)).solve(FILM).energy + repulsion(FILM)
    terms = qte.ReaxFF.terms
    monkeypatch.setattr(qte.ReaxFF, "terms", lambda *given: [*terms(*given), added.Repulsion(given[1])])
    with run(box(FILM) + reaxff() + "fix q all qte restrained\nrun 0", pair="qte") as lmp:
        assert lmp.get_thermo("pe") * 0.04336410390059322 == pytest.approx(expected, abs=1e-5)
