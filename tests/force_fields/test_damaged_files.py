"""A damaged force field gives a finite result or one of qte's errors, from its reader to the first solve."""

import random
import re
import warnings
from functools import cache

import numpy as np
import pytest
from ase.build import molecule
from reaxff_cases import POTENTIALS

import qte
from qte.force_fields.reaxff.control import Control, read_control

WORDS = ["0", "0.0", "-1", "1", "2", "3", "40", "99999", "0.5", "-0.5", "1e-300", "1e-9", "1e3", "-1e3"]
WORDS += ["1e9", "1e300", "-1e300", "1e999", "nan", "inf", "*********", "x", "1,5", "!", "#"]
CONTROL = (
    "nbrhood_cutoff 4.5\nhbond_cutoff 6.0\nthb_cutoff 0.001\nthb_cutoff_sq 1e-5\nbond_graph_cutoff 0.3\n"
)


def damage(text, rng):
    """Change a few words, lines or characters, or cut the text short."""
    lines = text.split("\n")
    for _ in range(rng.choice([1, 1, 2, 4])):
        row, way = rng.randrange(min(len(lines), rng.choice([60, len(lines)]))), rng.randrange(12)
        words = lines[row].split() or [""]
        place = rng.randrange(len(words))
        if way < 7:
            words[place] = rng.choice([*WORDS, "-" + words[place], words[place].replace(".", "")])
            lines[row] = " ".join(words)
        elif way == 7:
            lines[row] = " ".join(words[:place] + words[place + 1 :])
        elif way == 8:
            at = rng.randrange(len(lines[row]) + 1)
            lines[row] = lines[row][:at] + chr(rng.randrange(256)) + lines[row][at + 1 :]
        elif way == 9:
            lines.insert(row, rng.choice(lines))
        elif way == 10:
            lines[row] = ""
        else:
            lines[row:] = [lines[row][: len(lines[row]) // 2]]
    return "\n".join(lines)


@cache
def comb3_records():
    """The records of C, H and O, a line for each."""
    words = re.sub("#.*", "", (POTENTIALS / "ffield.comb3").read_text()).split()
    return [record for record in np.reshape(words, (-1, 74)).tolist() if set(record[:3]) <= set("CHO")]


def damaged_reaxff(path, rng):
    name = rng.choice(["cho", "rdx", "lg", "mattsson"])
    path.write_text(damage((POTENTIALS / f"ffield.reax.{name}").read_text(), rng))
    return qte.ReaxFF(path, lgvdw=name == "lg")


def damaged_control(path, rng):
    path.write_text(damage(CONTROL, rng))
    return qte.ReaxFF(POTENTIALS / "ffield.reax.cho", control=path)


def damaged_comb3(path, rng):
    """Most of its values stand in many records that must agree, so one is changed in all of them too."""
    records = np.array(comb3_records(), object)
    if is_whole := rng.random() < 0.7:
        records[:, rng.randrange(3, 74)] = rng.choice(WORDS)
    text = "\n".join(" ".join(record) for record in records)
    path.write_text(text if is_whole else damage(text, rng))
    return qte.COMB3(path, POTENTIALS / "lib.comb3")


def damaged_library(path, rng):
    path.write_text(damage((POTENTIALS / "lib.comb3").read_text(), rng))
    return qte.COMB3(POTENTIALS / "ffield.comb3", path)


def outcome(make, path, seed):
    """Where it ends: "refused" by the reader, the name of the solve's error, or "solved"."""
    atoms = molecule("CH3COOH") + molecule("H2O")
    atoms.positions[8:] += 2.2
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            force_field = make(path, random.Random(seed))
        except qte.InputError:
            return "refused"
        try:
            result = qte.Equilibrator("qeq", force_field, threads=1).solve(atoms, forces=True)
        except qte.QteError as error:
            return type(error).__name__
    assert np.isfinite([result.energy, *result.charges, *result.forces.flat]).all()
    return "solved"


@pytest.mark.parametrize(
    ("make", "count"),
    [(damaged_reaxff, 60), (damaged_control, 30), (damaged_comb3, 6), (damaged_library, 3)],
)
def test_damage_gives_a_result_or_an_error(make, count, tmp_path):
    assert {outcome(make, tmp_path / "file", seed) for seed in range(count)} - {"solved"}


@pytest.mark.parametrize(("place", "word", "name"), [(13, "1e3", "sigma"), (30, "1e300", "P1")])
def test_a_value_that_no_table_can_hold_is_refused_at_once(place, word, name, tmp_path):
    records = [[*record[:place], word, *record[place + 1 :]] for record in comb3_records()]
    (tmp_path / "file").write_text("\n".join(map(" ".join, records)))
    with pytest.raises(qte.InputError, match=name):
        qte.COMB3(tmp_path / "file")


def test_a_control_file_from_a_terminal_is_read_and_an_empty_one_is_warned_of(tmp_path):
    (tmp_path / "control").write_text("\x1b[32mhbond_cutoff\x1b[0m 6.0\n")
    assert read_control(str(tmp_path / "control")).hbond_cutoff == 6
    (tmp_path / "control").write_text("")
    with pytest.warns(UserWarning, match="empty"):
        assert read_control(str(tmp_path / "control")) == Control()
