"""A CIF gives the whole cell, however it states its symmetry."""

import re
from pathlib import Path

import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.geometry import get_distances
from small_files import CIF, charges, read_all, read_text

from qte.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:the CIF lists no symmetry operations")

NAME, NUMBER, HALL = "_space_group_name_H-M_alt", "_space_group_IT_number", "_space_group_name_Hall"
MAGNESIA = "4.21 4.21 4.21 90 90 90", "Mg1 0 0 0\nO1 .5 .5 .5", "Mg4O4"
RUTILE = "4.594 4.594 2.959 90 90 90", "Ti1 0 0 0\nO1 .305 .305 0", "O4Ti2"
ANATASE = "3.785 3.785 9.514 90 90 90", "Ti1 0 .75 .125\nO1 0 .75 .333", "O8Ti4"
CORUNDUM = "5.128 5.128 5.128 55.28 55.28 55.28", "Al1 .352 .352 .352\nO1 .556 .944 .25", "Al4O6"
ZINCITE = "3.25 3.25 5.21", "Zn1 .33 .67 0\nO1 .333 .667 .382", "O2Zn2"
PYRITE = "5.417 5.417 5.417", "Fe1 0 0 0\nS1 .385 .385 .385", "Fe4S8"
SILICON = "5.43 5.43 5.43", "Si1 .125 .125 .125", "Si8"


def cif(cell, sites, entries, columns=""):
    names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    head = "".join(f"_cell_{name} {value}\n" for name, value in zip(names, cell.split(), strict=False))
    tags = "".join(f"_atom_site_{name}\n" for name in f"label fract_x fract_y fract_z {columns}".split())
    return f"data_x\n{head}{entries}\nloop_\n{tags}{sites}\n"


@pytest.mark.parametrize(
    ("crystal", "entries"),
    [
        *[(MAGNESIA, f"{NAME} '{name}'") for name in ("F m 3 m", "Fm3m", "F 4/m -3 2/m", "F m 3- m")],
        (MAGNESIA, f"{NUMBER} 225\n{NAME} ?\n{HALL} .\n_symmetry_equiv_pos_as_xyz ?"),
        (MAGNESIA, f"{NAME} F m -3 m # without quotes\n_audit_creation_date Mon Jan 5"),
        (MAGNESIA, f"{NUMBER} 225\n{NUMBER} 225\n_other 1\n_other 2"),
        (MAGNESIA, f"save_a\n{NUMBER} 1\n_cell_length_a 9\nsave_\n{NUMBER} 225"),
        (MAGNESIA, f"_a\n;\ndata_b\n ; _cell_length_a 9\n; _b 'd'Essai #4' {NUMBER} 225"),
        (RUTILE, f"{HALL} '-P 4n 2n'"),
        *[(RUTILE, f"{NAME} '{name}'") for name in ("P 42/m 21/n 2/m", "P4_2/mnm", "P4(2)/mnm")],
        *[(ANATASE, f"{NAME} 'I 41/a m d{end}'") for end in (":2", " :2", " Z", " (origin choice 2)")],
        (ANATASE, f"{NUMBER} 141\n_space_group_IT_coordinate_system_code 2"),
        (ANATASE, f"{NAME} 'I 41/a 2/m 2/d'\n_chemical_formula_sum 'O2 Ti'\n_cell_formula_units_Z 4"),
        (SILICON, f"{NAME} 'F d 3 m'\n_chemical_formula_sum Si\n_cell_formula_units_Z 8"),
        *[(CORUNDUM, f"{NAME} '{name}'") for name in ("R -3 c :R", "R -3 c", "R -3 2/c", "R -3 c R")],
        (CORUNDUM, f"{NUMBER} 167"),
        (ZINCITE, f"{NAME} 'P 63 m c'"),
        (PYRITE, f"{NAME} 'P 21/a -3'"),
    ],
)
def test_known_crystals(crystal, entries):
    cell, sites, formula = crystal
    assert read_text("a.cif", cif(cell, sites, entries)).get_chemical_formula() == formula


def test_every_setting_gives_the_cell_that_gemmi_makes():
    groups = list(gemmi.spacegroup_table())
    for place in np.random.default_rng(0).choice(len(groups), 40, replace=False):
        group = groups[place]
        rotations = np.array([operation.rot for operation in group.operations()]) / gemmi.Op.DEN
        metric = np.mean(
            rotations.transpose(0, 2, 1) @ [[900, 90, 50], [90, 1100, 70], [50, 70, 1300]] @ rotations, 0
        )
        cell = " ".join(map(str, Atoms(cell=np.linalg.cholesky(metric)).cell.cellpar()))
        text = cif(cell, "C1 .071 .183 .312\nO1 0 0 0", f"{NAME} '{group.xhm()}'")
        sites = gemmi.make_small_structure_from_block(
            gemmi.cif.read_string(text)[0]
        ).get_all_unit_cell_sites()
        listed = "loop_\n_symmetry_equiv_pos_as_xyz\n" + "\n".join(op.triplet() for op in group.operations())
        for entries in f"{NAME} '{group.xhm()}'", f"{HALL} '{group.hall}'", listed:
            atoms = read_text("a.cif", re.sub(f"{NAME}.*", entries, text))
            assert list(atoms.symbols) == [site.element.name for site in sites], entries
            scaled = np.array([site.fract.tolist() for site in sites])[:, None] - atoms.get_scaled_positions()
            assert np.abs(scaled - scaled.round()).max(axis=2).min(axis=1).max() < 1e-9, entries


def test_a_short_monoclinic_symbol_takes_its_axis_from_the_cell():
    atoms = read_text("a.cif", cif("5 6 7 90 90 104", "C1 .1 .2 .3", f"{NAME} 'P 21'"))
    np.testing.assert_allclose(atoms.get_scaled_positions(), [[0.1, 0.2, 0.3], [0.9, 0.8, 0.8]])


def test_a_cell_that_is_listed_whole_is_not_doubled():
    first = read_text("a.cif", cif(*MAGNESIA[:2], f"{NUMBER} 225"))
    noisy = first.get_scaled_positions() + np.random.default_rng(1).uniform(-1e-4, 1e-4, (8, 3))
    sites = "\n".join(
        f"{s}{n} {x} {y} {z}" for n, (s, (x, y, z)) in enumerate(zip(first.symbols, noisy, strict=True))
    )
    atoms = read_text("a.cif", cif(MAGNESIA[0], sites, f"{NUMBER} 225"))
    assert atoms.get_chemical_formula() == "Mg4O4"
    assert get_distances(first.positions, atoms.positions, first.cell, True)[1].min(axis=1).max() < 1e-2


@pytest.mark.parametrize(
    "site", ["Cg1 .2 .2 .2 . 1 dum", "H1 ? ? ? H ? dum", "Q1 .2 .2 .2 ? 1 d", "K1 0 0 0 K 0 d"]
)
def test_dummy_sites_are_left_out(site):
    sites = f"Mg1 0 0 0 Mg2+ 1 d\n{site}\nO1 .5 .5 .5 ? . ."
    with pytest.warns(UserWarning, match="1 dummy"):
        atoms = read_text("a.cif", cif(MAGNESIA[0], sites, "", "type_symbol occupancy calc_flag"))
    assert (str(atoms.symbols), atoms.arrays["label"].tolist()) == ("MgO", ["Mg1", "O1"])


def test_blocks_and_models_are_frames():
    tags = "".join(
        f"_atom_site.{tag}\n"
        for tag in ["type_symbol", "Cartn_x", "Cartn_y", "Cartn_z", "pdbx_PDB_model_num"]
    )
    models = f"data_two models\n_cell.length_a ?\nloop_\n{tags}N 0 0 0 1 N 0 0 1.1 1 N 0 0 0 2 N 0 0 1.2 2\n"
    Path("a.cif").write_text(f"data_global\n_title x\n{CIF}{models}")
    frames = read_all("a.cif")
    assert [(len(atoms), atoms.pbc.any()) for atoms in frames] == [(4, True), (2, False), (2, False)]
    assert frames[2].positions[1, 2] == 1.2


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (f"{NAME} 'F m 5 m'", "is unknown"),
        (f"{NUMBER} 231", "is unknown"),
        (f"{NAME} 'P 1'\n{NUMBER} 225", "is not number 225"),
        (f"{NUMBER} 225\n{NUMBER} 221", "given again"),
        (f"{NAME} 'P 63 m c'", "cell lacks the symmetry"),
        (f"{HALL} 'P 6'", "cell lacks the symmetry"),
        (f"{HALL} 'W 9'", "not valid"),
        *[
            (f"_symmetry_equiv_pos_as_xyz '{text}'", "none of the symmetry")
            for text in ("x,y", "x,x,z", "a,b,c")
        ],
    ],
)
def test_symmetry_that_cannot_be_meant_is_refused(entries, message):
    with pytest.raises(InputError, match=rf"a\.cif, line \d+: .*{message}"):
        read_text("a.cif", cif(*MAGNESIA[:2], entries))


def test_an_open_origin_and_a_short_list_of_operations_are_warned_of():
    with pytest.warns(UserWarning, match="F d -3 m:1 are used; it names no origin"):
        read_text("a.cif", cif(*SILICON[:2], f"{NUMBER} 227"))
    with pytest.warns(UserWarning, match="fewer symmetry operations"):
        read_text("a.cif", cif(*MAGNESIA[:2], f"{NAME} Fm-3m\n_symmetry_equiv_pos_as_xyz x,y,z"))


def test_sites_keep_their_labels_and_copies_get_new_ones():
    Path("in.cif").write_text(CIF.replace("Cl1", "Cl1_2").replace("Na1", "Cl1").replace("Cl Na", "Cl"))
    assert charges("in.cif -o out.cif") == 0
    labels = [site.label for site in gemmi.read_small_structure("out.cif").sites]
    assert (labels[0], len(set(labels))) == ("Cl1", 4)
    assert labels[2] == "Cl1_2"
