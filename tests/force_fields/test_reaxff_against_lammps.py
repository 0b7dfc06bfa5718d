"""ReaxFF at fixed charges against LAMMPS's pair style: each term, the forces, pe/atom and stress/atom."""

import re
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from engines import petn
from numpy.testing import assert_allclose
from reaxff_cases import (
    FILES,
    POTENTIALS,
    cluster,
    evaluate,
    liquid,
    of_lammps,
    organic_slab,
    reaxff,
    scattered,
    shaken,
    with_charges,
)

import qte
from qte.force_fields.reaxff.force_field import pairs_with_other_forces

MOLECULES = [
    "H2",
    "H2O",
    "H2O2",
    "O2",
    "CO",
    "CO2",
    "C2H2",
    "C2H6",
    "C6H6",
    "CH3OH",
    "HCOOH",
    "CH3NO2",
    "CH3CN",
    "N2H4",
    "C4H4S",
    "CF4",
    "CH3Cl",
]
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)


def assert_agrees(path, atoms, force_field=None, noise=1.0, **options):
    force_field = force_field or reaxff(path)
    found, expected = evaluate(force_field, atoms), of_lammps(path, atoms, **options)
    assert found.terms.keys() == expected.terms.keys()
    for name, energy in expected.terms.items():
        assert found.terms[name] == pytest.approx(energy, abs=1e-8 * len(atoms)), name
    assert found.energy == pytest.approx(expected.energy, abs=1e-8 * len(atoms))
    assert_allclose(found.energies, expected.energies, rtol=0, atol=1e-7)
    if not pairs_with_other_forces(force_field, list(set(atoms.symbols))):
        assert_allclose(found.forces, expected.forces, rtol=1e-7, atol=1e-6)
        virials = found.virials[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        assert_allclose(virials, expected.virials, rtol=1e-7, atol=2e-6 * noise)
    return found


def elements_with_bonds(path):
    """As many elements of a file as have a bond entry for each of their pairs."""
    force_field, chosen = reaxff(path), []
    for element in force_field.parameters:
        if not force_field.warnings([*chosen, element]):
            chosen.append(element)
    return chosen


@each_file
def test_molecules(path):
    force_field = reaxff(path)
    for atoms in map(shaken, MOLECULES):
        elements = set(atoms.symbols)
        # Without a bond entry the orders are whole numbers, so rounding decides the number of lone pairs.
        if elements <= set(force_field.parameters) and not force_field.warnings(list(elements)):
            assert_agrees(path, atoms, force_field)


@each_file
def test_random_clusters(path):
    elements = elements_with_bonds(path)
    for seed in range(3):
        assert_agrees(path, cluster(elements[: len(elements) - seed] or elements, 24, seed))


@each_file
def test_triclinic_cells_down_to_one_atom(path):
    elements = elements_with_bonds(path)
    for count in 1, 2, 5, 16:
        cell = (11 * count) ** (1 / 3) * np.array([[1, 0, 0], [0.3, 0.95, 0], [-0.2, 0.25, 1.05]])
        atoms = scattered(elements[::-1] if count == 1 else elements, count, cell, count)
        # An atom and two of its own images make a straight angle, whose cusp magnifies rounding.
        assert_agrees(path, atoms, noise=50 if count == 1 else 1)


@each_file
def test_liquids(path):
    has_oxygen = "O" in reaxff(path).parameters
    assert_agrees(path, liquid("H2O", 3, 3.1) if has_oxygen else liquid("CH4", 3, 3.8))


def test_crystals():
    zinc_oxide = bulk("ZnO", "wurtzite", a=3.25, c=5.2, orthorhombic=True).repeat((2, 1, 1))
    diamond, gold = bulk("C", cubic=True), bulk("Au", cubic=True)
    for name, atoms in ("ZnOH", zinc_oxide), ("cho", diamond), ("AuO", gold), ("lg", petn(sheared=True)):
        assert_agrees(POTENTIALS / f"ffield.reax.{name}", with_charges(atoms))
        atoms.rattle(0.1)
        assert_agrees(POTENTIALS / f"ffield.reax.{name}", atoms)


def test_every_term_is_tried():
    found = assert_agrees(POTENTIALS / "ffield.reax.rdx", organic_slab())
    assert all(found.terms.values())


def test_atoms_without_bonds():
    path = POTENTIALS / "ffield.reax.rdx"
    atoms = shaken("H2O") + Atoms("CON", [(1, 1, 1), (1, 6, 1), (6, 1, 1)])
    with_own = assert_agrees(path, atoms)
    without = assert_agrees(path, atoms, reaxff(path, enobonds=False), options="enobonds no")
    assert abs(with_own.energy - without.energy) > 1e-3


@pytest.mark.parametrize(
    "setting",
    [
        "nbrhood_cutoff 1.7",
        "nbrhood_cutoff 0",
        "hbond_cutoff 3",
        "hbond_cutoff 0",
        "hbond_cutoff 12",
        "thb_cutoff 0.1",
        "thb_cutoff 0",
        "thb_cutoff_sq 0.3",
    ],
)
def test_control_file(setting):
    path, atoms = POTENTIALS / "ffield.reax.rdx", scattered("CHOHN", 30, [6.5, 7, 7], 5)
    Path("control").write_text(f"{setting} ! a remark\ntabulate_long_range 0\n")
    found = assert_agrees(path, atoms, reaxff(path, control="control"), control="control")
    if setting != "hbond_cutoff 12":  # which adds too little to tell
        assert abs(found.energy - evaluate(reaxff(path), atoms).energy) > 1e-6


def edited(name, *replacements):
    text = (POTENTIALS / f"ffield.reax.{name}").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    (path := Path(f"edited.{name}").absolute()).write_text(text)
    return path


def with_general(name, **values):
    lines = (POTENTIALS / f"ffield.reax.{name}").read_text().splitlines()
    for symbol, value in values.items():
        lines[1 + int(symbol[1:])] = f"{value}"
    (path := Path(f"edited.{name}").absolute()).write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("values", [{"g12": 1.5, "g13": 8.0}, {"g13": 4.0}, {"g38": 2.0}, {"g6": 0.0}])
def test_other_general_parameters(values):
    assert_agrees(with_general("rdx", **values), scattered("CHOHNC", 30, [6.5, 7, 7], 6))


def test_an_inner_wall_without_shielding():
    path = edited("lg", ("8.7696 100.0000", "8.7696   0.0000"))
    assert_agrees(path, cluster("CHON", 16, 1))


@pytest.mark.parametrize("seed", range(10))
def test_angles_torsions_and_hydrogen_bonds_in_disorder(seed):
    """Entries change their elements and values, so that some are repeated, dropped, wild or out of range."""
    random, lines = np.random.default_rng(seed), (POTENTIALS / "ffield.reax.rdx").read_text().splitlines()
    for n, line in enumerate(lines):
        if not (entry := re.match(r"((?: +\d){3,4}) +(-?\d+\.\d.*)", line)):
            continue
        elements, values = np.array(entry[1].split(), int), np.array(entry[2].split(), float)
        if random.random() < 0.3:
            elements = random.integers(1, 6, len(elements))
            if len(elements) == 4:
                elements[[0, 3]] *= random.random(2) < 0.7
            elif len(values) == 7 and elements[0] == elements[2]:
                continue  # LAMMPS has no room for a third entry of a symmetric angle
        values *= random.uniform(0.5, 1.5, len(values))
        values[1] *= random.random() < 0.9
        lines[n] = " ".join([*map(str, elements), *(f"{value:.4f}" for value in values)])
    (path := Path("disordered").absolute()).write_text("\n".join(lines) + "\n")
    assert reaxff(path) != reaxff("rdx")
    assert_agrees(path, scattered("CHON", 28, [6, 6.5, 7], seed))


def test_forces_differ_in_thiophene():
    """There LAMMPS's are not the gradient, which `test_reaxff_forces` shows qte's to be."""
    path, atoms = POTENTIALS / "ffield.reax.mattsson", shaken("C4H4S", seed=2)
    assert pairs_with_other_forces(reaxff(path), ["C", "H", "S"]) == ["C–S"]
    assert np.abs(assert_agrees(path, atoms).forces - of_lammps(path, atoms).forces).max() > 0.1


def test_two_kinds_may_share_an_entry():
    path = POTENTIALS / "ffield.reax.rdx"
    assert_agrees(path, cluster("CHON", 20, 1), reaxff(path).with_kinds({"N": "C"}), entries={"N": "C"})


def test_a_pair_without_a_bond_entry():
    path, atoms = POTENTIALS / "ffield.reax.lg", shaken("SO2")
    assert_agrees(path, atoms)
    with pytest.warns(UserWarning, match="no bond entry") as caught:
        qte.Equilibrator("qeq", reaxff(path)).solve(atoms)
    assert [re.search("for (.–.)", str(warning.message))[1] for warning in caught] == ["O–S", "S–S"]


def test_entries_whose_names_are_no_elements():
    path, atoms = edited("cho", (" C    1.", " Cx12 1.")), shaken("CH3OH")
    force_field = reaxff(path).with_kinds({"C": "cX1"})
    assert_agrees(path, atoms, force_field, entries={"C": "Cx1"})
    assert force_field.parameters == reaxff("cho").parameters
