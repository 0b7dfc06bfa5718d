"""Every model and option of the library is reached from the command line."""

import dataclasses
import inspect
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from small_files import TABLE, carbon_monoxide, charges, dump_frame, written_charges

import qte
from qte import Coulomb, Mirror, Overlap, models
from qte._run.settings import MODELS
from qte.cli import main

CASES = {
    "": lambda: {},
    "--model QTE --relaxation 2": lambda: {"model": models.QTE(2.0)},
    "--tolerance 0.1 --ledger migrate --threads 1 --skin 0.5": lambda: {"tolerance": 0.1},
    "--model eem --total-charge -1": lambda: {"model": "qeq", "total_charge": -1},
    "--field 0 0 -1e-1": lambda: {"field": [0, 0, -0.1]},
    "--mirror -1.5 --mirror-axis x": lambda: {"mirror": Mirror(-1.5, 0)},
    "--mirror -0.2 --mirror-h-lo 0.3": lambda: {"mirror": Mirror(-0.2, 2, 0.3)},
    "--cutoff 6 --taper-start 2 --coulomb-constant 14": lambda: {
        "coulomb": Coulomb(cutoff=6, taper_start=2, constant=14)
    },
    "--coulomb gaussian --summation dsf --alpha 0.3": lambda: {
        "coulomb": Coulomb("gaussian", "dsf", alpha=0.3)
    },
    "--coulomb point --summation exact --accuracy 1e-6": lambda: {
        "coulomb": Coulomb("point", "exact", accuracy=1e-6)
    },
    "--orbital gaussian --overlap-taper 3,6 --overlap-scale 0.5": lambda: {
        "model": models.QTEPlus(overlap=Overlap("gaussian", (3, 6), 0.5))
    },
    "--model qeqr --overlap-taper none": lambda: {"model": models.QEqR(Overlap(taper=None))},
    "--model qeq --solver lagrangian --tolerance 0.1": lambda: {
        "model": models.QEq(solver="lagrangian"),
        "tolerance": 0.1,
    },
    "--model exqeq --h-lo 1 --h-hi 8 --axis z --follow-surface": lambda: {
        "model": models.ExQEq(1, 8, 2, True)
    },
    "--model qtpie --normalisation c1 --bond-lengths C-O=1.13,C-C=1.5,O-O=1.2": lambda: {
        "model": models.QTPIE(normalisation="c1", bond_lengths={"C-O": 1.13, "C-C": 1.5, "O-O": 1.2})
    },
    "--model sqe --bond-hardness 2": lambda: {"model": models.SQE(bond_hardness=2)},
}


@pytest.mark.parametrize("flags", CASES)
def test_flags_give_the_charges_of_the_library_along_one_history(flags):
    frames = carbon_monoxide(4, 2, 5, 12)
    ase.io.write("in.xyz", frames)
    assert charges(f"in.xyz -o out.xyz {flags}") == 0
    equilibrator = qte.Equilibrator(**{"model": "qte+"} | CASES[flags]())
    expected = np.concatenate([equilibrator.solve(atoms).charges for atoms in frames])
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-10)


def test_parameter_files_are_read_with_the_types():
    (atoms,) = carbon_monoxide(2)
    atoms.write("in.xyz")
    Path("table").write_text(TABLE)
    Path("exponents").write_text("1 0.2\n2 0.5\n3 0.3\n")
    flags = "--model qtpie --parameters table --gaussians exponents --orbital gaussian --types C,H,O"
    assert charges(f"in.xyz -o out.xyz {flags}") == 0
    parameters = qte.Parameters.read("table", list("CHO")).with_gaussians("exponents", list("CHO"))
    expected = qte.Equilibrator(models.QTPIE(Overlap("gaussian")), parameters).solve(atoms).charges
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-12)


def test_rate_takes_the_time_step():
    frames = carbon_monoxide(4, 2, 5)
    ase.io.write("in.xyz", frames)
    assert charges("in.xyz -o out.xyz --model qte --rate 0.02 --dt 2") == 0
    slow = written_charges()
    assert charges("in.xyz -o fast.xyz --model qte --rate 2 --dt 2") == 0
    assert 0 < slow[2] < written_charges("fast.xyz")[2] - 0.01


def test_bounds_default_to_the_valence_shell_for_any_file():
    Atoms("HO", [(0, 0, 0), (0, 0, 1)]).write("in.xyz")
    Path("table").write_text(TABLE.replace("5.32", "-30.0"))
    assert charges("in.xyz -o out.xyz --model qeq --parameters table --types C,H,O --bounds") == 0
    np.testing.assert_allclose(written_charges(), [1, -1], rtol=0, atol=1e-12)


def test_hydrogen_can_depend_on_its_charge():
    atoms = Atoms("HF", [(0, 0, 0), (0, 0, 0.917)])
    atoms.write("in.xyz")
    assert charges("in.xyz -o out.xyz --model qeq --hydrogen") == 0
    expected = qte.Equilibrator(models.QEq(hydrogen=True)).solve(atoms).charges
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-12)


def test_columns_of_a_dump_give_frozen_atoms_potentials_and_fragments():
    rows = ["3 1 0 0 4 0.5 2 0 0", "1 1 0 0 0 -0.7 1 1 0", "4 2 0 0 5.2 0 2 0 1.5", "2 2 0 0 1.2 0.2 1 0 0"]
    Path("in").write_text(dump_frame(*rows, columns="id type x y z q mol i_held v_phi"))
    flags = "--types C O --frozen-from i_held --potential-from v_phi --fragments-from mol --neutral"
    assert charges(f"in -o out.xyz --model fragments --totals 1=-1,2=0.25 {flags}") == 0
    system = qte.System(
        list("COCO"),
        np.outer([0, 1.2, 4, 5.2], [0, 0, 1]),
        charges=[-0.7, 0, 0, 0],
        frozen=[True, False, False, False],
        potential=[0, 0, 0, 1.5],
        fragments=[1, 1, 2, 2],
    )
    expected = qte.Equilibrator(models.FixedFragments({1: -1, 2: 0.25})).solve(system).charges
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(written_charges()[:2], [-0.7, -0.3], rtol=0, atol=1e-8)
    assert charges("out.xyz -o again.xyz --model fragments --totals 1=-1,2=0.25") == 0  # by the default names
    np.testing.assert_allclose(written_charges("again.xyz"), expected, rtol=0, atol=1e-8)


def test_the_library_has_no_model_or_option_without_a_flag(capsys):
    assert main(["charges", "--help"]) == 0
    text = capsys.readouterr().out
    assert {getattr(models, name) for name in models.__all__} == set(MODELS.values())
    options = {
        name for kind in (qte.Equilibrator, *MODELS.values()) for name in inspect.signature(kind).parameters
    }
    options |= {field.name for kind in (Coulomb, Overlap, Mirror) for field in dataclasses.fields(kind)}
    spelled = {"kernel": "coulomb", "position": "mirror", "overlap": "orbital"}
    for option in options - {"comm"}:
        assert f"-{spelled.get(option, option).replace('_', '-')} " in text


@pytest.mark.parametrize(
    ("flags", "cell", "pbc"),
    [
        ("--cell 4 5 6", [4, 5, 6], True),
        ("--cell 4 5 6 90 90 120 --pbc xy", [4, 5, 6, 90, 90, 120], [True, True, False]),
        ("--cell 4 1 0 0 5 0 0 0 6 --pbc T F T", [[4, 1, 0], [0, 5, 0], [0, 0, 6]], [True, False, True]),
        ("--cell 4 5 6 --pbc none", [4, 5, 6], False),
    ],
)
def test_a_cell_and_its_boundaries_can_be_given(flags, cell, pbc):
    (atoms,) = carbon_monoxide(1.12)
    atoms.write("in.xyz")
    assert charges(f"in.xyz -o out.xyz {flags}") == 0
    expected = qte.Equilibrator("qte+").solve(Atoms(atoms, cell=cell, pbc=pbc)).charges
    np.testing.assert_allclose(written_charges(), expected, rtol=0, atol=1e-12)
