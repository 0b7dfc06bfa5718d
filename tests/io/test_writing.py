"""What the command writes, read by other programs."""

import csv
import gzip
import json
import os
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import molecule
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from ase.io.cif import parse_cif
from small_files import CO, TABLE, carbon_monoxide, charges, rattled_crystal, read_all, written_charges

import qte
from qte._atomic import replacing


def csv_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


READERS = {
    "out.xyz": written_charges,
    "out.xyz.gz": written_charges,
    "out.xyz.bz2": written_charges,
    "out.extxyz.xz": written_charges,
    "OUT.CSV": lambda path: [float(row["charge"]) for row in csv_rows(path)],
    "out.json": lambda path: [frame["charges"] for frame in json.loads(Path(path).read_text())["frames"]],
    "out.cif": lambda path: [block["_atom_site_charge"] for block in parse_cif(path)],
    "dump.out": lambda path: [a.get_initial_charges() for a in ase.io.read(path, ":", "lammps-dump-text")],
    "out.lmp": lambda path: ase.io.read(path, format="lammps-data").get_initial_charges(),
}


@pytest.mark.parametrize("name", READERS)
def test_every_format_holds_the_charges_of_the_history(name, capsys):
    frames = rattled_crystal(3)
    ase.io.write("in.traj", frames)
    assert charges(f"in.traj -o {name}") == 0
    equilibrator = qte.Equilibrator("qte+")
    expected = np.ravel([equilibrator.solve(atoms).charges for atoms in frames])
    holds_one = name == "out.lmp"
    np.testing.assert_allclose(np.ravel(READERS[name](name)), expected[-8 * holds_one :], rtol=0, atol=1e-12)
    assert ("the last is written" in capsys.readouterr().err) == holds_one
    assert sorted(os.listdir()) == sorted(["in.traj", name])


def test_the_output_records_model_parameters_and_version():
    Path("in.xyz").write_text(CO)
    Path("mine").write_text(TABLE)
    for ending in "xyz", "json", "data", "cif", "csv", "txt":
        assert (
            charges(f"in.xyz -o out.{ending} --model qte --relaxation 2.5 --parameters mine --types C H O")
            == 0
        )
        text = Path(f"out.{ending}").read_text()
        assert all(word in text for word in (qte.__version__, "qte", "mine"))
        assert ending in ("csv", "txt") or all(number in text for number in ("2.5", "5.87", "shielded"))
    info = ase.io.read("out.xyz").info
    assert (info["qte_model"], info["qte_version"]) == ("qte", qte.__version__)
    assert info["qte_settings"]["model"]["relaxation"] == 2.5
    assert {
        symbol: values["chi"] for symbol, values in info["qte_settings"]["parameters"]["elements"].items()
    } == {"C": 5.87, "O": 8.5}
    assert json.loads(Path("out.json").read_text())["settings"]["coulomb"] == info["qte_settings"]["coulomb"]


def test_forces_are_written_beside_the_charges():
    (atoms,) = rattled_crystal(1)
    atoms.write("in.traj")
    for ending in "xyz", "json", "csv", "dump", "txt":
        assert charges(f"in.traj -o out.{ending} --model qeq --forces") == 0
    expected = qte.Equilibrator("qeq").solve(atoms, forces=True)
    written, (frame,) = ase.io.read("out.xyz"), json.loads(Path("out.json").read_text())["frames"]
    for forces in (
        written.arrays["qte_forces"],
        frame["forces"],
        [[float(row[name]) for name in ("fx", "fy", "fz")] for row in csv_rows("out.csv")],
        np.loadtxt("out.dump", skiprows=9, usecols=(7, 8, 9)),
        np.loadtxt("out.txt", usecols=(3, 4, 5)),
    ):
        np.testing.assert_allclose(forces, expected.forces, rtol=0, atol=1e-8)
    for energy, stress in (
        (written.info["qte_energy"], written.info["qte_stress"]),
        (frame["energy"], frame["stress"]),
    ):
        np.testing.assert_allclose([energy, *stress], [expected.energy, *expected.stress], rtol=0, atol=1e-12)
    assert charges("out.xyz -o again.xyz") == 0
    assert "qte_forces" not in Path("again.xyz").read_text()


@pytest.mark.parametrize("name", ["in.xyz", "in.traj"])
def test_xyz_keeps_the_input_apart_from_the_new_charges(name):
    atoms = molecule("H2O", vacuum=4, pbc=[True, False, False], charges=[1, 0, 0], tags=[4, 5, 6])
    atoms.info = {"step": 3, "note": "two words"}
    atoms.set_constraint(FixAtoms([1]))
    results = {"energy": -7.0, "forces": np.ones((3, 3)), "stress": np.arange(6.0)}
    atoms.calc = SinglePointCalculator(atoms, charges=[9, 9, 9], **results)
    atoms.write(name)
    assert charges(f"{name} -o out.xyz --model qeq") == 0
    written = ase.io.read("out.xyz")
    expected = qte.Equilibrator("qeq").solve(ase.io.read(name)).charges
    np.testing.assert_allclose(written.get_charges(), expected, rtol=0, atol=1e-14)
    assert written.get_charges().sum() == pytest.approx(1, abs=1e-13)
    for key, value in results.items():
        np.testing.assert_array_equal(written.calc.results[key], value)
    assert {key: value for key, value in written.info.items() if not key.startswith("qte_")} == atoms.info
    assert written.arrays["input_charge"].tolist() == [9, 9, 9]
    assert written.get_initial_charges().tolist() == [1, 0, 0]
    assert written.get_tags().tolist() == [4, 5, 6]
    assert written.constraints[0].index.tolist() == [1]
    assert written.pbc.tolist() == [True, False, False]


def test_awkward_text_displaces_no_charge_and_no_boundary():
    (atoms,) = carbon_monoxide(1.12)
    atoms.cell, atoms.info = [9, 9, 9], {"lines": "a\nb", "folder": "C:\\", "empty": "", "says": 'a "pbc=T'}
    atoms.write("in.traj")
    Path("in.pdb").write_text(
        "ATOM      1 C 1                  0.000   0.000   0.000                       C\n"
    )
    assert charges("in.traj -o out.xyz") == charges("in.pdb -o atom.xyz") == 0
    for written in ase.io.read("out.xyz"), read_all("out.xyz")[0]:
        assert not written.pbc.any()
        assert [written.info[key] for key in ("lines", "folder", "says")] == ["a b", "C:\\", 'a "pbc=T']
    assert ase.io.read("atom.xyz").arrays["label"].tolist() == ["C_1"]


def test_text_from_the_input_stays_text_in_csv():
    labels = ["=1+1", "@SUM(A1)", "-2", 'a,"b"', "1E5", "Ö1"]
    rows = "".join(f"H 0 0 {3 * place} {label}\n" for place, label in enumerate(labels))
    Path("in.xyz").write_bytes(f"6\nProperties=species:S:1:pos:R:3:label:S:1\n{rows}".encode())
    assert charges("in.xyz -o out.csv") == 0
    assert [row["label"] for row in csv_rows("out.csv")] == [f"'{x}" for x in labels[:3]] + [
        'a,"b"',
        "'1E5",
        "Ö1",
    ]


def test_any_format_can_be_printed_or_given_any_name(capsys):
    Path("in.xyz").write_text(CO)
    assert charges("in.xyz --output-format json") == 0
    printed = capsys.readouterr().out
    assert json.loads(printed)["frames"][0]["elements"] == ["C", "O"]
    assert charges("in.xyz --output-format json -o result.gz") == 0
    assert gzip.decompress(Path("result.gz").read_bytes()).decode() == printed


@pytest.mark.parametrize("ending", ["xyz", "dump", "csv", "json", "txt"])
def test_a_frame_may_be_empty(ending):
    Path("in.xyz").write_text("0\n\n" + CO + "0\n\n")
    assert charges(f"in.xyz -o out.{ending}") == 0
    assert "0.454" in Path(f"out.{ending}").read_text()


def test_replacing_follows_links_keeps_permissions_and_leaves_nothing_behind():
    Path("file").write_text("old")
    Path("file").chmod(0o640)
    Path("link").symlink_to("file")

    def write(text, divisor):
        with replacing("link") as temporary:
            temporary.write_text(text)
            return 1 / divisor

    with pytest.raises(ZeroDivisionError):
        write("half", 0)
    assert Path("file").read_text() == "old"
    write("new", 1)
    assert (Path("file").read_text(), Path("file").stat().st_mode & 0o777) == ("new", 0o640)
    assert Path("link").is_symlink()
    assert sorted(os.listdir()) == ["file", "link"]
