"""COMB3's two files: other spellings, faults, forms beyond the kernels, and runs that outlive them."""

import gzip
import pickle
import re
import shutil
from pathlib import Path

import pytest
from ase.build import molecule
from ase.filters import FrechetCellFilter
from ase.optimize import BFGS
from comb3_systems import FFIELD, SYSTEMS, edited, force_field, records, tin
from numpy.testing import assert_allclose
from structures import dimer, tagged, wandering

import qte
from qte.force_fields.comb3.file import UnsupportedFileError

LIBRARY = FFIELD.with_name("lib.comb3")


def energy(force_field, atoms):
    return qte.Equilibrator("qeq", force_field).solve(atoms).energy


def written(path, text):
    path.write_bytes(text.encode())
    return path


@pytest.mark.parametrize(
    "respelled",
    [
        lambda text: "\ufeff" + text.replace("\n", " # a remark\r\n"),
        lambda text: text.replace("E+", "D+").replace(" ", "\t"),
        lambda text: text.replace(" 0.1100000E+02", "\n\n11"),
        lambda text: "\n".join(text.splitlines()[::-1]),
    ],
)
def test_other_spellings_give_the_same_energy(respelled, tmp_path):
    path = written(tmp_path / "ffield", respelled(records("Ti N")))
    assert energy(qte.COMB3(path), tin()) == pytest.approx(energy(force_field(), tin()), abs=1e-10)


@pytest.mark.parametrize(
    ("damaged", "match"),
    [
        (lambda text: text[:-30], "line 8: the file ends within the record for Ti Ti Ti"),
        (lambda text: text.replace("0.6209731E+01", "6,2", 1), "line 1: expected a number .* found '6,2'"),
        (lambda text: text.replace("0.1100000E+02", "nan", 1), "line 1: expected a number"),
        (lambda text: text.replace("0.1100000E+02", "", 1), "line 2: expected a number .* for N N N"),
        (lambda text: text.replace("0.1100000E+02", "11 11", 1), "line 1: expected three elements"),
        (lambda text: text + text, "line 9: this is a second record for N N N"),
        (lambda _: "# nothing", "holds no parameters"),
        (lambda _: "Reactive MD-force field\n39 ! general parameters\n", "line 2: the file ends"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(damaged, match, tmp_path):
    with pytest.raises(qte.InputError, match=match) as caught:
        qte.COMB3(written(tmp_path / "ffield", damaged(records("Ti N"))))
    assert not isinstance(caught.value, UnsupportedFileError)


@pytest.mark.parametrize(("name", "value"), [("Q_L", 1), ("xi", 0), ("class", 4), ("D_U", 1), ("N_hi", 0)])
def test_an_impossible_value_is_named(name, value, tmp_path):
    with pytest.raises(qte.InputError, match=f"line 1: {name} of N N N .* is {value}, but"):
        qte.COMB3(edited(tmp_path, "N", **{name: value}))


@pytest.mark.parametrize(
    ("name", "value", "only"),
    [
        ("r_c", 12, None),
        ("m", 3, None),
        ("w", 0.5, None),
        ("core", 1, None),
        ("T_table", -1, None),
        ("chi", 1, "Ti N Ti"),
        ("g3", 1, "Ti N Ti"),
        ("class_k", 1, "Ti N Ti"),
        ("A", 1, "Ti N"),
        ("R_table", 1, "Ti N"),
    ],
)
def test_a_form_beyond_the_kernels_is_refused_by_name(name, value, only, tmp_path):
    with pytest.raises(UnsupportedFileError, match=rf"line \d: {name} of .* qte's COMB3"):
        qte.COMB3(edited(tmp_path, "Ti N", only, **{name: value}))


def test_a_missing_record_counts_only_for_its_elements(tmp_path):
    partial = qte.COMB3(written(tmp_path / "ffield", re.sub(r"(?m)^Ti +N +Ti .*", "", records("Ti N"))))
    assert energy(partial, dimer("N2", 1.1)) == pytest.approx(energy(force_field(), dimer("N2", 1.1)))
    with pytest.raises(qte.InputError, match="no record for Ti N Ti"):
        energy(partial, tin())


def test_only_carbon_needs_the_library(tmp_path):
    path, methane = shutil.copy(FFIELD, tmp_path), molecule("CH4")
    assert energy(qte.COMB3(path), tin()) == energy(force_field(), tin())
    with pytest.raises(qte.InputError, match=r"for carbon, but cannot read .*lib\.comb3"):
        energy(qte.COMB3(path), methane)
    (tmp_path / "splines.gz").write_bytes(gzip.compress(LIBRARY.read_bytes(), 1))
    assert energy(qte.COMB3(path, tmp_path / "splines.gz"), methane) == energy(force_field(), methane)


@pytest.mark.parametrize(
    ("damaged", "match"),
    [
        (lambda text: text[:500_000], "line .*: the file ends within the table of the C–C angle"),
        (
            lambda text: text.replace(" 4  3  1 ", " 4  3.5  1 ", 1),
            "line 4: expected the numbers of P, R and T",
        ),
        (
            lambda text: text.replace("      2  0.10509", "      1  0.10509", 1),
            "line 13: expected a row that is new",
        ),
        (lambda text: text.replace("      2  0.10509", "0.10509", 1), "line 13: expected the index of a row"),
    ],
)
def test_a_damaged_library_is_refused_with_its_line(damaged, match, tmp_path):
    path = written(tmp_path / "ffield", records("C"))
    written(tmp_path / "lib.comb3", damaged(LIBRARY.read_text()))
    with pytest.raises(qte.InputError, match=match):
        energy(qte.COMB3(path), dimer("C2", 1.3))


def test_a_table_that_the_library_lacks_is_named(tmp_path):
    with pytest.raises(qte.InputError, match=r"uses R table 4, but lib\.comb3 has 3"):
        energy(qte.COMB3(edited(tmp_path, "C", R_table=4), LIBRARY), dimer("C2", 1.3))


def test_a_run_goes_on_without_its_files(tmp_path):
    """Carbon arrives only after the restart."""
    copies = [Path(shutil.copy(path, tmp_path)) for path in (FFIELD, LIBRARY)]
    eq, frames = qte.Equilibrator("qte+", qte.COMB3(copies[0])), wandering(tagged(SYSTEMS["acetamide"]()))
    eq.solve(frames[0][frames[0].numbers != 6])
    eq.save(tmp_path / "run.qte")
    for path in copies:
        path.unlink()
    others = qte.Equilibrator.load(tmp_path / "run.qte"), pickle.loads(pickle.dumps(eq))
    for atoms in frames:
        expected = eq.solve(atoms, forces=True)
        for other in others:
            assert_allclose(other.solve(atoms, forces=True).forces, expected.forces, rtol=0, atol=1e-9)
    assert pickle.loads(pickle.dumps(force_field())) == others[0]._run.settings.force_field


def test_two_kinds_may_be_one_element():
    atoms, labelled = tin(), force_field().with_kinds({"Ti_fixed": "Ti"})
    system = qte.System(["Ti_fixed", *atoms.symbols[1:]], atoms.positions, atoms.cell.array, atoms.pbc)
    assert energy(labelled, system) == pytest.approx(energy(force_field(), atoms), abs=1e-8)


def test_the_manual_runs_and_names_every_term():
    page = (Path(__file__).parents[2] / "docs" / "force_fields.md").read_text(encoding="utf-8")
    section = page[page.index("## COMB3") :]
    shutil.copy(FFIELD, ".")
    exec(re.search(r"```python\n(.*?)```", section, re.S)[1], names := {})
    table = section[section.index("| Name |") :].split("\n\n")[0]
    assert set(re.findall(r"(?m)^\| `(\w+)`", table)) == set(names["eq"].solve(names["atoms"]).terms)


def test_ase_relaxes_the_cell_of_tin():
    atoms = tin()
    atoms.set_cell(1.03 * atoms.cell, scale_atoms=True)
    atoms.calc = qte.ase.Calculator(qte.Equilibrator("qeq", force_field()))
    assert BFGS(FrechetCellFilter(atoms), logfile=None).run(fmax=1e-3, steps=30)
    assert atoms.cell.lengths() == pytest.approx([4.24] * 3, abs=0.02)
    assert atoms.get_potential_energies().mean() == pytest.approx(-6.67, abs=0.01)
