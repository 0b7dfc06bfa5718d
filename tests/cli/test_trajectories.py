"""Collisions, the time step, the heat, and values for some atoms of an element."""

import csv
import json
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from small_files import CO, DUMP, POSCAR, carbon_monoxide, charges, launch, written_charges

import qte
from qte.cli import main
from qte.cli.charges import collisions

RATE = "--model qte --rate 0.5 --dt 2"
DISTANCES = (3, 2, 0.05, 1.5, 0.02, 2.5, 4)


def frames_of(path="out.json"):
    return json.loads(Path(path).read_text())["frames"]


def by_library(distances, times):
    equilibrator = qte.Equilibrator(qte.models.QTE(rate=0.5))
    return [
        equilibrator.solve(atoms, dt=dt) for atoms, dt in zip(carbon_monoxide(*distances), times, strict=True)
    ]


@pytest.mark.parametrize(
    ("index", "distances", "times"),
    [(":", (3, 2, 1.5, 2.5, 4), (2, 2, 4, 4, 2)), ("::3", (3, 1.5, 4), (6, 6, 6))],
)
def test_time_runs_on_through_frames_that_are_left_out(index, distances, times, capsys):
    ase.io.write("in.xyz", carbon_monoxide(*DISTANCES))
    assert charges(f"in.xyz -o out.json {RATE} --index {index}") == 0
    results, (out, err) = by_library(distances, times), capsys.readouterr()
    heats = [result.heat for result in results]
    assert sum(heats) > 1e-3
    expected = {
        "charges": [result.charges for result in results],
        "heat": heats,
        "total_heat": np.cumsum(heats),
    }
    for key, values in expected.items():
        np.testing.assert_allclose([frame[key] for frame in frames_of()], values, rtol=0, atol=1e-12)
    assert f"total heat {sum(heats):.8f} eV" in out
    assert ("frames left out for a collision: 2 4\n" in out) == ("frame 2: atom 1" in err) == (index == ":")


def test_the_heat_is_in_the_formats_that_have_room_and_under_no_other_model():
    ase.io.write("in.xyz", carbon_monoxide(3, 2, 1.5))
    *_, before, last = [result.heat for result in by_library((3, 2, 1.5), (2, 2, 2))]
    for ending in "xyz", "csv", "txt", "data", "cif", "mol2":
        assert (
            charges(f"in.xyz -o out.{ending} {RATE}") == charges(f"in.xyz -o qeq.{ending} --model qeq") == 0
        )
        assert f"{before + last:.8f}"[:-2] in Path(f"out.{ending}").read_text()
        assert "heat" not in Path(f"qeq.{ending}").read_text()
    info, row = (
        ase.io.read("out.xyz").info,
        list(csv.DictReader(Path("out.csv").read_text().splitlines()))[-1],
    )
    assert (info["qte_heat"], float(row["heat"]), info["qte_settings"]["dt"]) == pytest.approx(
        (last, last, 2)
    )


@pytest.mark.parametrize("broken", [4, 6])
def test_time_heat_and_collisions_survive_a_checkpoint(broken, capsys):
    frames = [CO.replace("1.12", str(distance)) for distance in DISTANCES]
    Path("in.xyz").write_text("".join(frames[:broken]) + "2\ndamage\n")
    assert charges(f"in.xyz -o out.json {RATE} --checkpoint-every 0") == 1
    Path("in.xyz").write_text("".join(frames))
    assert charges(f"in.xyz -o out.json {RATE}5 --resume") == 1
    assert "other settings" in capsys.readouterr().err
    assert charges(f"in.xyz -o out.json {RATE} --resume") == 0
    summary = capsys.readouterr().out
    assert charges(f"in.xyz -o whole.json {RATE}") == 0
    assert capsys.readouterr().out == summary
    for key in "frame", "charges", "total_heat":
        np.testing.assert_allclose(
            *([frame[key] for frame in frames_of(name)] for name in ("out.json", "whole.json")), atol=1e-6
        )


def test_a_rate_and_a_time_step_need_each_other(capsys):
    Path("in.xyz").write_text(CO)
    assert charges(f"in.xyz {RATE} --save state") == charges("in.xyz --restart state --dt 1") == 0
    for flags in "--rate 1", "--dt 1", "--restart state", "--rate 1 --dt -1", "--rate 1 --dt nan":
        assert charges(f"in.xyz {flags}") == 2
        assert "--dt" in capsys.readouterr().err
    for flags in "--rate 1", "--dt 1":
        assert main(f"scan in.xyz --atoms 2 {flags}".split()) == 2


def test_a_scan_takes_its_steps_in_time():
    Path("in.xyz").write_text(CO)
    assert (
        main(
            [
                "scan",
                "in.xyz",
                "--atoms",
                "2",
                "--models",
                "qeq",
                "qte",
                "--rate",
                "0.5",
                "--dt",
                "2",
                "--distance",
                "1",
                "--step",
                "1",
                "-o",
                "s.csv",
            ]
        )
        == 0
    )
    expected = [result.charges[1] for result in by_library((2.12, 1.12, 2.12), (2, 2, 2))]
    np.testing.assert_allclose(np.loadtxt("s.csv", delimiter=",", skiprows=1, usecols=3), expected, atol=1e-6)


@pytest.mark.parametrize("n_ranks", [None, 2])
def test_a_collision_that_leaves_no_minimum_costs_only_its_frame(n_ranks):
    ase.io.write("in.xyz", carbon_monoxide(0.6, 2, 0.6, 0, 3, 0.6))
    flags = "in.xyz -o out.json --model qeq --coulomb point"
    assert (launch(f"charges {flags}", n_ranks).returncode if n_ranks else charges(flags)) == 0
    assert [frame["frame"] for frame in frames_of()] == [1, 4]


def test_other_failures_and_lasting_overlaps_end_the_run(monkeypatch, capsys):
    monkeypatch.setattr(collisions, "MOST_IN_A_ROW", 2)
    for distances, message in (
        ((2, 1.05), "frame 1"),
        ((2, 0, 0, 0, 2), "next 2 frames"),
        ((0, 0), "in.xyz: atom 1"),
    ):
        ase.io.write("in.xyz", carbon_monoxide(*distances))
        assert charges("in.xyz -o out.json --model qeq --coulomb point") == 1
        assert message in capsys.readouterr().err
        assert not Path("out.json").exists()


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("in.dump", DUMP, "--parameters table --types O_a O2"),
        ("in.dump", DUMP, "--parameters p.toml --types Oa O"),
        ("in.xyz", CO.replace("C ", "Oa "), "--parameters p.toml"),
        ("in.xyz", CO.replace("C ", "OW "), "--parameters p.toml --types OW=Oa"),
        ("in.xyz", CO.replace("C ", "1 ").replace("O ", "2 "), "--parameters p.toml --types Oa O"),
        ("POSCAR", POSCAR.replace("C O", "Oa O"), "--parameters p.toml --pbc none"),
        (
            "in.xyz",
            "2\nProperties=species:S:1:pos:R:3:kind:S:1\nO 0 0 0 Oa\nO 0 0 1.12 O\n",
            "--parameters p.toml",
        ),
        (
            "in.xyz",
            "2\nProperties=species:S:1:pos:R:3:chi:R:1:J:R:1\nO 0 0 0 7 15\nO 0 0 1.12 9 17\n",
            "--hardness-from J",
        ),
    ],
    ids=lambda value: value[-12:],
)
def test_atoms_of_one_element_may_differ(name, text, flags):
    Path(name).write_text(text)
    Path("table").write_text("1 7 15 1\n2 9 17 1\n")
    values = {"Oa": {"element": "O", "chi": 7, "hardness": 15}, "O": {"chi": 9, "hardness": 17}}
    qte.Parameters(values).write("p.toml")
    assert (
        charges(f"{name} -o out.xyz --model qeq --coulomb point --summation cut --coulomb-constant 1 {flags}")
        == 0
    )
    q = (9 - 7) / (15 + 17 - 2 / 1.12)
    np.testing.assert_allclose(written_charges(), [q, -q], atol=1e-6)
    assert ase.io.read("out.xyz").symbols.formula == Atoms("O2").symbols.formula
