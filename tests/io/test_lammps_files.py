"""Files that LAMMPS wrote are read as it means them, and LAMMPS reads the ones written here."""

import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.build import bulk, fcc111, molecule
from ase.geometry import find_mic
from small_files import (
    DATA,
    DUMP,
    TABLE,
    charges,
    dump_frame,
    read_all,
    read_text,
    run_lammps,
    written_charges,
)

import qte
from qte.errors import InputError

# A tilted box off the origin, with unsorted ids, a gap among them, and an atom outside the box.
LAMMPS_INPUT = """
units real
atom_style charge
atom_modify map array
boundary p p f
region box prism -2 9 1 13 -3 11 2.5 -1.5 -3.0
create_box 3 box
labelmap atom 1 C 2 H 3 O
mass 1 12.011
mass 2 1.008
mass 3 15.999
create_atoms 3 single 1.0 2.0 3.0
create_atoms 2 single 1.0 5.0 3.0
create_atoms 1 single 1.5 2.5 3.9
create_atoms 2 single 2.5 2.5 4.2
group lost id 2
delete_atoms group lost compress no
displace_atoms all move 9.0 0 0
pair_style zero 10.0
pair_coeff * *
fix charges all qeq/reaxff 1 0.0 10.0 1e-12 table
run 0
write_dump all custom plain.dump id type x y z q modify format float %.15g
write_dump all custom scaled.dump type xs ys zs id modify format float %.15g
write_dump all custom unwrapped.dump id type element xu yu zu &
    modify element C H O format float %.15g units yes
write_dump all custom unnamed.dump id type element x y z modify format float %.15g
write_dump all custom labelled.dump id typelabel x y z modify format float %.15g
write_dump all custom weighed.dump id mass xsu ysu zsu modify format float %.15g time yes
write_dump all xyz numbered.xyz
write_dump all cfg unnamed.*.cfg mass type xs ys zs
write_dump all atom binary.bin
write_restart binary.restart
write_data numbered.data
write_data labelled.data types labels

clear
units real
atom_style atomic
lattice custom 1 a1 4 1 0 a2 -1 5 1 a3 0.5 0 6 basis 0.5 0.25 0.5 triclinic/general
create_box 1 NULL 0 1 0 1 0 1
mass 1 12.011
create_atoms 1 box
write_dump all custom general.dump id mass x y z modify format float %.15g triclinic/general yes
write_data general.data triclinic/general

clear
units real
atom_style molecular
region box block 0 9 0 9 -4 5
create_box 2 box bond/types 1 extra/bond/per/atom 2 extra/special/per/atom 2
mass 1 15.999
mass 2 1.008
create_atoms 2 single 8.2 1.0 1.0
create_atoms 1 single 8.8 1.7 1.0
create_atoms 2 single 0.6 1.2 1.0
set atom 3 image 1 0 0
set group all mol 7
pair_style zero 3.0
pair_coeff * *
bond_style zero
bond_coeff 1 0.96
create_bonds single/bond 1 1 2
create_bonds single/bond 1 2 3
velocity all create 300 1
write_data bonded.data
"""


@pytest.fixture(scope="module")
def lammps_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lammps")
    (folder / "table").write_text(TABLE)
    run_lammps(LAMMPS_INPUT, folder)
    return folder


@pytest.mark.parametrize(
    ("name", "types"),
    [
        *[(name, ["C", "H", "O"]) for name in ("plain.dump", "scaled.dump", "unnamed.dump", "numbered.data")],
        *[(name, []) for name in ("unwrapped.dump", "labelled.dump", "weighed.dump")],
        *[(name, []) for name in ("numbered.data", "labelled.data")],
    ],
)
def test_files_written_by_lammps_give_its_atoms(lammps_files, name, types):
    (atoms,) = read_all(lammps_files / name, types=types)
    assert atoms.get_chemical_symbols() == ["O", "C", "H"]
    assert atoms.arrays["id"].tolist() == [1, 3, 4]
    assert atoms.pbc.tolist() == [True, True, name.endswith("data")]
    np.testing.assert_allclose(atoms.cell, [[11, 0, 0], [2.5, 12, 0], [-1.5, -3, 14]], atol=1e-12)
    offsets = atoms.positions - [[10, 2, 3], [10.5, 2.5, 3.9], [11.5, 2.5, 4.2]]
    np.testing.assert_allclose(find_mic(offsets, atoms.cell, atoms.pbc)[1], 0, atol=1e-12)


@pytest.mark.parametrize("name", ["general.dump", "general.data"])
def test_general_triclinic_boxes_keep_their_orientation(lammps_files, name):
    (atoms,) = read_all(lammps_files / name)
    np.testing.assert_allclose(atoms.cell, [[4, 1, 0], [-1, 5, 1], [0.5, 0, 6]], atol=1e-12)
    np.testing.assert_allclose(atoms.positions, [[2, 1.75, 3.25]], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("unnamed.0.cfg", "dump_modify element"),
        ("binary.bin", "text dump"),
        ("binary.restart", "restart2data"),
    ],
)
def test_other_files_of_lammps_are_refused_with_a_remedy(lammps_files, name, remedy):
    with pytest.raises(InputError, match=remedy):
        read_all(lammps_files / name)


@pytest.mark.filterwarnings("ignore:LAMMPS's XYZ files hold no box")
@pytest.mark.parametrize("name", ["plain.dump", "unnamed.dump", "numbered.xyz"])
def test_type_numbers_are_never_taken_for_elements(lammps_files, name):
    with pytest.raises(InputError, match="--types"):
        read_all(lammps_files / name)
    assert read_all(lammps_files / name, types=["C", "H", "O"])[0].get_chemical_symbols() == ["O", "C", "H"]


def test_data_file_charges_are_read_unscaled_and_masses_name_elements():
    Path("in").write_text(DATA.replace("7 2 0.0", "7 2 -1.0"))
    (atoms,) = read_all("in")
    assert (str(atoms.symbols), atoms.get_initial_charges().tolist()) == ("CO", [0, -1])
    with pytest.warns(UserWarning, match="makes type 1 O, though the file suggests C"):
        assert str(read_all("in", types=["O", "C"])[0].symbols) == "OC"


@pytest.mark.parametrize("mass", ["1.0", "14.027"])
def test_placeholder_and_united_atom_masses_name_no_element(mass):
    Path("in").write_text(DATA.replace("12.0", mass))
    with pytest.raises(InputError, match="--types"):
        read_all("in")


def test_charges_of_a_dump_are_those_of_lammps(lammps_files):
    shutil.copytree(lammps_files, ".", dirs_exist_ok=True)
    assert (
        charges("scaled.dump -o out.xyz --model qeq --parameters table --types C H O --tolerance 1e-10") == 0
    )
    rows = np.loadtxt("plain.dump", skiprows=9)
    np.testing.assert_allclose(written_charges(), rows[np.argsort(rows[:, 0]), 5], rtol=0, atol=1e-9)


def test_history_follows_ids_when_a_dump_loses_an_atom():
    bonded = dump_frame("9 2 0 0 1.12", "1 2 20 0 0", "5 1 0 0 0")
    Path("in").write_text(bonded + dump_frame("9 2 0 0 25", "5 1 0 0 0"))
    assert charges("in -o out.xyz --model qte --types C O") == 0
    first, second = ase.io.read("out.xyz", ":")
    assert second.arrays["id"].tolist() == [5, 9]
    np.testing.assert_allclose(first.get_charges(), [0, 0.454, -0.454], atol=1e-3)
    np.testing.assert_allclose(second.get_charges(), first.get_charges()[1:], atol=1e-12)


def test_comments_on_masses_name_elements_unless_the_mass_disagrees():
    commented = DATA.replace("15.9994", "15.9994 # Ow")
    assert str(read_text("in", commented.replace("12.0", "1.0 # H")).symbols) == "HO"
    with pytest.raises(InputError, match=r"line 17: .*label Ca, mass 12\.0.*--types"):
        read_text("in", commented.replace("12.0", "12.0 # Ca"))
    with pytest.raises(InputError, match="label Ho"):
        read_text("in", commented.replace("12.0", "1.0 # Ho"))


def test_the_default_element_of_a_dump_is_not_trusted():
    text = dump_frame("1 1 C 0 0 0", columns="id type element x y z")
    with pytest.warns(UserWarning, match="calls all atoms C"):
        read_text("in", text)
    assert str(read_text("in", text, types=["Ti"]).symbols) == "Ti"
    assert (
        str(read_text("in", dump_frame("1 47.867 C 0 0 0", columns="id mass element x y z")).symbols) == "Ti"
    )


def test_hints_settle_what_a_file_leaves_open():
    ambiguous = DATA.replace(" 0.0 ", " 1 ")
    assert str(read_text("in", ambiguous, atom_style="charge").symbols) == "CO"
    assert str(read_text("in", ambiguous, atom_style="molecular").symbols) == "C2"
    atoms = read_text("in", DUMP.replace(" ff ff ff", ""), types=["C", "O"], pbc=[True, False, True])
    assert atoms.pbc.tolist() == [True, False, True]


def test_the_assumed_boundaries_are_stated_unless_given(capsys):
    Path("in").write_text(DATA)
    assert charges("in") == 0
    assert "taken as periodic; --pbc" in capsys.readouterr().err
    assert charges("in --pbc p p f -o out.data") == 0
    assert charges("out.data --neutral") == 0
    out, err = capsys.readouterr()
    assert (out.count("periodic along xy\n"), err) == (2, "")


def test_lammps_finds_nothing_changed_but_the_charges(lammps_files):
    shutil.copytree(lammps_files, ".", dirs_exist_ok=True)
    assert charges("bonded.data --model qeq -o once.data") == 0
    assert charges("once.data --model qeq -o twice.data") == 0
    assert Path("twice.data").read_text().count("# qte version") == 1
    script = "clear\nunits real\natom_style {}\npair_style zero 3.0\nbond_style zero\n"
    script += "read_data {}\nwrite_data {}\n"
    run_lammps(script.format("full", "twice.data", "new") + script.format("molecular", "bonded.data", "old"))
    old, new = ([line.split() for line in Path(name).read_text().splitlines()] for name in ("old", "new"))
    start = new.index(["Atoms", "#", "full"]) + 2
    found = {int(row[0]): float(row.pop(3)) for row in new[start : start + 3]}
    new[start - 2][2] = "molecular"
    assert new == old
    assert ["Bonds"] in new
    expected = qte.Equilibrator("qeq").solve(read_all("bonded.data")[0]).charges
    np.testing.assert_allclose([found[tag] for tag in (1, 2, 3)], expected, rtol=0, atol=1e-12)


def test_lammps_gets_the_same_charges_from_the_boxes_made_for_it(lammps_files):
    """Rotated, left-handed, open and missing cells: a wrong box or type would change LAMMPS's charges."""
    crystal = bulk("CO", "rocksalt", 6.0).repeat((4, 4, 4))
    crystal.rattle(0.1, 1)
    mirrored = crystal.copy()
    mirrored.cell[0] *= -1
    slab = fcc111("C", (4, 4, 2), a=6.0)
    slab.numbers[::3] = 8
    cases = {"crystal": crystal, "mirrored": mirrored, "slab": slab, "molecule": molecule("CH3OH")}
    Path("table").write_text(TABLE)
    script = ""
    for name, atoms in cases.items():
        atoms.write(f"{name}.traj")
        for ending in "data", "dump":
            flags = "--model qeq --parameters table --types C H O --tolerance 1e-10"
            assert charges(f"{name}.traj -o {name}.{ending} {flags}") == 0
        script += f"""clear
            units real
            atom_style charge
            boundary {" ".join(np.where(atoms.pbc, "p", "f"))}
            read_data {name}.data
            write_dump all custom {name}.given id q modify sort id format float %.15g
            pair_style zero 10.0
            pair_coeff * *
            fix charges all qeq/reaxff 1 0.0 10.0 1e-12 table
            run 0
            write_dump all custom {name}.first id q modify sort id format float %.15g
            displace_atoms all random 0.2 0.2 0.2 1 units box
            read_dump {name}.dump 0 x y z q
            run 0
            write_dump all custom {name}.second id q modify sort id format float %.15g
            """
    run_lammps(script)
    for name in cases:
        given, first, second = (
            np.loadtxt(f"{name}.{end}", skiprows=9) for end in ("given", "first", "second")
        )
        assert np.abs(given[:, 1]).max() > 0.05
        np.testing.assert_allclose(first, given, rtol=0, atol=1e-7)
        np.testing.assert_allclose(second, given, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["plain.dump", "general.dump"])
def test_a_dump_keeps_its_box_ids_and_types(lammps_files, name):
    assert charges(f"{lammps_files / name} --types C H O -o out.dump") == 0
    (before,), (after,) = (
        read_all(path, types=["C", "H", "O"]) for path in (lammps_files / name, "out.dump")
    )
    for value in (
        lambda atoms: atoms.cell.array,
        lambda atoms: atoms.get_celldisp(),
        lambda atoms: atoms.positions,
        lambda atoms: atoms.pbc + atoms.arrays["id"][:, None],
        lambda atoms: atoms.numbers,
    ):
        np.testing.assert_allclose(value(after), value(before), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("mass", "symbol"),
    [
        ("1.01", "H"),
        ("2.014", "H"),
        ("35.5", "Cl"),
        ("6.9", "Li"),
        ("63.5", "Cu"),
        ("47.9", "Ti"),
        ("65.41", "Zn"),
    ],
)
def test_rounded_masses_name_their_element(mass, symbol):
    assert read_text("in", DATA.replace("12.0", mass)).get_chemical_symbols() == [symbol, "O"]


def test_whole_masses_are_read_with_a_warning_unless_two_elements_have_them():
    coarse = DATA.replace("15.9994", "56")
    with pytest.warns(UserWarning, match="1 as H, 56 as Fe.*--types"):
        assert str(read_text("in", coarse.replace("12.0", "1")).symbols) == "HFe"
    for text in coarse.replace("12.0", "40"), coarse.replace("12.0", "1").replace("56", "1"):
        with pytest.raises(InputError, match="--types"):
            read_text("in", text)


@pytest.mark.parametrize("name", ["CS-Info", "i_flag", "Molecules # mol", "extra props", "Fix_2"])
def test_the_section_of_a_fix_is_passed_over_and_written_again(name):
    section = f"\n{name}\n\n3 1\n7 1\n"
    for text in DATA + section, DATA.replace("\nAtoms\n", f"{section}\nAtoms\n"):
        assert read_text("in", text) == read_text("plain", DATA)
        assert charges("in -o out.data") == 0
        assert section in Path("out.data").read_text()


def test_a_section_of_charges_is_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="the section Charges is not read"):
        read_text("in", DATA.replace(" 0.0 ", " ") + "\nCharges\n\n3 1\n7 0\n")
