"""COMB3's energy and charges against LAMMPS's `comb3` with `qeq/comb`, for all elements of its file."""

import re
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms, units
from comb3_reference import Reference
from comb3_systems import FFIELD, SYSTEMS, charged, force_field, in_lammps, opened, rattled, rutile, tin
from engines import by_id, pressure
from numpy.testing import assert_allclose
from reaxff_cases import evaluate

import qte

CRYSTALS = {"TiN": lambda: rattled(tin(3)), "rutile": lambda: rattled(rutile().repeat((3, 3, 4)))}


@pytest.mark.parametrize("name", SYSTEMS | CRYSTALS)
def test_the_energy(name):
    atoms = charged((SYSTEMS | CRYSTALS)[name]())
    found = evaluate(force_field(), atoms)
    with in_lammps(atoms) as lmp:
        assert found.energy == pytest.approx(lmp.get_thermo("pe"), abs=5e-7 * len(atoms))


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_term_is_the_references(name):
    atoms = charged(SYSTEMS[name]())
    found, expected, q = evaluate(force_field(), atoms), Reference(atoms, FFIELD), atoms.get_initial_charges()
    assert found.terms == pytest.approx(expected.terms(q), abs=1e-8)
    assert_allclose(found.energies, sum(expected.by_atom(q).values()), rtol=0, atol=1e-8)


@pytest.mark.parametrize("charges", [(4, -2), (1, -2.1), (4.2, -2.1), (4.2, 1), (0.7, -1.999)])
def test_charges_on_and_beyond_the_poles(charges):
    atoms = opened(Atoms("TiOH", [(0, 0, 0), (1.9, 0, 0), (2.3, 0.9, 0)], charges=[*charges, 0.8]))
    with in_lammps(atoms) as lmp:
        assert evaluate(force_field(), atoms).energy == pytest.approx(lmp.get_thermo("pe"), abs=1e-6)


@pytest.mark.parametrize(
    "name", ["ZrO2 cluster", "ethanol", "Ti-rich cluster", "dense CHO", "all eight", "Cu wire"]
)
def test_the_charges(name):
    atoms = SYSTEMS[name]()
    result = qte.Equilibrator("qeq", force_field()).solve(atoms)
    with in_lammps(atoms, "fix q all qeq/comb 1 1e-6\n" + 4 * "run 0 post no\n") as lmp:
        assert_allclose(result.charges, by_id(lmp, "q"), rtol=0, atol=1e-5)
        assert result.energy == pytest.approx(lmp.get_thermo("pe"), abs=5e-7 * len(atoms))


@pytest.mark.parametrize(
    ("row", "make"),
    [
        ("TiN", CRYSTALS["TiN"]),
        ("Rutile", CRYSTALS["rutile"]),
        ("A TiN molecule", lambda: opened(Atoms("TiN", [(0, 0, 0), (2.8, 0, 0)]))),
        ("A random cluster of 20", SYSTEMS["Ti-rich cluster"]),
        ("A random cluster of 30", SYSTEMS["dense carbon"]),
    ],
)
def test_lammpss_forces_differ_as_the_manual_says(row, make):
    page = (Path(__file__).parents[2] / "docs" / "force_fields.md").read_text(encoding="utf-8")
    error, largest, gigapascals = re.search(rf"(?m)^\| {row}\b.*? \| (\S+) \| (\S+) \|(.*?)\|", page).groups()
    atoms = make()
    result = qte.Equilibrator("qeq", force_field()).solve(atoms, forces=True)
    atoms.set_initial_charges(result.charges)
    with in_lammps(atoms) as lmp:
        assert np.abs(by_id(lmp, "f") - result.forces).max() == pytest.approx(float(error), rel=0.05)
        assert np.abs(result.forces).max() == pytest.approx(float(largest), rel=0.05)
        lack = -result.stress[:3].mean() / units.GPa - np.mean(pressure(lmp)[:3]) / 1e4
        assert not atoms.pbc.all() or lack == pytest.approx(float(gigapascals), rel=0.05)
