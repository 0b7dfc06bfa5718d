"""The built-in table, the checks on a user's parameters, and the file readers."""

import importlib.util
import json
import pickle
from itertools import pairwise
from pathlib import Path

import ase.data
import numpy as np
import pytest

from qte.errors import InputError
from qte.parameters import SYMBOLS, Parameters

LAMMPS_SHARE = Path(importlib.util.find_spec("lammps").origin).parent / "share" / "lammps"
FORCE_FIELDS = sorted([*LAMMPS_SHARE.rglob("ffield*reax*"), *LAMMPS_SHARE.rglob("acks2_ff*")])
OXYGEN = {"chi": 8.5, "hardness": 16.0}
TABLE = "1 3.7 19.2 0.82\n2 8.5 16.6 1.09\n"


def entry(name, chi=1.5, eta=4.0, gamma=0.7, bond_cutoff=3.25, fifth=""):
    return (
        f" {name} 1.0 2.0 3.0 4.0 5.0 {gamma} 7.0 8.0\n"
        f"   11.0 12.0 13.0 14.0 15.0 {chi} {eta} 18.0\n"
        f"   21.0 22.0 23.0 24.0 25.0 26.0 {bond_cutoff} 28.0\n"
        f"   31.0 32.0 33.0 34.0 35.0 36.0 37.0 38.0\n{fifth}"
    )


def force_field(*entries):
    general = "".join(f" {({12: 0.5, 13: 9.0}).get(i, 100.0 + i)} ! general {i}\n" for i in range(1, 40))
    headings = f" {len(entries)} ! atoms\n   second\n   third\n   fourth\n"
    return f"Jörg's title\n 39 ! general\n{general}{headings}{''.join(entries)} 0 ! bonds\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, types=None, encoding="utf-8"):
        (tmp_path / "ffield").write_bytes(text.encode(encoding))
        return Parameters.read(tmp_path / "ffield", types)

    return read_text


def test_symbols_are_indexed_by_atomic_number():
    assert list(SYMBOLS) == ase.data.chemical_symbols


def test_built_in_table_is_complete_from_hydrogen_to_lawrencium():
    parameters = Parameters.default()
    assert tuple(parameters) == SYMBOLS[1:104]
    periods = np.repeat(np.arange(1, 8), [2, 8, 8, 18, 18, 32, 17])
    np.testing.assert_array_equal(parameters.column("n", parameters), periods)
    overlap = parameters.column("zeta_overlap", parameters)
    assert np.all((overlap > 0.25) & (overlap < 2))


def test_built_in_values_are_the_published_ones_in_angstrom():
    oxygen = Parameters.default()["O"]
    assert (oxygen["chi"], oxygen["hardness"]) == (8.741, 13.364)
    # Rappé and Goddard: ζ = λ (2n + 1) / (2R), with λ = ½ and R = 0.669 Å.
    assert oxygen["zeta"] == pytest.approx(0.5 * 5 / (2 * 0.669), rel=1e-6)
    assert oxygen["gaussian"] == pytest.approx(0.2240 * 3.571064831, rel=1e-3)
    overlap = Parameters.default().column("zeta_overlap", ["C", "Al", "Zn", "H", "Si"])
    np.testing.assert_allclose(overlap, [1.036, 0.668, 0.591, 1.0, 0.4880 * 1.6344])


def test_only_the_overlap_exponent_has_a_default():
    parameters = Parameters({"O": OXYGEN, "N": OXYGEN | {"zeta_overlap": 2.0}})
    assert dict(parameters["O"]) == OXYGEN | {"zeta_overlap": 1.447}
    assert parameters["N"]["zeta_overlap"] == 2.0


def test_parameters_cannot_be_changed():
    given = {"O": dict(OXYGEN)}
    parameters = Parameters(given)
    given["O"]["chi"] = 0
    parameters.to_dict()["elements"]["O"]["chi"] = 0
    parameters.coulomb_form["kernel"] = "point"
    with pytest.raises(TypeError):
        parameters["O"]["chi"] = 0
    assert parameters == Parameters({"O": OXYGEN})


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ({}, "must map element symbols"),
        ({"X": OXYGEN}, "'X' is not an element"),
        ({8: OXYGEN}, "8 is not an element"),
        ({"O": [8.5, 16.0]}, "must map names to numbers"),
        ({"O": {"chi": 8.5}}, "O needs the parameter 'hardness'"),
        ({"O": OXYGEN | {"gama": 1.0}}, "unknown parameter 'gama' for O"),
        ({"O": OXYGEN | {"chi": np.nan}}, "chi of O must be a finite number"),
        ({"O": OXYGEN | {"chi": "8.5"}}, "chi of O must be a finite number"),
        ({"O": OXYGEN | {"hardness": 0}}, "hardness of O must be positive"),
        ({"O": OXYGEN | {"zeta_overlap": -1}}, "zeta_overlap of O must be positive"),
        ({"O": OXYGEN | {"n": 2.5}}, "whole number from 1 to 7"),
        ({"O": OXYGEN | {"n": 8}}, "whole number from 1 to 7"),
    ],
)
def test_bad_parameters_are_refused(elements, message):
    with pytest.raises(InputError, match=message):
        Parameters(elements)


def test_a_missing_parameter_is_named_with_a_way_out():
    with pytest.raises(InputError, match=r"O has no parameter 'zeta'.*shielded"):
        Parameters({"O": OXYGEN | {"gamma": 1.0}}).column("zeta", ["O"])
    with pytest.raises(InputError, match=r"O has no parameter 'gamma'.*slater"):
        Parameters.default().column("gamma", ["O"])
    with pytest.raises(InputError, match=r"'chi'.*element Ti"):
        Parameters({"O": OXYGEN}).column("chi", ["O", "Ti"])


def test_parameters_survive_json_and_pickle(read):
    numpy_values = Parameters({"O": {"chi": np.float32(8.5), "hardness": np.int64(16)}}, np.float32(2))
    for parameters in (Parameters.default(), numpy_values, read(force_field(entry("O"), entry("H", eta=0)))):
        assert Parameters.from_dict(json.loads(json.dumps(parameters.to_dict()))) == parameters
        assert pickle.loads(pickle.dumps(parameters)) == parameters


@pytest.mark.parametrize("fifth", ["", "   0.1 1.9\n"])
def test_force_field_values_come_from_their_places(read, fifth):
    parameters = read(force_field(entry("H", fifth=fifth), entry("O", 8.5, 8.25, 1.1, -2.0, fifth)))
    expected = {"chi": 8.5, "hardness": 16.5, "gamma": 1.1, "bond_cutoff": -2.0, "zeta_overlap": 1.447}
    assert dict(parameters["O"]) == expected
    assert parameters.bond_softness == 135.0
    assert parameters.coulomb_form == {
        "kernel": "shielded",
        "cutoff": 9,
        "taper_start": 0.5,
        "constant": 14.4,
    }


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r", "utf-16"),
        ("\n", "\n\n", "latin-1"),
        (" ", "\t", "utf-8"),
        (" 1.5 ", " 0.15D+01 ", "utf-8"),
        ("Ti", "TI", "utf-8"),
        ("Jörg's title", "", "utf-8"),
        ("Jörg's title", "# a title", "utf-8"),
        ("Jörg's title", "2014 version", "utf-8"),
        ("Jörg's title", "2014 2 3 4 refit", "utf-8"),
        ("   second\n   third\n   fourth", "! second\n! third\n! fourth", "utf-8"),
        (" 38.0", " ********", "utf-8"),
    ],
)
def test_force_field_may_be_saved_in_many_ways(read, old, new, encoding):
    text = force_field(entry("Ti"), entry("O"))
    assert old in text
    assert read(text.replace(old, new), encoding=encoding) == read(text)


def test_unusable_elements_fail_only_when_used(read):
    entries = [entry("X"), entry("C1"), entry("O"), entry("O"), entry("H", eta=0), entry("S", chi="NaN")]
    parameters = read(force_field(*entries, entry("N"), entry("n", chi=2.0)))
    assert list(parameters) == ["O"]
    for symbol, message in [
        ("H", "line 62: hardness of H must be positive"),
        ("S", "chi of S must be a finite number"),
        ("N", "line 74: N is given again"),
    ]:
        with pytest.raises(InputError, match=message):
            parameters.column("chi", [symbol])


def test_force_field_without_one_of_its_lines_is_refused(read):
    lines = force_field(entry("H"), entry("O")).splitlines(keepends=True)
    for lost in [*range(42), *range(45, 53)]:  # all but the headings
        with pytest.raises(InputError, match=r"ffield, line \d+: "):
            read("".join(lines[:lost] + lines[lost + 1 :]))


def test_truncated_force_field_is_refused(read):
    text = force_field(entry("H"), entry("O"))
    for end in range(0, text.rindex("38.0"), 7):
        with pytest.raises(InputError, match="ffield"):
            read(text[:end])


def test_table_gives_the_hardness_itself_by_type_number(read):
    parameters = read("# type chi J gamma\n2 8.5 16.6 1.09 # oxygen\n1 3.7 19.2 0.82\n", ["h", "O"])
    np.testing.assert_array_equal(parameters.column("hardness", ["O", "H"]), [16.6, 19.2])
    assert (parameters["H"]["chi"], parameters["H"]["gamma"]) == (3.7, 0.82)
    assert parameters.coulomb_form == {"kernel": "shielded", "constant": 14.4}


@pytest.mark.parametrize(
    ("text", "types", "message"),
    [
        (TABLE, None, "give their elements"),
        (TABLE, "HO", "must be a list"),
        (TABLE, ["H"], r"has the types \[1, 2\]"),
        (TABLE, ["H", "Ow"], "'Ow' among the types"),
        (TABLE, ["O", "O"], "line 2: O is given again"),
        (TABLE.replace("2 8.5", "1 8.5"), ["H", "O"], "line 2: type 1 is given twice"),
        (TABLE.replace("8.5", "8,5"), ["H", "O"], "line 2: expected the numbers"),
        (TABLE + "3 3.7 19.2 0.82 1.0 0.0\n", ["H", "O", "C"], "line 3: expected the 4 columns"),
        ("1 3.7 19.2 0.82 3.4\n", ["H"], "line 1: expected .* a line with ACKS2's bond softness"),
        ("548.6\n" + TABLE, ["H", "O"], "line 2: expected the 5 columns"),
        ("nan\n1 3.7 19.2 0.82 3.4\n", ["H"], "line 1: the bond softness must be a finite"),
        ("1 0.2240\n2 0.5434\n", ["O", "H"], "Gaussian exponents.*with_gaussians"),
        ("2*3 3.7 19.2 0.82\n", ["H", "O"], r"line 1: 2\*3 is no range of the 2 types"),
        ("Ow 5.4 14.0 0 2.1 0\n", None, "line 1: expected an element symbol"),
        (TABLE.replace("2 8.5", "O 8.5"), ["H", "O"], "line 2: expected a type number"),
        ("# nothing\n", None, "holds no parameters"),
        pytest.param("#" * 2**24 + "\n", None, "too large", id="huge"),
        ("type chi J gamma\n" + TABLE, ["H", "O"], "line 1: this starts neither"),
        ("\0\1\2", None, "not a text file"),
    ],
)
def test_bad_files_are_refused_with_the_cause(read, text, types, message):
    with pytest.raises(InputError, match=message):
        read(text, types)


def test_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        Parameters.read(tmp_path / "absent")


def test_every_force_field_of_lammps_loads():
    assert len(FORCE_FIELDS) >= 14
    for path in FORCE_FIELDS:
        # Found another way: the elements are the lines of a short word and 8 decimal numbers.
        rows = [line.split() for line in path.read_text(encoding="utf-8").splitlines()]
        expected = {
            row[0]: [float(below[5]), 2 * float(below[6]), float(row[6])]
            for row, below in pairwise(rows)
            if len(row) == 9 and row[0] in SYMBOLS[1:] and all("." in word for word in row[1:])
        }
        parameters = Parameters.read(path)
        keys = ("chi", "hardness", "gamma")
        assert {symbol: [parameters[symbol][key] for key in keys] for symbol in parameters} == expected


def test_only_force_fields_fitted_for_acks2_have_a_bond_softness():
    softness = {path.name: Parameters.read(path).bond_softness for path in FORCE_FIELDS}
    assert {name: value for name, value in softness.items() if value is not None} == {
        "acks2_ff.water": 548.6451
    }
