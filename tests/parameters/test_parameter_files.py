"""Tables, Gaussian exponents and qte's own TOML: as specified, as people save them, and damaged."""

import bz2
import dataclasses
import gzip
import lzma
import re
from pathlib import Path

import numpy as np
import pytest
from test_parameters import LAMMPS_SHARE, entry, force_field

import qte
from qte import InputError, Parameters
from qte.parameters import SYMBOLS
from qte.parameters.validation import COULOMB_NUMBERS, COULOMB_WORDS, KEYS

SAMPLE = Path(__file__).parents[1] / "samples" / "parameters-format-1.toml"
TYPES = ["Al", "O"]
SHIELDED = {"kernel": "shielded", "constant": 14.4}
STREITZ = {"kernel": "streitz", "summation": "wolf"}
FILES = {
    "reaxff table": "1 -0.3 13.0 0.5\n2 8.5 16.6 1.09\n",
    "general table": "1 -0.3 10.3 0.5 0.97 0.76\n2 5.5 14.0 1.09 2.14 0.0\n",
    "acks2 table": "548.6\n1 -0.3 13.0 0.5 3.4\n2 8.5 16.6 1.09 0.97\n",
    "streitz": "Al -0.3 10.3 0.0 0.97 0.76\nO 5.5 14.0 0.0 2.14 0.0\n",
    "gaussians": "1 0.15\n2 0.224\n",
    "force field": force_field(entry("Al", chi=-0.3), entry("O")),
    "toml": SAMPLE.read_text(encoding="utf-8"),
}


@pytest.fixture
def read(tmp_path):
    def read_text(text, kind=None, encoding="utf-8", types=TYPES):
        path = tmp_path / "file"
        path.write_bytes(text.encode(encoding, errors="replace") if isinstance(text, str) else text)
        if kind == "gaussians":
            return Parameters.default().with_gaussians(path, types)
        return Parameters.read(path, types)

    return read_text


def given(parameters, symbol):
    return {key: value for key, value in parameters[symbol].items() if key != "zeta_overlap"}


def test_streitz_file_of_lammps():
    parameters = Parameters.read(LAMMPS_SHARE / "potentials" / "AlO.streitz")
    assert given(parameters, "Al") == {
        "chi": 0,
        "hardness": 10.328655,
        "zeta": 0.968438,
        "core_charge": 0.763905,
    }
    assert given(parameters, "O")["zeta"] == 2.143957
    assert parameters.coulomb_form == STREITZ


def test_acks2_table(read):
    parameters = read(FILES["acks2 table"])
    assert given(parameters, "O") == {"chi": 8.5, "hardness": 16.6, "gamma": 1.09, "bond_cutoff": 0.97}
    assert (parameters.bond_softness, parameters.coulomb_form) == (548.6, SHIELDED)


@pytest.mark.parametrize(("exponents", "form"), [("0.8 0", SHIELDED), ("0 2.1", STREITZ)])
def test_six_columns_tell_their_kernel_by_the_exponent_in_use(read, exponents, form):
    assert read(f"* 5.5 14.0 {exponents} 0\n").coulomb_form == form


@pytest.mark.parametrize(
    ("exponents", "kernels"), [("0.8 2.1", "'shielded' or 'streitz' or 'point'"), ("0 0", "'point'")]
)
def test_six_columns_that_leave_the_kernel_open_need_it_named(read, exponents, kernels):
    parameters = read(f"* 5.5 14.0 {exponents} 0\n")
    with pytest.raises(InputError, match=f"name the Coulomb kernel .*: {kernels}$"):
        qte.Equilibrator("qeq", parameters).solve(qte.System([13, 8], [(0, 0, 0), (0, 0, 2)]))


def test_ranges_of_types(read):
    text = "* 1 9 1 0 0\n*2 2 9 1 0 0\n4* 3 9 1 0 0\n2*2 4 9 1 0 0\n5 5 9 1 0 0\n"
    parameters = read(text, types=SYMBOLS[1:6])
    assert list(parameters.column("chi", SYMBOLS[1:6])) == [2, 4, 1, 3, 5]


def test_gaussians_join_a_force_field(read, tmp_path):
    (tmp_path / "exponents").write_text("2 0.5434 # H\n1 0.2240\n3 0.2240\n")
    plain = Parameters.read(LAMMPS_SHARE / "potentials" / "acks2_ff.water")
    joined = plain.with_gaussians(tmp_path / "exponents", ["O", "H", "O"])
    assert joined.column("gaussian", ["O", "H"]) == pytest.approx(np.array([0.2240, 0.5434]) * 3.571064831)
    assert (joined.coulomb_form, joined.bond_softness) == (plain.coulomb_form, plain.bond_softness)
    with pytest.raises(InputError, match=r"O has no parameter 'gaussian'.*with_gaussians"):
        plain.column("gaussian", ["O"])
    with pytest.raises(InputError, match="has an exponent for C, but there are no parameters"):
        plain.with_gaussians(tmp_path / "exponents", ["O", "C", "O"])
    with pytest.raises(InputError, match="line 1: O is given again"):
        plain.with_gaussians(tmp_path / "exponents", ["O", "O", "O"])
    with pytest.raises(InputError, match="line 2: the exponent of O must be positive"):
        read("1 0.2\n2 0\n", "gaussians")


def test_stored_toml_is_read_and_written_unchanged(tmp_path):
    parameters = Parameters.read(SAMPLE)
    assert given(parameters, "H") == {"chi": 4.528, "hardness": 13.8904, "gaussian": 1.9}
    assert set(parameters["O"]) == set(KEYS)
    assert parameters.bond_softness == 500
    assert qte.Coulomb(**parameters.coulomb_form) == qte.Coulomb("gaussian", "dsf", 12, 0.25)
    parameters.write(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text(encoding="utf-8") == FILES["toml"]


def test_toml_names_the_coulomb_form_in_any_case(read):
    shouted = FILES["toml"].replace('"gaussian"', '"Gaussian"').replace('"dsf"', '"DSF"')
    assert qte.Coulomb(**read(shouted).coulomb_form) == qte.Coulomb("gaussian", "dsf", 12, 0.25)


def test_toml_can_hold_every_coulomb_setting():
    assert set(COULOMB_WORDS + COULOMB_NUMBERS) == {field.name for field in dataclasses.fields(qte.Coulomb)}


def test_everything_survives_toml(read, tmp_path):
    rng = np.random.default_rng(0)

    def random_element():
        keys = ["chi", "hardness", *rng.choice(KEYS, 4)]
        return {key: rng.integers(1, 8) if key == "n" else 10 ** rng.uniform(-30, 30) for key in keys}

    drawn = [Parameters({str(s): random_element() for s in rng.choice(SYMBOLS[1:], 5)}) for _ in range(20)]
    with_faulty_element = read(force_field(entry("O"), entry("H", eta=0)))
    for parameters in [*drawn, with_faulty_element, *(read(text, kind) for kind, text in FILES.items())]:
        parameters.write(tmp_path / "copy")
        assert Parameters.read(tmp_path / "copy") == parameters
    assert drawn[0] != drawn[1]


def test_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "p.toml").write_text("old")
    monkeypatch.setattr("qte.parameters.parameters.toml_text", lambda stored: "new\ud800")
    with pytest.raises(UnicodeError):
        Parameters.default().write(tmp_path / "p.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "'format = 1' is missing"),
        ("format = 1", "format = 2", "format 2 is unknown"),
        ("bond_softness", "softness", "not 'softness'"),
        ("500.0", "nan", "bond_softness must be a finite number"),
        pytest.param("500.0", "9" * 400, "must be a finite number", id="huge"),
        ("cutoff = 12", "cutof = 12", "not 'cutof'"),
        ('"dsf"', "3", "summation must be a name"),
        ("4.528", "4,528", "line 12"),
        ("4.528", '"4.528"', "chi of H must be a finite number"),
        ("elements.H", "elements.o", "O is given twice"),
        ("elements.H", "elements.Hx", "'Hx' is not an element"),
    ],
)
def test_bad_toml_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=f"file: .*{message}"):
        read(FILES["toml"].replace(old, new))


SAVED = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: f"# 参数\n{text}".encode("utf-16-le"),
    "the other byte order": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16-le")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "Latin-1 comments": lambda text: text.replace("\n", " # Rappé, 1/Å\n").encode("latin-1"),
    "heading": lambda text: "# format = type chi J\n\n" + text,
    "tabs": lambda text: text.replace(" ", "\t"),
    "padded": lambda text: "  " + text.replace("\n", "  \n\n  "),
    "fenced": lambda text: f"```\n{text}\n```\n",
    "no last newline": str.rstrip,
    "capitals": lambda text: text.replace("Al", "AL").replace("elements.O", "elements.o"),
}
TYPED = {
    "D exponents": lambda text: re.sub(r"(\d\.\d+)", r"\1D+00", text),
    "remarks": lambda text: text.replace("\n", " (from table 2)\n"),
    "Fortran comments": lambda text: text.replace("\n", "!2 3\n"),
    "true minus": lambda text: text.replace("-", "−"),
    "labels": lambda text: re.sub("^O ", "O1 ", text, flags=re.M),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_people_save_them(read, kind):
    clean = read(FILES[kind], kind)
    for name, change in (SAVED if kind == "toml" else SAVED | TYPED).items():
        assert read(change(FILES[kind]), kind) == clean, name


@pytest.mark.parametrize("kind", FILES)
def test_damaged_files_are_read_or_refused_by_name(read, kind):
    rng = np.random.default_rng(1)
    scraps = [
        "",
        " ",
        "\n",
        "*",
        "-",
        "nan",
        "1e999",
        "9" * 5000,
        "²",
        "٣",
        "[",
        "=",
        '"',
        "#",
        "O",
        ".",
        ",",
    ]
    messages = []
    for _ in range(150):
        pieces = re.split(r"(\s+)", FILES[kind])
        for place in rng.integers(0, len(pieces), rng.integers(1, 4)):
            pieces[place] = scraps[rng.integers(len(scraps))] + pieces[place] * rng.integers(2)
        try:
            parameters = read("".join(pieces), kind)
        except InputError as error:
            messages.append(str(error))
        else:
            assert np.isfinite([value for s in parameters for value in parameters[s].values()]).all()
    assert len(messages) > 30
    assert all(re.search(r"[/\\]file\b", message) for message in messages)


@pytest.mark.parametrize("kind", ["reaxff table", "general table", "acks2 table", "streitz", "gaussians"])
def test_a_table_that_lost_any_field_is_refused(read, kind):
    for field in re.finditer(r"\S+", FILES[kind]):
        with pytest.raises(InputError):
            read(FILES[kind][: field.start()] + FILES[kind][field.end() :], kind)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_damaged_or_endless_archive_is_refused(read, compress):
    whole = compress(FILES["force field"].encode())
    for damaged in whole[:-9], whole[:30] + bytes(20) + whole[50:]:
        with pytest.raises(InputError, match=r"cannot read .*file"):
            read(damaged)
    with pytest.raises(InputError, match="too large"):
        read(compress(b" " * 2**16) * 300)


def test_columns_of_a_force_field_may_run_together(read):
    rng = np.random.default_rng(2)
    head = FILES["force field"][: re.search(r"(?m)^ *Al", FILES["force field"]).start()]
    for _ in range(20):
        table = rng.choice([-100.5, 1234.5, -1.25, 0.75, np.nan], (2, 4, 8))
        table[:, 0, 5], table[:, 1, 5:7], table[:, 2, 6] = 0.8, rng.choice([1000.5, 8.5], (2, 2)), 1
        rows = [
            f" {name if row == 0 else '':2}"
            + "".join(f"{x:9.4f}".replace("      nan", 9 * "*") for x in numbers)
            for name, element in zip(TYPES, table, strict=True)
            for row, numbers in enumerate(element)
        ]
        parameters = read(head + "\n".join(rows))
        assert parameters.column("chi", TYPES).tolist() == table[:, 1, 5].tolist()
        assert parameters.column("hardness", TYPES).tolist() == (2 * table[:, 1, 6]).tolist()
    assert read("1 0.5 13.0 0.5-1.0\n".replace(" 0.5-", " 0.5 0.0-"), types=["O"])["O"]["core_charge"] == -1


def test_labels_let_two_types_of_one_element_differ(read, tmp_path):
    by_number = read("1 8.5 16 1.1\n2 7.5 15 1.0\n3 4 19 0.8\n", types=["O1", "O_water", "h"])
    assert by_number.labels == {"O1": "O", "O_water": "O"}
    assert by_number.column("chi", ["O1", "O_water", "H"]).tolist() == [8.5, 7.5, 4]
    assert read("O1 8.5 16 1.1\nO_water 7.5 15 1.0\nH1 4 19 0.8\n") == by_number
    (tmp_path / "exponents").write_text("1 0.2\n2 0.4\n3 0.5\n")
    joined = by_number.with_gaussians(tmp_path / "exponents", ["O1", "O_water", "H"])
    assert joined["O_water"]["gaussian"] == pytest.approx(2 * joined["O1"]["gaussian"])
