"""The whole ReaxFF file and the control file: where each value goes, and what a damaged one is told."""

import re

import numpy as np
import pytest
from test_parameters import FORCE_FIELDS, entry, force_field

from qte import InputError, Parameters
from qte.force_fields.reaxff.control import Control, read_control
from qte.parameters.lines import read_text
from qte.parameters.reaxff import parse_reaxff


def numbers(first, count):
    return " ".join(f"{first + n}.0" for n in range(count))


TEXT = (
    force_field(entry("H"), entry("O").replace(" 3.0 4.0 5.0", " 30.0 9.0 20.0"), entry("C1"))
    .removesuffix(" 0 ! bonds\n")
    + f""" 3 ! bonds
      heading
 1 2 {numbers(51, 8)}
     {numbers(59, 8)}
 2 1 {numbers(1, 8)}
     {numbers(9, 8)}
 1 4 {numbers(1, 8)}
     {numbers(9, 8)}
 1 ! off-diagonal
 2 1 0.5 -1.0 0.0 1.5 -1.0 2.5
 4 ! angles
 1 2 1 {numbers(1, 7)}
 1 2 3 {numbers(11, 7)}
 3 2 1 {numbers(21, 7)}
 2 2 2 1.0 0.001 3.0 4.0 5.0 6.0 7.0
 3 ! torsions
 1 2 3 3 {numbers(1, 5)}
 0 2 3 1 {numbers(11, 5)}
 2 2 2 2 {numbers(21, 5)}
 2 ! hydrogen bonds
 2 1 3 {numbers(1, 4)}
 2 1 2 {numbers(-1, 4)}
"""
)  # fmt: skip


def test_values_come_from_their_places():
    file = parse_reaxff("ffield", TEXT)
    assert file.names == ["H", "O", "C1"]
    assert file.place_of("c1") == 2
    assert (file.general[1], file.general[39]) == (101, 139)
    assert file.elements[:2, 28].tolist() == [13, 34]  # a light element's is its a11
    assert file.bonds[0, 1].tolist() == file.bonds[1, 0].tolist() == list(range(17))
    assert file.has_bond.sum() == 2
    assert file.off_diagonal[0, 1].tolist() == [0, 0.5, 6, 11, 1.5, 7, 2.5, 0]
    assert file.off_diagonal[1, 2].tolist() == [0, 10, 6, 11, 1, 7, 21, 0]
    firsts = {key: [v[1] for v in entries] for key, entries in file.angles.items()}
    assert firsts == {(0, 1, 0): [1], (0, 1, 2): [11, 21], (2, 1, 0): [11, 21]}
    chains = [(0, 1, 2, 2), (2, 2, 1, 0), (1, 1, 2, 1), (2, 2, 1, 1)]
    assert [file.torsion(*chain)[1] for chain in chains] == [1, 1, 11, 11]
    assert file.torsion(0, 1, 1, 1) is None
    assert list(file.hydrogen_bonds) == [(1, 0, 2)]


@pytest.mark.parametrize("path", FORCE_FIELDS, ids=lambda path: path.name)
def test_the_files_of_lammps_are_read_whole(path):
    lgvdw = path.suffix == ".lg"
    file = parse_reaxff(path.name, read_text(str(path)), lgvdw)
    file.check_values(range(len(file.names)))
    assert Parameters.from_dict(file.charge_parameters({})) == Parameters.read(path)
    np.testing.assert_array_equal(file.off_diagonal, file.off_diagonal.transpose(1, 0, 2))
    with pytest.raises(InputError, match=r"line \d+: .*lgvdw"):
        parse_reaxff(path.name, read_text(str(path)), not lgvdw)


def test_a_file_that_lost_a_line_or_its_end_is_refused():
    lines = TEXT.splitlines(keepends=True)
    for n in range(lines.index(" 3 ! bonds\n"), len(lines)):
        for damaged in lines[:n], lines[:n] + lines[n + 1 :]:
            if "heading" in lines[n] or ("hydrogen" in lines[n] and len(damaged) == n):
                continue  # neither is needed
            with pytest.raises(InputError, match=r"ffield, line \d+"):
                parse_reaxff("ffield", "".join(damaged))


@pytest.mark.parametrize("section", ["bonds", "off-diagonal", "angles", "torsions"])
@pytest.mark.parametrize("change", [-1, 1])
def test_a_wrong_count_is_refused(section, change):
    with pytest.raises(InputError, match=r"ffield, line \d+"):
        parse_reaxff("ffield", re.sub(rf"\d(?= ! {section})", lambda n: str(int(n[0]) + change), TEXT))


def test_a_lost_value_matters_only_where_it_is_used():
    file = parse_reaxff(
        "ffield",
        TEXT.replace("1 2 3 11.0", "1 2 3 NaN").replace(" 23.0 24.0 25.0 26.0 3", " *** 24.0 25.0 26.0 3"),
    )
    file.check_values([0, 1])
    with pytest.raises(InputError, match="line 70: value 1 of this angle entry"):
        file.check_values([0, 1, 2])
    with pytest.raises(InputError, match="no element Zn, only H O C1"):
        file.place_of("Zn")


def test_van_der_waals_needs_a_form():
    with pytest.raises(InputError, match=r"line 47: .* neither shielding nor an inner wall"):
        parse_reaxff("ffield", TEXT.replace("11.0 12.0", "11.0 0.0", 1).replace("37.0 38.0", "37.0 0.0", 1))


def test_control_file(tmp_path):
    path = tmp_path / "control"
    path.write_text(
        "simulation_name ZnO ! x\n\nhbond_cutoff\t6.0 ! Å\r\ntabulate_long_range 10000\nthb_cutoff 1d-2"
    )
    assert read_control(str(path)) == Control(hbond_cutoff=6, thb_cutoff=0.01)
    assert read_control(str(path)).ignored == ("simulation_name",)
    for text in "hbond_cutof 6", "hbond_cutoff", "hbond_cutoff 6,5", "hbond_cutoff nan", "thb_cutoff -1":
        path.write_text(f"\n{text}\n")
        with pytest.raises(InputError, match="control, line 2"):
            read_control(str(path))
