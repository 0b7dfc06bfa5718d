"""qte impacts: the slab, the cores and the fragments."""

from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, molecule
from ase.collections import g2
from ase.data import atomic_numbers
from ase.neighborlist import neighbor_list

from qte.cli.impacts.cores import check_outside_cores, find_cores
from qte.cli.impacts.engine import open_lammps
from qte.cli.impacts.force_field import read_force_field
from qte.cli.impacts.fragments import read_departures
from qte.cli.impacts.impact import Record
from qte.cli.impacts.lammps_input import pair_lines, table_file
from qte.cli.impacts.results import count_sputtered
from qte.cli.impacts.slab import Slab, read_slab
from qte.errors import InputError

pytest.importorskip("lammps")
POTENTIALS = Path(find_spec("lammps").origin).parent / "share/lammps/potentials"


def slab_of(atoms):
    atoms.info = {}
    atoms.write("slab.xyz")
    unset = dict.fromkeys(["format", "types", "atom_style", "cell", "pbc", "neutral", "charges_from"])
    return read_slab(Namespace(input="slab.xyz", **unset))


def with_adatom():
    """So that the two faces differ."""
    atoms = fcc111("Cu", (6, 6, 5), vacuum=7, periodic=True)
    return atoms + Atoms("O", [atoms.positions[-1] + [0, 0, 1.8]])


@pytest.mark.parametrize("seed", range(6))
def test_any_cell_gives_the_same_slab(seed):
    random, atoms = np.random.default_rng(seed), with_adatom()
    expected = slab_of(atoms.copy()).atoms
    a, b, c = atoms.cell
    atoms.set_cell(
        [a, (-1) ** seed * b + random.integers(-2, 3) * a, c + random.uniform(-5, 5, 3) * [1, 1, 0]]
    )
    atoms.translate(random.uniform(0, 25, 3))
    atoms.wrap()
    atoms.rotate(random.uniform(0, 60), random.normal(size=3), rotate_cell=True)
    found = slab_of(atoms).atoms
    assert found.symbols[-1] == "O"
    assert abs(found.cell[1, 0]) <= found.cell[0, 0] / 2 + 1e-6
    np.testing.assert_allclose(found.positions[:, 2], expected.positions[:, 2], atol=1e-6)
    distances = [np.sort(neighbor_list("d", each, 4.0)) for each in (found, expected)]
    np.testing.assert_allclose(*distances, atol=1e-6)


def test_a_small_bulk_cell_is_cut_and_repeated():
    with pytest.warns(UserWarning, match="no vacuum"), pytest.warns(UserWarning, match="repeated 4 by 4"):
        slab = slab_of(bulk("Cu", cubic=True).repeat((1, 1, 3)))
    assert (len(slab.atoms), slab.thickness) == (192, pytest.approx(2.5 * 3.61))
    assert slab.count_below(slab.fixed_top) == 64


def test_what_is_no_slab():
    sideways = bulk("Cu", cubic=True).repeat(4)
    sideways.center(8, axis=0)
    sideways.pbc = True, True, False
    wrapped = with_adatom()
    wrapped.translate([0, 0, 12])
    wrapped.wrap()
    wrapped.pbc[2] = False
    for atoms, message in (
        (sideways, "vacuum along its first"),
        (wrapped, "in two parts"),
        (fcc111("Cu", (6, 6, 2), vacuum=8), "2.1 Å thick"),
        (molecule("H2O"), "must be periodic"),
    ):
        with pytest.raises(InputError, match=message):
            slab_of(atoms)


def loaded(name, elements):
    force_field = read_force_field(str(POTENTIALS / name), elements)
    for name, text in force_field.files.items():
        Path(name).write_text(text)
    return force_field, find_cores(force_field, elements)


@pytest.mark.parametrize("name", ["ffield.reax.rdx", "ffield.reax.lg", "ffield.comb3"])
def test_no_bond_lies_inside_a_core(name):
    _, cores = loaded(name, ["C", "H", "N", "O"])
    molecules = [atoms for atoms in g2 if atoms.symbols.species() <= set("CHNO")]
    assert len(molecules) > 50
    for atoms in molecules:
        check_outside_cores(Slab(atoms), cores)
    with pytest.raises(InputError, match=r"0\.60 Å apart"):
        check_outside_cores(Slab(Atoms("CO", [(0, 0, 0), (0, 0, 0.6)])), cores)


def zbl(pair, r):
    """Ziegler, Biersack and Littmark's universal repulsion, in eV."""
    first, second = (atomic_numbers[element] for element in pair)
    x = r * (first**0.23 + second**0.23) / 0.4685
    terms = (0.18175, 3.1998), (0.50986, 0.94229), (0.28022, 0.4029), (0.02817, 0.20162)
    return 14.399645 * first * second / r * sum(weight * np.exp(-rate * x) for weight, rate in terms)


@pytest.mark.parametrize(
    ("name", "pair"),
    [("ffield.reax.ZnOH", pair) for pair in ("O O", "O Zn", "Zn Zn", "Zn Ar")]
    + [("ffield.comb3", pair) for pair in ("Cu Cu", "Ti N")],
)
def test_hard_collisions_turn_where_zbl_does(name, pair):
    pair = pair.split()
    elements = list(dict.fromkeys(pair))
    force_field, cores = loaded(name, elements)
    Path("cores.table").write_text(table_file(cores, force_field.units))
    lines = pair_lines(force_field, elements, cores)
    distances, energies = np.geomspace(12, 0.1, 150), []
    with open_lammps() as lmp:
        lmp.commands_string(f"""
            units {force_field.units}
            atom_style charge
            boundary f f f
            region box block -1 20 -1 1 -1 1
            create_box {len(elements)} box
            mass * 1
            create_atoms 1 single 0 0 0
            create_atoms {len(elements)} single 1 0 0
            {lines.replace("reaxff NULL", "reaxff NULL checkqeq no")}
        """)
        for distance in distances:
            lmp.commands_list([f"set atom 2 x {distance}", "run 0 post no"])
            energies.append(lmp.get_thermo("pe") / (23.060549 if force_field.units == "real" else 1))
    energies = np.array(energies) - energies[0]
    assert (np.diff(energies[energies > 2]) > 0).all()
    for energy, share in (100, 0.05), (1000, 0.01):
        turning_point = np.interp(energy, energies[energies > 2], distances[energies > 2])
        assert turning_point == pytest.approx(np.interp(energy, zbl(pair, distances), distances), rel=share)


def test_fragments_of_a_dump():
    """A molecule across the cell's side that holds the projectile, one that falls, and one below the slab."""
    head = "ITEM: TIMESTEP\n5\nITEM: ATOMS id element x y z vx vy vz q v_is_projectile\n"
    rows = "1 O 0.2 3 30 0 -30 10 0.25 1\n2 O 11.0 3 30 0 10 10 -0.5 0\n3 Zn 5 5 15 0 0 -1 0 0\n"
    Path("dump").write_text(f"\n{head}{rows}{head}4 Zn 1 1 -6 0 0 -9 0 0\n{head}")
    found = read_departures(Path("dump"), Atoms(cell=[12, 12, 10], pbc=[True, True, False]), 1000.0)
    (fragment,) = found.fragments
    assert (found.transmitted, found.projectile_left) == (1, True)
    energy = 0.5 * 2 * 15.999 * 1.66053907e-27 * 2e6 / 1.60217663e-19
    expected = {"energy": energy, "polar": 45, "azimuth": 270, "charge": -0.25, "has_projectile": True}
    assert vars(fragment) == pytest.approx(expected | {"formula": "O2"})
    assert count_sputtered([Record(1, fragments=[fragment]), Record(2)], "O", "O").tolist() == [1, 0]


def test_a_noble_gas_joins_no_fragment():
    head = "ITEM: ATOMS id element x y z vx vy vz q v_is_projectile\n"
    Path("dump").write_text(
        f"{head}1 O 3 3 30 0 0 1 0 0\n2 Ar 3 3 32 0 0 1 0 1\n{head}3 Ar 3 3 32 0 0 1 0 0\n"
    )
    found = read_departures(Path("dump"), Atoms(cell=[12, 12, 10], pbc=[True, True, False]), 1.0)
    assert [fragment.formula for fragment in found.fragments] == ["O", "Ar", "Ar"]
