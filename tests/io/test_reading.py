"""Files as people save them give the clean file's atoms, and doubtful ones a message."""

import bz2
import gzip
import lzma
import re
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.spacegroup import crystal
from small_files import CIF, CO, DATA, DUMP, PDB, POSCAR, SAMPLES, carbon_monoxide, read_all, read_text

from qte.errors import InputError

TYPES = {"types": ["C", "O"]}
SAVED = {
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: re.sub("carbon|salt", "Ångström", text).encode("latin-1"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "windows twice": lambda text: text.replace("\n", "\r\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: text + "\n \n\t\n",
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}
FIXED = ("a.pdb", "a.gro", "a.g96", "a.car", "a.mol", "a.sdf", "a.gjf")
TYPED = {  # not for fixed columns, or where # begins no comment
    "tabs": lambda text: re.sub(r"(?<=\d) ", "\t", text),
    "fortran": lambda text: (
        text.replace("1.12", "0.112D+01").replace("2.12", "212d-2").replace("0.5", "5D-1")
    ),
    "comments": lambda text: re.sub(r"(?m)(?<=\d)$", " # a note", text),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_way_a_file_is_saved_does_not_matter(name):
    clean = read_text(name, SAMPLES[name], **TYPES)
    assert clean.get_chemical_formula() in ("CO", "Cl2Na2")
    for way, change in (SAVED | (TYPED if name not in FIXED else {})).items():
        assert read_text(name, change(SAMPLES[name]), **TYPES) == clean, way
    for other in name.upper(), name.lower(), f"{name}.txt", f"{name}.GZ", "mysql@1", f"CONTCAR_{name}":
        assert read_text(other, SAMPLES[name], **TYPES) == clean, other


@pytest.mark.parametrize(
    ("labels", "hints"),
    [
        (("SI", "CL"), {}),
        (("si", "cl"), {}),
        (("Si1", "Cl12a"), {}),
        (("Si4+", "CL_2"), {}),
        (("2", "1"), {"types": ["Cl", "Si"]}),
        (("St1", "Cx"), {"labels": {"St": "Si", "Cx": "Cl"}}),
    ],
)
def test_spellings_of_elements(labels, hints):
    text = CO.replace("C ", f"{labels[0]} ").replace("O ", f"{labels[1]} ")
    assert str(read_text("a.xyz", text, **hints).symbols) == "SiCl"


@pytest.mark.parametrize(
    ("name", "text", "warning", "formula"),
    [
        ("a.xyz", CO.replace("C ", "6 ").replace("O ", "8 "), "read as atomic numbers", "CO"),
        ("a.xyz", CO.replace("C ", "CA "), "CA is read as the element Ca.*--types CA=C", "CaO"),
        ("a.xyz", CO.replace(" 0\n", " 0 0.5\n").replace("1.12", "1.12 -0.5"), "after the fourth", "CO"),
        ("a.xyz", CO.replace("\n\n", "\nbox: 9 9 9\n"), "use --cell", "CO"),
        ("a.xyz", CO.replace("\n\n", "\n9.0 9.0 9.0\n"), "use --cell", "CO"),
        ("a.xyz", CO.replace("1.12", "0.3"), r"1 \(C\) is 0.3 Å from 2 \(O\)", "CO"),
        ("a.xyz", CO.replace("\n\n", "\nAtoms. Timestep: 0\n"), "hold no box", "CO"),
        ("a.cif", CIF.replace("Cl1", "CL1").replace("Na1", "NA1"), "NA is read as the element Na", "Na2Cl2"),
        ("a.cif", CIF.removesuffix("Cl1 0.5 0.0 0.5 1.0\n"), "formula is Cl Na, but its sites give", "Na2"),
        ("a.pdb", PDB.replace("P 1", "P 21 21 21"), "copies of the space group", "CO"),
    ],
)
def test_assumptions_are_stated(name, text, warning, formula):
    with pytest.warns(UserWarning, match=warning):
        assert str(read_text(name, text).symbols) == formula


@pytest.mark.parametrize(
    ("comment", "pbc"),
    [
        ('lattice="4 0 0 1 5 0 0 0 6"', [1, 1, 1]),
        ('Bob\'s 5" wafer Lattice = "4 0 0 1 5 0 0 0 0.6D1" PBC="t t f"', [1, 1, 0]),
        ("Lattice=[[4, 0, 0], [1, 5, 0], [0, 0, 6]] pbc=[T, F, T]", [1, 0, 1]),
        ('note="no pbc=F here" Lattice="4 0 0 1 5 0 0 0 6" pbc="0 1 1"', [0, 1, 1]),
    ],
)
def test_the_cell_of_an_xyz_file_is_not_lost(comment, pbc):
    atoms = read_text("a.xyz", CO.replace("\n\n", f"\n{comment}\n"))
    assert (atoms.cell.tolist(), atoms.pbc.tolist()) == ([[4, 0, 0], [1, 5, 0], [0, 0, 6]], pbc)


def test_xyz_frames_go_on_after_blank_lines_and_cell_vectors():
    Path("a.xyz").write_text(f"{CO}\n{CO}VEC1 4 0 0\nVEC2 0 4 0\n\ufeff{CO}")
    assert [atoms.pbc.sum() for atoms in read_all("a.xyz")] == [0, 2, 0]


def test_flags_in_an_xyz_column_may_be_spelled_in_any_way():
    text = "3\nProperties=species:S:1:pos:R:3:Frozen_Charge:L:1\nH 0 0 0 true\nH 0 0 1 0\nH 0 0 2 .TRUE.\n"
    assert read_text("a.xyz", text).arrays["frozen_charge"].tolist() == [True, False, True]


@pytest.mark.parametrize(("edge", "periodic"), [(8.0, True), (1.0, False)])
def test_pdb_cell_holds_for_all_models_unless_it_is_a_placeholder(edge, periodic):
    frames = carbon_monoxide(1.1, 1.2)
    frames[0].cell, frames[0].pbc = [edge] * 3, True
    ase.io.write("a.pdb", frames)
    Path("a.pdb").write_text(Path("a.pdb").read_text() + "END\n")
    assert [atoms.pbc.all() for atoms in read_all("a.pdb")] == [periodic] * 2


@pytest.mark.filterwarnings("ignore:hydrogen atoms are missing")
def test_pdb_names_without_elements_are_read_by_their_residue():
    atoms = [(" CA ", "ALA"), ("1HG2", "VAL"), ("CA  ", " CA"), (" OW ", "SOL"), (" Cl1", "LIG")]
    lines = [
        f"ATOM  {n:5} {name} {res} A   1    {2.0 * n:8.3f}   0.000   0.000\n"
        for n, (name, res) in enumerate(atoms)
    ]
    assert str(read_text("a.pdb", "".join(lines)).symbols) == "CHCaOCl"


def test_cif_symmetry_gives_the_crystal():
    rutile = crystal(
        ["Ti", "O"], [(0, 0, 0), (0.3, 0.3, 0)], spacegroup=136, cellpar=[4.6, 4.6, 2.95, 90, 90, 90]
    )
    text = re.sub(r"(?s)loop_\n_symmetry.*?z'\nloop_", "_space_group_IT_number 136\nloop_", CIF)
    text = text.replace("c 4.1", "c 2.95").replace("4.1", "4.6").replace("'Cl Na'", "'O2 Ti'")
    with pytest.warns(UserWarning, match="no symmetry operations: those of P 42/m n m"):
        atoms = read_text("a.cif", text.replace("Na1", "Ti1").replace("Cl1 0.5 0.0 0.5", "O1 0.3 0.3 0"))
    assert (str(atoms.symbols), atoms.arrays["label"].tolist()) == ("Ti2O4", ["Ti1"] * 2 + ["O1"] * 4)
    np.testing.assert_allclose(atoms.positions, rutile.positions, atol=1e-12)


def test_poscar_without_symbols_takes_them_from_the_user_or_a_bare_title():
    old = POSCAR.replace("C O\n", "")
    assert str(read_text("POSCAR", old, types=["O", "C"]).symbols) == "OC"
    assert str(read_text("POSCAR", old.replace("carbon monoxide", "C O")).symbols) == "CO"
    assert str(read_text("POSCAR", POSCAR.replace("C O", "C_s/1a2b O_h")).symbols) == "CO"


@pytest.mark.parametrize("name", ["a.traj", "a.traj.gz", "a.xsf", "a.json", "a.gen"])
def test_other_formats_are_left_to_ase(name):
    atoms = Atoms("CO", [(0, 0, 0), (0, 0, 1.125)], cell=[8, 8, 8], pbc=True)
    atoms.write(name.removesuffix(".gz"))
    if name.endswith(".gz"):
        Path(name).write_bytes(gzip.compress(Path("a.traj").read_bytes()))
    assert read_all(name) == [atoms]


def test_a_trajectory_of_ase_that_is_cut_short_is_refused():
    ase.io.write("a.traj", carbon_monoxide(1, 2))
    with pytest.raises(InputError, match="the file is damaged or cut short"):
        read_text("a.traj", Path("a.traj").read_bytes()[:-400])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", "", ": the file is empty"),
        ("a.restart", "hello\n", ": the file ends too soon"),  # ASE would wait for ever
        ("a.what", "hello\n", ": unknown format"),
        ("a.xyz.gz", gzip.compress((CO * 50).encode(), mtime=0)[:-12], ": cannot be read"),
        ("a.xyz", CO + CO.removesuffix("O 0 0 1.12\n"), ", frame 1, line 7: the file ends after 1 of the 2"),
        ("a.xyz", CO.removesuffix(" 1.12\n"), ", line 4: expected 4 fields"),
        ("a.xyz", CO + "H 3 3 3\n", ", line 5: line 1 promises 2 atoms"),
        ("a.xyz", CO.replace("O", "Ow"), ", line 4: 'Ow' is not an element.*--types Ow="),
        ("a.xyz", CO.replace("O", "X"), ", line 4: 'X' is not an element"),
        ("a.xyz", CO.replace("C", "1").replace("O", "2"), ", line 3: .*may be types.*--types"),
        ("a.xyz", CO.replace("1.12", "1,12"), ", line 4: .*'1,12'; use a decimal point"),
        ("a.xyz", CO.replace("\n\n", '\nLattice="4 4 4"\n'), ", line 2: expected nine numbers"),
        ("a.xyz", CO.replace("\n\n", '\npbc="T T T"\n'), ": a periodic axis has no cell vector; give --cell"),
        ("a.xyz", CO.replace("1.12", "0.05"), r": atom 1 \(C\) is 0.05 Å from 2 \(O\); remove one"),
        ("POSCAR", POSCAR.replace("1.12", "8.99"), r": atom 1 \(C\) is 0.01 Å from 2 \(O\)"),
        ("POSCAR", POSCAR.replace("1.0", "0.1"), ": .*most are as crowded.*not nm"),
        ("POSCAR", POSCAR.replace("C O\n", "").replace("carbon", "CO"), ", line 6: .*--types"),
        ("POSCAR", POSCAR.replace("1 1", "1 2"), ", line 10: the file ends after 2 of 3 atoms"),
        ("POSCAR", POSCAR + "3 3 3\n", ", line 11: more positions follow"),
        ("POSCAR", POSCAR.replace("Cartesian\n", ""), ", line 8: expected Direct or Cartesian"),
        ("a.cif", CIF.replace("0.5 1.0", "0.5 0.5"), ", line 20: the site Cl1 is partly occupied"),
        ("a.cif", CIF + "K1 0.5 0.5 0.0 1.0\n", ", line 21: Na1 and K1 share a site"),
        ("a.cif", CIF.replace("0.0 1.0", "0.0 1.0 7"), ", line 19: not valid CIF"),
        ("a.cif", CIF.removesuffix(" 0.5 1.0\n"), ", line 20: not valid CIF"),
        ("a.cif", CIF.replace("Cl1 0.5", "Cl1 ?"), ", line 20: _atom_site_fract_x must be a number"),
        ("a.cif", CIF.replace("_cell_length_b 4.1\n", ""), ", line 19: the block has no _cell_length_b"),
        ("a.pdb", PDB.replace("1.120  1.00", "1.120  0.50"), ", line 3: the site is partly occupied"),
        ("a.pdb", PDB.replace("HETATM    2", "hetatm    2"), ", line 3: expected ATOM or HETATM"),
        ("a.pdb", PDB[: PDB.index("1.120") + 3], ", line 3: expected x, y and z"),
        ("a.pdb", PDB + PDB.removesuffix("END\n"), ", frame 1, line 7: the file ends within a model"),
    ],
)
def test_what_is_doubtful_is_refused_by_file_line_and_cause(name, text, message):
    with pytest.raises(InputError, match=f"^{name}{message}"):
        read_text(name, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DUMP + DUMP.removesuffix("2 2 0 0 1.12\n"), "frame 1, line 21: the file ends after 1 of the 2"),
        (DUMP + DUMP[:40], "frame 1, line 15: the file ends before the frame's atoms"),
        (DUMP.removesuffix("2 2 0 0 1.12\n") + DUMP, "line 11: expected 5 fields"),
        (DUMP + "3 1 5 5 5\n", "line 12: '3 1 5 5 5' follows the 2 atoms"),
        (DUMP.replace("2 2 0", "2 3 0"), "line 11: --types gives no element for type 3"),
        (DUMP.replace("2 2 0", "2 0 0"), "line 11: --types gives no element for type 0"),
        (DUMP.replace("2 2 0", "2 1.5 0"), "line 11: type must be a whole number"),
        (DUMP.replace("2 2 0", "1 2 0"), "line 11: the id 1 is in line 10 already"),
        (DUMP.replace(" ff ff ff", ""), "line 5: .*boundary conditions.*--pbc"),
        ("ITEM: UNITS\nnano\n" + DUMP, "line 2: LAMMPS units 'nano'"),
        (DATA.replace("monoxide", "units = lj"), "line 1: LAMMPS units 'lj'"),
        (DATA.replace("2 atoms", "3 atoms"), "line 3: the header promises 3 atoms"),
        (DATA.replace("2 atoms", "2 atoms\n1 bonds"), "line 4: the header promises 1 bonds"),
        (DATA.replace("0 30 ylo yhi\n", ""), "ylo yhi"),
        (DATA.replace("zhi\n", "zhi\n1 0 0 xy yz xz\n"), "line 8: expected three tilts"),
        (DATA.replace(" 0.0 ", " 1 "), "line 14: .*charge or molecular; give --atom-style"),
        (DATA.replace("Atoms\n", "Atoms # full\n"), "line 16: 6 columns do not fit the atom style full"),
        (DATA.replace("Atoms\n", "Atoms # sphere\n"), "line 14: the atom style sphere cannot be read"),
    ],
)
def test_what_is_doubtful_in_a_lammps_file_is_refused_likewise(text, message):
    with pytest.raises(InputError, match=message):
        read_text("in", text, **TYPES)
