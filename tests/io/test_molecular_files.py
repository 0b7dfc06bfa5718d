"""Formats of molecules lose no element, no record and no charge."""

import json
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms, units
from ase.build import bulk, molecule
from small_files import (
    CAR,
    G96,
    GAUSSIAN,
    GRO,
    MOL2,
    MOLFILE,
    PDB,
    POSCAR,
    SAMPLES,
    V3000,
    XDATCAR,
    charges,
    read_all,
    read_text,
)

from qte.errors import InputError

NAMED = {
    "a.gro": ("t\n{count}\n", "{n:5}{residue:5}{name:>5}{n:5}{nm:8.3f}   0.000   0.000\n", "0 0 0\n"),
    "a.g96": ("POSITION\n", "{n} {residue} {name} {n} {nm} 0 0\n", "END\n"),
    "a.pdb": ("", "ATOM  {n:5} {name:4} {residue:4}A   1    {x:8.3f}   0.000   0.000\n", ""),
    "a.mol2": ("@<TRIPOS>MOLECULE\nm\n{count}\n@<TRIPOS>ATOM\n", "{n} {name} {x} 0 0 xx 1 {residue}\n", ""),
}


def chain(name, sites, gaps):
    """A file of atoms on a line, from words such as SOL:OW."""
    head, row, end = NAMED[name]
    pairs, places = (
        [site.split(":") for site in sites.split()],
        np.cumsum(np.resize(gaps, len(sites.split()))),
    )
    rows = [
        row.format(n=n, residue=residue, name=atom, x=x, nm=x / 10)
        for n, ((residue, atom), x) in enumerate(zip(pairs, places, strict=True), start=1)
    ]
    return head.format(count=len(rows)) + "".join(rows) + end


def solved(name, text, flags="--model qeq"):
    Path(name).write_text(text)
    assert charges(f"{name} -o out.json {flags}") == 0
    return json.loads(Path("out.json").read_text())["frames"]


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.filterwarnings("ignore:hydrogen atoms are missing")
def test_residues_tell_the_elements_of_their_atoms(name):
    sites = "SER:CA SER:HG CA:CA NA+:NA CL:CL SOD:SOD K:K MG:MG SOL:OW LIG:CL1 LIG:BR LIG:Na LIG:C12 ION:ZN"
    assert str(read_text(name, chain(name, sites, 3)).symbols) == "CHCaNaClNaKMgOClBrNaCZn"


@pytest.mark.parametrize("name", NAMED)
def test_other_names_are_judged_by_their_bonds_and_never_in_silence(name):
    text = chain(name, "LIG:HO LIG:OS LIG:CA LIG:NAB LIG:HW MOL:NA MOL:CO", [1, 1, 1.4, 1.4, 1, 2.5, 2.2])
    with pytest.warns(UserWarning, match="read as HO=H OS=O CA=C NAB=N HW=H NA=Na CO=Co; .*--types"):
        assert str(read_text(name, text).symbols) == "HOCNHNaCo"
    labels = {"HO": "Ho", "OS": "Os", "CA": "Ca", "NAB": "Na", "HW": "H", "NA": "N", "CO": "C"}
    assert list(read_text(name, text, labels=labels).symbols) == list(labels.values())
    with pytest.raises(InputError, match="--types QQ="):
        read_text(name, chain(name, "LIG:QQ", 1))
    with pytest.warns(UserWarning, match="1 dummy or virtual"):
        assert (
            str(read_text(name, chain(name, "SOL:HW1 SOL:OW SOL:MW SOL:HW2", [1, 1, 0.1, 0.9])).symbols)
            == "HOH"
        )


@pytest.mark.filterwarnings("ignore:the file gives no elements")
def test_names_of_dl_poly_are_not_cut():
    rows = "".join(f"{name} {n}\n{3 * n} 0 0\n" for n, name in enumerate(["NA", "CL", "OW", "Si", "C1"], 1))
    assert str(read_text("CONFIG", f"title\n0 0\n{rows}", format="dlp4").symbols) == "NaClOSiC"


@pytest.mark.parametrize("tail", ["    CL1-", "     CL1-", "      CL1-", "   CL1-", "PROACL1-", "A   Cl1-"])
def test_the_element_of_a_pdb_file_may_be_off_its_columns(tail):
    line = f"{PDB.splitlines()[1][:66]:72}{tail}\n"
    for text in line, line[:11] + "0" + line[11:], line[:22] + line[23:]:
        atoms = read_text("a.pdb", text.replace("   0.000   0.000   0.000", "-100.001-200.002-300.003"))
        assert (str(atoms.symbols), atoms.arrays["charge"].tolist()) == ("Cl", [-1])
        assert atoms.positions.tolist() == [[-100.001, -200.002, -300.003]]


@pytest.mark.parametrize(
    ("name", "joined"),
    [
        *[(name, SAMPLES[name] * 3) for name in ("a.gro", "a.g96", "a.car", "a.mol", "a.sdf", "a.mol2")],
        ("a.sdf", (MOLFILE.replace("carbon monoxide", "") + "> <id>\n  1  2\n\n$$$$\n") * 3 + "\n"),
        ("a.arc", CAR + CAR[CAR.index("carbon") :] * 2),
        ("a.gjf", "--Link1--\n".join([GAUSSIAN, "# HF geom=allcheck\n\n", GAUSSIAN, GAUSSIAN])),
        ("POSCAR", (POSCAR + "\n0 0 0\n0 0 0\n") * 3),
        ("XDATCAR", XDATCAR * 3),
        ("XDATCAR", XDATCAR + XDATCAR[XDATCAR.index("Direct") :] * 2),
    ],
    ids=lambda value: value[:7],
)
def test_every_record_is_a_frame(name, joined):
    Path(name).write_text(joined)
    assert read_all(name) == [read_text("one" + name, SAMPLES.get(name, CAR))] * 3


def test_gro_has_any_precision_and_a_triclinic_box():
    atoms = molecule("H2O", cell=[[8, 0, 0], [1, 9, 0], [2, 3, 10]], pbc=True)
    atoms.set_velocities(np.full((3, 3), 0.01))
    atoms.write("a.gro")
    (read,), reference = read_all("a.gro"), ase.io.read("a.gro")
    for value in Atoms.get_positions, Atoms.get_cell, Atoms.get_velocities:
        np.testing.assert_allclose(value(read), value(reference), atol=1e-12)
    finer = GRO.replace("   0.000", "   0.00000").replace("   0.112", "-100.11234")
    assert read_text("a.gro", finer).positions[1, 2] == pytest.approx(-1001.1234)
    general = G96[: G96.index("BOX")] + "GENBOX\n2\n0.9 0.9 0.9\n90 90 60\n0 0 0\n0 0 0\nEND\n"
    np.testing.assert_allclose(read_text("a.g96", general).cell.cellpar(), [9, 9, 9, 90, 90, 60])


def test_car_has_several_molecules_a_slab_or_a_space_group():
    assert len(read_text("a.car", CAR.replace("O1", "end\nO1"))) == 2
    assert len(read_text("a.car", CAR.replace("(P1)", "(P-1)"))) == 3
    slab = CAR.replace("=ON", "=2D").replace("9.0000   90.0000   90.0000   90.0000 (P1)", "60.0 (p 1)")
    atoms = read_text("a.car", slab)
    assert (atoms.pbc.tolist(), atoms.cell.angles()[2]) == ([True, True, False], pytest.approx(60))


def test_vasp_names_and_counts_may_wrap():
    atoms = bulk("TiN", "rocksalt", 4.2, cubic=True)
    species = "Ti_pv/1a2b N/3c4d Ti_ N\nTi N Ti\nN\n1 1 1 1\n1 1 1\n1\n"
    rows = "".join("{:11.8f}{:11.8f}{:11.8f}\n".format(*row) for row in atoms.get_scaled_positions() - 1)
    for name, mode in ("POSCAR", "Direct"), ("XDATCAR", "Direct configuration= 1"), ("XDATCAR", ""):
        read = read_text(name, f"t\n-74.088\n1 0 0\n0 1 0\n0 0 1\n{species}{mode}\n{rows}")
        assert read.symbols.formula == atoms.symbols.formula
        np.testing.assert_allclose(read.positions + 4.2, atoms.positions, atol=1e-12)


ANION = MOLFILE.replace("M  CHG  2   1  -1   2   1\n", "")


@pytest.mark.parametrize("model", ["qeq", "qte+"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mol", MOLFILE.replace("2   1  -1   2   1", "1   1  -1").replace("O   0  0", "O   0  1")),
        ("a.mol", ANION.replace("C   0  0", "C   0  5")),
        ("a.sdf", V3000.replace("G=1", "G=0")),
        *[("a.com", GAUSSIAN.replace("\n0 1", f"\n{line}")) for line in ("-1 2", "-1,2", " -1, 2 0,1 -1,2")],
        ("a.mol2", MOL2.replace(" 0.25", " -0.749")),
        ("a.mol2", MOL2 + "@<TRIPOS>UNITY_ATOM_ATTR\n2 1\ncharge -1\n"),
        ("a.xyz", "2\ncharge=-1\nC 0 0 0\nO 0 0 1.12\n"),
        ("a.nwi", "charge -1\n\ngeometry units angstrom\n  C 0 0 0\n  O 0 0 1.12\nend\n\ntask scf\n"),
        ("coord", "$coord\n0 0 0 c\n0 0 2.1 o\n$eht charge=-1 unpaired=1\n$end\n"),
    ],
    ids=lambda value: value[:6],
)
def test_a_stated_charge_is_the_total(name, text, model):
    for flags, total in ("", -1), ("--total-charge 2", 2), ("--neutral", 0):
        (frame,) = solved(name, text, f"--model {model} {flags}")
        assert sum(frame["charges"]) == pytest.approx(total, abs=1e-9)


def test_another_molecule_has_a_history_of_its_own():
    records = [MOLFILE, MOLFILE.replace("1.1200", "9.0000"), ANION.replace("1.1200", "9.0000")]
    bonded, parted, other = solved("a.sdf", "$$$$\n".join(records), "--model qte")
    assert parted["charges"] == pytest.approx(bonded["charges"], abs=1e-2)
    assert other["charges"] == pytest.approx([0, 0], abs=1e-2)


@pytest.mark.parametrize(
    ("route", "rows"),
    [
        ("", "C-CT-0.1(Fragment=1) -1 0. 0. 0. H\nBq 1 1 1\no1,0,0.,0.,1.12 L"),
        ("", "6 0 0 0\n8 0 0 z\n\nz=1.12"),
        ("units=(au,deg)", f"C 0 0 0\nO 0 0 {1.12 / units.Bohr}"),
        ("", "C1\nX 1 1.0\nO C1 r 2 a\nVariables:\nr 1.12\na=90."),
    ],
)
@pytest.mark.filterwarnings("ignore:1 dummy")
def test_gaussian_atoms_in_their_several_forms(route, rows):
    atoms = read_text("a.gjf", f"# HF {route}\n\n1 2\n\n0 1\n{rows}\n")
    assert (str(atoms.symbols), atoms.get_distance(0, 1), atoms.info) == ("CO", pytest.approx(1.12), {})


def test_a_z_matrix_has_its_angles():
    rows = "O\nO 1 1.47\nH 1 0.97 2 100.\nH 2 0.97 1 100. 3 -d 0\n\nd 115."
    atoms = read_text("a.gjf", f"# HF\n\nt\n\n0 1\n{rows}\n")
    assert (atoms.get_angle(2, 0, 1), atoms.get_dihedral(3, 1, 0, 2)) == pytest.approx((100, 245))


def test_a_molfile_without_its_hydrogen_or_its_depth_is_warned_of():
    with pytest.warns(UserWarning, match="hydrogen atoms implicit"):
        read_text("a.mol", ANION.replace("2  3", "2  1"))
    flat = (
        MOLFILE.replace("3D", "2D")
        .replace("  2  1  0", "  3  1  0")
        .replace("0.0000    1.1200", "1.1200    0.0000")
    )
    with pytest.warns(UserWarning, match="2D drawing"):
        read_text("a.mol", flat.replace("  1  2  3", "    5.0000    0.0000    0.0000 Ar\n  1  2  3"))


def test_mol2_is_written_with_the_names_types_and_bonds_of_the_input():
    (frame,) = solved("a.mol2", MOL2)
    Path("a.mol").write_text(MOLFILE)
    assert charges("a.mol2 --model qeq -o out.mol2") == charges("a.mol -o typed.mol2") == 0
    old, new = ([line.split() for line in text.splitlines()] for text in (MOL2, Path("out.mol2").read_text()))
    rows = new[new.index(["@<TRIPOS>ATOM"]) + 1 :]
    assert [row[:2] + row[5:8] for row in rows[:2]] == [row[:2] + row[5:8] for row in old[7:9]]
    assert [float(row[8]) for row in rows[:2]] == pytest.approx(frame["charges"], abs=1e-13)
    assert rows[2:4] == old[9:]
    (typed,) = read_all("typed.mol2")
    assert (typed.arrays["atom_type"].tolist(), typed.get_initial_charges().tolist()) == (
        ["C.1", "O.2"],
        [-1, 1],
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gro", GRO.replace("    2\n", "    3\n"), "line 5: the file ends"),
        ("a.gro", GRO.replace("   0.112", ""), "line 4: expected x, y and z"),
        ("a.g96", G96.replace("POSITION", "POSITIONRED"), "line 4: POSITIONRED names no atoms"),
        ("a.car", CAR.replace("end\n", ""), "line 7: expected a molecule's atoms"),
        ("a.mol", MOLFILE.replace("  2  1  0", "  9  1  0"), "ends before its 9 atoms"),
        ("a.mol", MOLFILE.replace("CHG  2   1", "CHG  2   5"), "line 8: expected a count"),
        ("a.mol", MOLFILE.replace(" O ", " R#"), "line 6: 'R#' is not an element"),
        ("a.sdf", V3000.replace("COUNTS 2", "COUNTS 3"), "its COUNTS are"),
        ("a.sdf", V3000 + V3000[:39], "frame 1, line 19: the record has no line of counts"),
        ("a.mol2", MOL2.replace("2 1 1", "3 1 1"), "line 3: the molecule promises 3 atoms"),
        ("a.mol2", MOL2.replace("1 1 2 3", "1 1 5 3"), "line 11: the bond names an atom"),
        ("a.gjf", GAUSSIAN.replace("0 1\n", ""), "charge and multiplicity"),
        ("XDATCAR", XDATCAR.replace("1 1", "1 2"), "line 10: the file ends after 2 of 3"),
    ],
    ids=lambda value: value[:7],
)
def test_damage_is_refused_by_line_and_cause(name, text, message):
    with pytest.raises(InputError, match=message):
        read_text(name, text)


@pytest.mark.parametrize(
    ("tail", "symbol"),
    [
        ("    -0.271 NA", "N"),
        ("     0.010 A ", "C"),
        ("     1.000 Na", "Na"),
        ("      1ABCA123", "O"),
        (11 * " " + "X", "O"),
    ],
)
def test_what_else_ends_a_line_of_a_pdb_file_is_no_element(tail, symbol):
    assert str(read_text("a.pdb", PDB.splitlines()[2][:66] + tail).symbols) == symbol


@pytest.mark.filterwarnings("ignore:hydrogen atoms are missing")
def test_a_residue_does_not_make_a_metal_of_its_atom_nor_nitrogen_of_an_ion():
    with pytest.warns(UserWarning, match="NO=N NA=Na SOD=Na"):
        atoms = read_text("a.gro", chain("a.gro", "NO3:NO NO3:O1 SOL:NA SOL:CL ION:SOD", [1, 1.25, 3, 3, 3]))
    assert str(atoms.symbols) == "NONaClNa"
