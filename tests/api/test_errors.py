"""Bad input is refused by name, and a failed call leaves the history as it was."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import MODELS, SAMPLE_MODELS, compact_hydrogen, dense, equilibrator
from structures import dimer, rattled, rocksalt, slab, sputtering, tagged

import qte


def coincident(atoms):
    atoms.positions[3] = atoms.positions[1] + 1e-5


def coincident_through_an_image(atoms):
    atoms.positions[3] = atoms.positions[1] + 2 * atoms.cell[0] - atoms.cell[1]


def nan_position(atoms):
    atoms.positions[1, 0] = np.nan


def infinite_position(atoms):
    atoms.positions[1, 2] = np.inf


def nan_charge(atoms):
    atoms.set_initial_charges(np.where(np.arange(len(atoms)) == 1, np.nan, 0))


def nan_cell(atoms):
    atoms.cell[0, 0] = np.nan


def singular_cell(atoms):
    atoms.cell[1] = 2 * atoms.cell[0]


def missing_cell_vector(atoms):
    atoms.cell[1] = 0


def unknown_element(atoms):
    atoms.symbols[1] = "Og"


def duplicate_tag(atoms):
    atoms.arrays["id"][3] = atoms.arrays["id"][1]


# What each message must name. Atoms 1 and 3 have the tags 1008 and 1022.
FAULTS = {
    coincident: "1008.*1022|1022.*1008",
    coincident_through_an_image: "1008.*1022|1022.*1008",
    nan_position: "1008",
    infinite_position: "1008",
    nan_charge: "1008",
    nan_cell: "cell",
    singular_cell: "cell",
    missing_cell_vector: "cell",
    unknown_element: "Og",
    duplicate_tag: "1008",
}


def spoiled(atoms, fault):
    atoms = atoms.copy()
    fault(atoms)
    return atoms


def soft_parameters():
    """Too soft for their Coulomb terms at a bond's length."""
    built_in = qte.Parameters.default()
    return qte.Parameters({symbol: {**built_in[symbol], "hardness": 3.0} for symbol in ("C", "O", "Ti", "N")})


@pytest.mark.parametrize("model", ["qeq", "qte+"])
@pytest.mark.parametrize("fault", FAULTS)
def test_bad_system(model, fault):
    with pytest.raises(qte.InputError, match=FAULTS[fault]):
        qte.Equilibrator(model).solve(spoiled(slab((2, 2, 3)), fault))


@pytest.mark.parametrize("model", MODELS)
def test_atoms_that_meet_between_list_rebuilds(model):
    eq = equilibrator(model, skin=3.0)
    eq.solve(tagged(dimer("CO", 1.2)))
    with pytest.raises(qte.InputError, match=r"1001.*1008|1008.*1001"):
        eq.solve(tagged(dimer("CO", 0.0)))


@pytest.mark.parametrize(
    "arguments",
    [
        {"elements": ["C"]},
        {"elements": ["C", "Xx"]},
        {"elements": [6, -8]},
        {"elements": [6, 800]},
        {"positions": [(0, 0), (0, 1.2)]},
        {"charges": [0.0]},
        {"tags": [1, 2, 3]},
        {"tags": [1.5, 2.5]},
        {"cell": 5 * np.eye(3)},
        {"cell": np.eye(2), "pbc": True},
        {"cell": 5 * np.eye(3), "pbc": (True, True)},
        {"pbc": True},
    ],
    ids=str,
)
def test_malformed_arrays(arguments):
    good = {"elements": ["C", "O"], "positions": [(0, 0, 0), (0, 0, 1.2)]}
    with pytest.raises(qte.InputError):
        qte.Equilibrator("qeq").solve(qte.System(**good | arguments))


@pytest.mark.parametrize(
    "setting",
    [
        {"model": "qte++"},
        {"tolerance": 0.0},
        {"tolerance": np.nan},
        {"max_iterations": -1},
        {"threads": 0},
        {"skin": -0.5},
        {"total_charge": np.inf},
        {"field": (0, 1)},
        {"field": (0, 0, np.nan)},
    ],
    ids=str,
)
def test_senseless_setting(setting):
    with pytest.raises(qte.InputError, match=next(iter(setting))):
        qte.Equilibrator(**{"model": "qeq"} | setting)


@pytest.mark.parametrize(
    ("part", "setting"),
    [
        (qte.Coulomb, {"kernel": "yukawa"}),
        (qte.Coulomb, {"cutoff": -1.0}),
        (qte.Coulomb, {"taper_start": 12.0}),
        (qte.Overlap, {"taper": (11.0, 9.0)}),
        (qte.Overlap, {"scale": 0.0}),
        (qte.models.QTE, {"relaxation": -1.0}),
        (qte.models.QTEPlus, {"ledger": "broadcast"}),
    ],
)
def test_senseless_part(part, setting):
    with pytest.raises(qte.InputError, match=next(iter(setting))):
        part(**setting)


def test_missing_element():
    with pytest.raises(qte.InputError, match=r"\bAl\b"):
        qte.Equilibrator("qeq", soft_parameters()).solve(dimer("AlN", 5.0))


def test_missing_parameter():
    with pytest.raises(qte.InputError, match=r"\bO\b.*gamma|gamma.*\bO\b"):
        qte.Equilibrator("qeq", coulomb=qte.Coulomb("shielded")).solve(dimer("O2", 1.2))


@pytest.mark.parametrize("model", MODELS)
def test_field_along_a_periodic_axis(model):
    with pytest.raises(qte.InputError, match=r"field.*periodic|periodic.*field"):
        equilibrator(model, field=(0.1, 0, 0.1)).solve(slab((2, 2, 2)))


@pytest.mark.parametrize("model", MODELS)
def test_too_few_iterations(model):
    with pytest.raises(qte.ConvergenceError):
        equilibrator(model, max_iterations=2).solve(rattled(rocksalt((4, 4, 4))))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("atoms", [dimer("CO", 1.1), rattled(rocksalt((4, 4, 4)))], ids=["CO", "TiN"])
def test_energy_without_a_minimum(model, atoms):
    with pytest.raises(qte.UnstableSystemError):
        equilibrator(model, soft_parameters()).solve(atoms)


@pytest.mark.parametrize("model", ["qeq", "qte", "qte+"])
def test_saddle_point_that_symmetry_hides(model):
    """No charge force acts in H₂, but its Coulomb term exceeds the hardness."""
    with pytest.raises(qte.UnstableSystemError):
        equilibrator(model, compact_hydrogen()).solve(dimer("H2", 0.74))


def test_saddle_point_reached_along_a_trajectory():
    eq = equilibrator("qeq", compact_hydrogen())
    assert_allclose(eq.solve(dimer("H2", 1.0)).charges, 0, rtol=0, atol=1e-10)
    with pytest.raises(qte.UnstableSystemError):
        eq.solve(dimer("H2", 0.74))


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_failed_calls_leave_the_history(model):
    """Before each good frame, the last frame, with other atoms and positions, fails in every way."""
    eq, undisturbed = (equilibrator(model, compact_hydrogen()) for _ in range(2))
    frames = sputtering(slab((2, 2, 3)), frames=4)
    unstable = frames[-1] + Atoms("H2", [(0, 0, 15), (0, 0, 15.3)])
    unstable.arrays["id"][-2:] = 1, 2
    for atoms in frames:
        for fault in FAULTS:
            with pytest.raises(qte.InputError):
                eq.solve(spoiled(frames[-1], fault))
        with pytest.raises(qte.UnstableSystemError):
            eq.solve(unstable)
        assert_allclose(eq.solve(atoms).charges, undisturbed.solve(atoms).charges, rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", ["qte", "qte+"])
def test_unconverged_call_leaves_the_history(model):
    """A weak link takes hundreds of iterations, a bond about ten."""
    eq, expected = equilibrator(model, max_iterations=30), dense(model)
    for distance in 1.2, 1.3, 8.0, 12.0:
        molecule = dimer("CO", distance)
        assert_allclose(eq.solve(molecule).charges, expected.solve(molecule), rtol=0, atol=1e-7)
        with pytest.raises(qte.ConvergenceError):
            eq.solve(dimer("CO", 4.0))


def test_errors_share_a_base():
    for error in qte.InputError, qte.ConvergenceError, qte.UnstableSystemError:
        assert issubclass(error, qte.QteError)
    assert issubclass(qte.InputError, ValueError)
