"""`qte scan`."""

import csv
import io

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc111
from ase.geometry import get_distances
from ase.io import write
from numpy.testing import assert_allclose

import qte
from qte.cli import main
from qte.cli.scan.approach import least_distance


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("co.xyz", Atoms("CO", [[0, 0, 0], [0, 0.672, 0.896]]))
    return tmp_path


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    cells = np.array(rows).T
    return {
        name: cell if name == "leg" else cell.astype(float) for name, cell in zip(header, cells, strict=True)
    }


def test_a_dimer_is_stretched_along_its_bond(folder, capsys):
    assert main(["scan", "co.xyz", "--atoms", "1", "--step", "1"]) == 0
    table = columns(capsys.readouterr().out)
    assert list(table) == ["leg", "offset", "qeq:C1", "qtpie:C1", "qte:C1", "qte+:C1"]
    assert_allclose(table["offset"], np.abs(np.arange(-12, 13)))
    assert list(table["leg"]) == 13 * ["in"] + 12 * ["out"]
    for model in "qeq", "qte", "qte+":
        solver = qte.Equilibrator(model)
        dimers = (Atoms("CO", [[0, 0, 0], [1.12 + offset, 0, 0]]) for offset in table["offset"])
        assert_allclose(table[f"{model}:C1"], [solver.solve(dimer).charges[0] for dimer in dimers], atol=2e-5)


def test_a_molecule_leaves_a_slab_along_its_normal_and_is_plotted(folder):
    pytest.importorskip("matplotlib")
    slab = fcc111("Al", (1, 1, 2))
    add_adsorbate(slab, Atoms("OC", [[0, 0, 0], [0, 0, 1.12]]), 1.5, "fcc")
    slab.positions[:, 2] *= -1
    slab.info, slab.arrays["id"] = {}, np.array([40, 30, 11, 12])
    write("slab.xyz", slab)
    flags = ["--step", "4", "--models", "qeq", "qte+", "-o", "scan.csv", "--plot", "scan.svg"]
    assert main(["scan", "slab.xyz", "--atoms", "11-12", *flags]) == 0
    table = columns((folder / "scan.csv").read_text())
    slab.positions[2:, 2] -= 4
    assert table["qeq:O11"][2] == pytest.approx(qte.Equilibrator("qeq").solve(slab).charges[2], abs=2e-5)
    assert table["qte+:O11"][-1] == -table["qte+:C12"][-1] < -0.1
    assert all(label in (folder / "scan.svg").read_text() for label in ("qte+", "O11", "sum"))


def test_heights_add_exqeq(folder, capsys):
    assert main(["scan", "co.xyz", "--atoms", "2", "--step", "6", "--h-lo", "1", "--h-hi", "5"]) == 0
    table = columns(capsys.readouterr().out)
    assert_allclose(table["exqeq:O2"], [0, 0, table["qeq:O2"][2], 0, 0], atol=2e-5)


def test_meeting_a_periodic_image_is_warned_of(folder, capsys):
    write("box.xyz", Atoms("CO", [[0, 0, 0], [0, 0, 1.12]], cell=[15, 15, 15], pbc=True))
    assert main(["scan", "box.xyz", "--atoms", "2"]) == 1
    assert "give the direction" in capsys.readouterr().err
    assert main(["scan", "box.xyz", "--atoms", "2", "--direction", "0", "0", "3", "--step", "4"]) == 0
    assert "1.88 Å from the others" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--atoms 3", "no atom 3"),
        ("--atoms 2-99999999999", "no atom 3"),
        ("--atoms 2-1", "range"),
        ("--atoms 1 2", "some must stay"),
        ("--atoms 1 --step 0", "step"),
        ("--atoms 1 --step 1e-9", "steps"),
        ("--atoms 1 --distance nan", "distance"),
        ("--atoms 1 --direction 0 0 0", "no direction"),
        ("--atoms 1 --direction 0 3 4 --distance 1.12", "qeq at an offset of 1.12 Å"),
        ("--atoms 1 --plot scan.csv", ".png"),
        ("--atoms 1 --plot missing/scan.png", "directory"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(folder, capsys, flags, message):
    assert main(["scan", "co.xyz", "-o", "out.csv", *flags.split()]) in (1, 2)
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["co.xyz"]


def test_a_trajectory_needs_an_index(folder, capsys):
    write("two.xyz", 2 * [Atoms("CO", [[0, 0, 0], [0, 0, 1.12]])])
    assert main(["scan", "two.xyz", "--atoms", "1"]) == 1
    assert "--index" in capsys.readouterr().err
    assert main(["scan", "two.xyz", "--atoms", "1", "--index", "-1", "--step", "12"]) == 0


def test_the_gap_is_that_of_all_pairs_and_images():
    rng = np.random.default_rng(0)
    for _ in range(30):
        cell = np.diag(rng.uniform(3, 20, 3)) + np.tril(rng.uniform(-12, 12, (3, 3)), -1)
        atoms = Atoms("H9", rng.uniform(-20, 20, (9, 3)), cell=cell, pbc=rng.random(3) < 0.6)
        shift = rng.normal(size=3)
        pairs = get_distances(atoms.positions[:3] + shift, atoms.positions[3:], cell, atoms.pbc)[1]
        assert least_distance(atoms, np.arange(3), shift) == pytest.approx(pairs.min())
