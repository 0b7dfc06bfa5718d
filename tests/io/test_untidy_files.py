"""Files as other programs leave them: with magnetic symmetry, a force field's types, slips and notes."""

import io
import warnings

import ase.io
import pytest
from ase import Atoms
from small_files import CAR, CIF, CO, G96, GRO, MOL2, MOLFILE, PDB, POSCAR

from qte._run.checks import stated_charge
from qte.errors import InputError
from qte.io.read import Hints, read_frames

CELL = "".join(
    f"_cell_length_{axis} {length}\n" for axis, length in zip("abc", (4.874, 4.874, 3.31), strict=True)
)
SITES = "loop_\n" + "".join(f"_atom_site_{name}\n" for name in ("label", "fract_x", "fract_y", "fract_z"))
RUTILE = ["x,y,z", "-x,-y,z", "-y+1/2,x+1/2,z+1/2", "y+1/2,-x+1/2,z+1/2"]
DUMP = "ITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 9\n0 9\n0 9\nITEM: ATOMS id element x y z\n"
DUMP += "1 C 0 0 0\n2 O 0 0 1.12\n"


@pytest.fixture
def read(tmp_path):
    """Returns the only frame of a text, and the warnings."""

    def read(name, text, **hints):
        (tmp_path / name).write_text(text)
        with warnings.catch_warnings(record=True, action="always") as caught:
            (frame,) = read_frames(tmp_path / name, Hints(**hints))
        return frame.atoms, " ".join(str(warning.message) for warning in caught)

    return read


def loop(tag, rows):
    return f"loop_\n{tag}\n" + "".join(f"{row}\n" for row in rows)


def fluoride(entries, sites="Mn1 0 0 0\nF1 .305 .305 0\n"):
    return f"data_x\n{CELL}{entries}{SITES}{sites}"


@pytest.mark.parametrize("prefix", ["_space_group_symop_magn_{}.xyz", "_space_group_symop.magn_{}_xyz"])
@pytest.mark.parametrize(("centrings", "formula"), [([], "F4Mn2"), (["x,y,z+1/2,-1"], "F8Mn4")])
def test_a_magnetic_cif_gives_the_whole_cell(read, prefix, centrings, formula):
    entries = loop(prefix.format("operation"), [f"{operation},-1" for operation in RUTILE])
    entries += loop(prefix.format("centering"), ["x,y,z,+1", *centrings])
    atoms, warned = read("a.mcif", fluoride(entries))
    assert (atoms.get_chemical_formula(), warned) == (formula, "")


def test_a_modulated_structure_gives_its_average(read):
    rows = [text.replace("x", "x1").replace("y", "x2").replace("z", "x3") + ",-x4,+1" for text in RUTILE]
    atoms, warned = read("a.mcif", fluoride(loop("_space_group_symop_magn_ssg_operation.algebraic", rows)))
    assert atoms.get_chemical_formula() == "F4Mn2"
    assert "modulated" in warned


def test_an_operation_may_have_factors(read):
    atoms, _ = read(
        "a.cif", fluoride(loop("_symmetry_equiv_pos_as_xyz", ["x,y,z", "-x+2y,y,1/2+z"]), "F .1 .2 0\n")
    )
    assert atoms.get_scaled_positions()[1] == pytest.approx([0.3, 0.2, 0.5])


def test_a_magnetic_group_is_not_taken_for_p1(read):
    with pytest.raises(InputError, match="list the symmetry"):
        read("a.mcif", fluoride("_space_group_magn.number_BNS 136.499\n"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cif", fluoride("_chemical_formula_sum 'F Mn'\n_cell_formula_units_Z 4\n")),
        ("a.cif", fluoride("", "_atom_site_symmetry_multiplicity\nMn1 0 0 0 2\n")),
        ("a.cif", fluoride("", "_atom_site_attached_hydrogens\nLi1 0 0 0 .\nO1 .5 .5 0 1\n")),
        ("a.cif", fluoride(loop("_platon_squeeze_void_count_electrons", [42]))),
        ("a.pdb", "REMARK 465 MISSING RESIDUES\n" + PDB),
        ("a.pdb", PDB.replace("CMO", "ALA")),
        ("a.gro", GRO.replace("CMO     O1", "SOL     OW")),
        ("a.mol2", MOL2.replace("C.1", "C.3")),
    ],
)
def test_missing_atoms_are_warned_of(read, name, text):
    assert "missing" in read(name, text)[1]


def test_the_order_of_a_site_s_symmetry_is_no_multiplicity(read):
    entries = loop("_symmetry_equiv_pos_as_xyz", RUTILE[:2])
    assert read("a.cif", fluoride(entries, "_atom_site_symmetry_multiplicity\nMn1 0 0 0 2\n"))[1] == ""


def molecule(*atoms):
    rows = "".join(f"{k} {name} {x} 0 0 {kind}\n" for k, (name, x, kind) in enumerate(atoms, 1))
    return f"@<TRIPOS>MOLECULE\nx\n{len(atoms)}\n@<TRIPOS>ATOM\n{rows}"


@pytest.mark.parametrize(
    ("atoms", "symbols", "is_guess"),
    [
        ([("C1", 0, "Cg"), ("O1", 1.42, "Os"), ("HO1", 2.4, "Ho")], "COH", True),
        ([("C1", 0, "Cg"), ("S1", 1.81, "Sm")], "CS", True),
        ([("OS1", 0, "Os"), ("O1", 1.71, "O.2")], "OsO", False),
        ([("CO1", 0, "Co"), ("H1", 1.45, "H")], "CoH", False),
        ([("NA", 0, "Na"), ("O1", 2.3, "OW")], "NaO", False),
        ([("S1", 0, "Si"), ("O1", 1.6, "O.3")], "SiO", False),
    ],
)
def test_a_force_field_s_types_are_no_metals(read, atoms, symbols, is_guess):
    found, warned = read("a.mol2", molecule(*atoms))
    assert list(found.symbols) == list(Atoms(symbols).symbols)
    assert ("--types" in warned) == is_guess


def test_the_user_has_the_last_word_on_a_type(read):
    text = molecule(("C1", 0, "Cg"), ("O1", 1.42, "Os"))
    assert [read("a.mol2", text, labels={"Os": name})[0].symbols[1] for name in ("O", "Os")] == ["O", "Os"]


@pytest.mark.parametrize(
    "comment",
    [
        "ion charge=-1",
        "charge = -1",
        "CHARGE=-1",
        "Charge: -1, mult: 1",
        "charge=-1,mult=1",
        "it's total_charge=-1.0",
    ],
)
def test_a_charge_among_other_words_is_used(read, comment):
    assert stated_charge(read("a.xyz", CO.replace("\n\n", f"\n{comment}\n"))[0]) == -1


@pytest.mark.parametrize(
    "comment", ["ion of charge -1", "ion charge=2-", "a charge=1 b charge=2", "mean charge: 0.3"]
)
def test_an_unclear_charge_is_warned_of(read, comment):
    atoms, warned = read("a.xyz", CO.replace("\n\n", f"\n{comment}\n"))
    assert stated_charge(atoms) is None
    assert "--total-charge" in warned


def test_the_cell_of_a_jmol_script_is_read(read):
    script = 'jmolscript: load "" {1 1 1} spacegroup "x,y,z" unitcell [{ 9 0 0 }, { 1 8 0 }, { 0 0 0 }]'
    atoms, _ = read("a.xyz", CO.replace("\n\n", f"\n{script}\n"))
    assert atoms.cell[1].tolist() == [1, 8, 0]
    assert atoms.pbc.tolist() == [True, True, False]


@pytest.mark.parametrize(
    "slip",
    [
        "_citation_author_name 'A. Author, and B. Author',\n",
        "_publ_section_title 'never closed\n",
        "_journal_year\n",
        "_publ_section_title\nA title\nwithout semicolons\n",
        "_publ_section_title\n;\nnever closed\n",
        "loop_\n_geom_bond_atom_site_label_1\n_geom_bond_distance\nNa1 2.8 Cl1\n",
    ],
)
def test_a_slip_beside_the_atoms_does_not_cost_a_cif(read, slip):
    for text in CIF.replace("_cell_length_a", slip + "_cell_length_a"), CIF + slip:
        assert read("a.cif", text)[0] == read("a.cif", CIF)[0]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("_cell_angle_beta", "_journal_year 2001\ncell_angle_beta"),
        ("Cl1 0.5", "_journal_year 2001\nCl1 0.5"),
        ("'x+1/2", "_journal_year 2001\n'x+1/2"),
        ("0.5 0.0 0.5 1.0", "0.5"),
    ],
)
def test_a_slip_among_the_atoms_does(read, right, wrong):
    with pytest.raises(InputError, match="not valid CIF"):
        read("a.cif", CIF.replace(right, wrong))


@pytest.mark.parametrize(
    "text", [CIF + fluoride("", "? ? ? ?\n"), "Saved from a database.\n" + CIF, CIF + "END\n"]
)
def test_what_surrounds_a_cif_s_block_is_passed_over(read, text):
    assert read("a.cif", text)[0] == read("a.cif", CIF)[0]


@pytest.mark.parametrize(("group", "count"), [("P1", 2), ("(P 1)", 2), ("", 2), ("I 1", 4)])
def test_a_car_file_s_group_needs_no_brackets(read, group, count):
    assert len(read("a.car", CAR.replace("(P1)", group))[0]) == count


def xdatcar():
    text = io.StringIO()
    ase.io.write(text, ase.io.read(io.StringIO(POSCAR), format="vasp"), format="vasp-xdatcar")
    return text.getvalue()


@pytest.mark.parametrize("notes", ["\n Written by some program.\nIts 2 tables follow.\n", "\nFinished\n"])
@pytest.mark.parametrize(
    ("name", "text"),
    {
        "a.xyz": CO,
        "a.gro": GRO,
        "a.g96": G96,
        "a.dump": DUMP,
        "XDATCAR": xdatcar(),
        "a.cif": CIF,
        "a.mol2": MOL2,
        "a.sdf": MOLFILE + "$$$$\n",
    }.items(),
)
def test_notes_after_the_last_frame_are_passed_over(read, name, text, notes):
    atoms, warned = read(name, text + notes)
    assert atoms == read(name, text)[0]
    assert "is not read" in warned


@pytest.mark.parametrize(("name", "text"), {"a.xyz": CO, "a.dump": DUMP, "a.gro": GRO}.items())
def test_notes_hide_no_frame(read, name, text):
    with pytest.raises(InputError, match="more data"):
        read(name, f"{text}\nThe job was restarted.\nIt goes on.\n{text}")
