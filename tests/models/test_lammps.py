"""QEq, QTPIE, QEqR and ACKS2 against a live LAMMPS, on the crystal and force fields of its wheel."""

from pathlib import Path

import numpy as np
import pytest
from ase.io import read
from ase.units import Bohr
from mpi4py import MPI  # before lammps, which needs the MPI library that this loads
from numpy.testing import assert_allclose
from structures import rattled, strained, water

import qte

lammps = pytest.importorskip("lammps")

POTENTIALS = Path(lammps.__file__).parent / "share/lammps/bench/POTENTIALS"
FORCE_FIELD = POTENTIALS / "ffield.reax"
TYPES = ["C", "H", "O", "N"]
REAXFF = f"""
    pair_style reaxff NULL safezone 3 mincap 200
    pair_coeff * * "{FORCE_FIELD}" {" ".join(TYPES)}
"""


def petn(repeats=(1, 1, 1)):
    numbers = {1: 6, 2: 1, 3: 8, 4: 7}
    unit = read(POTENTIALS / "data.reax", format="lammps-data", atom_style="charge", Z_of_type=numbers)
    atoms = rattled(unit.repeat(repeats), 0.03)
    atoms.set_initial_charges(None)
    del atoms.arrays["id"]
    return atoms


def lammps_charges(atoms, commands, elements=TYPES):
    """The cell must be lower triangular, and hold the atoms along its open axes."""
    (x, _, _), (xy, y, _), (xz, yz, z) = atoms.cell.array
    region = f"prism 0 {x} 0 {y} 0 {z} {xy} {xz} {yz}" if xy or xz or yz else f"block 0 {x} 0 {y} 0 {z}"
    with lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=MPI.COMM_SELF) as lmp:
        lmp.commands_string(f"""
            units real
            atom_style charge
            atom_modify map yes
            boundary {" ".join("p" if periodic else "f" for periodic in atoms.pbc)}
            region box {region}
            create_box {len(elements)} box
            mass * 1
        """)
        types = [elements.index(symbol) + 1 for symbol in atoms.symbols]
        lmp.create_atoms(
            len(atoms), list(range(1, len(atoms) + 1)), types, list(atoms.get_positions(wrap=True).flat)
        )
        lmp.commands_string(commands)
        lmp.command("run 0 post no")
        return np.array(lmp.gather_atoms("q", 1, 1))


def assert_matches(atoms, commands, parameters=None, model="qeq", elements=TYPES, **settings):
    parameters = qte.Parameters.read(FORCE_FIELD) if parameters is None else parameters
    charges = qte.Equilibrator(model, parameters, tolerance=1e-10, **settings).solve(atoms).charges
    assert_allclose(charges, lammps_charges(atoms, commands, elements), rtol=0, atol=1e-7)


def qeq_reaxff(taper_start=0.0, cutoff=10.0):
    return f"{REAXFF}fix charges all qeq/reaxff 1 {taper_start} {cutoff} 1e-12 reaxff maxiter 1000\n"


@pytest.mark.parametrize("repeats", [(1, 1, 1), (3, 2, 3)], ids=["small cell", "large cell"])
def test_crystal(repeats):
    assert_matches(petn(repeats), qeq_reaxff())


def test_triclinic_crystal():
    shear = np.array([(0, 0, 0), (0.2, 0, 0), (-0.15, 0.1, 0)])
    assert_matches(strained(petn((2, 1, 2)), shear), qeq_reaxff())


def test_slab_in_a_field():
    atoms = petn((1, 1, 2))
    atoms.pbc[2] = False
    atoms.center(vacuum=8, axis=2)
    assert_matches(atoms, qeq_reaxff() + "fix field all efield 0 0 0.2", field=(0, 0, 0.2))


def test_cluster():
    atoms = petn((2, 1, 1))
    atoms.pbc = False
    atoms.center(vacuum=5)
    assert_matches(atoms, qeq_reaxff())


def test_taper_that_starts_late():
    coulomb = qte.Coulomb("shielded", cutoff=9.0, taper_start=1.5, constant=14.4)
    assert_matches(petn(), qeq_reaxff(1.5, 9.0), coulomb=coulomb)


def test_qeq_shielded(tmp_path):
    rows = {"C": (5.3, 13.5, 0.8), "H": (4.1, 18.0, 0.75), "O": (8.6, 15.5, 0.9), "N": (6.9, 13.0, 0.85)}
    table = tmp_path / "param.qeq"
    table.write_text("".join("{} {} {} {} 0 0\n".format(k, *rows[s]) for k, s in enumerate(TYPES, 1)))
    keys = "chi", "hardness", "gamma"
    parameters = qte.Parameters({s: dict(zip(keys, row, strict=True)) for s, row in rows.items()})
    commands = f"""
        pair_style coul/cut 8
        pair_coeff * *
        fix charges all qeq/shielded 1 8 1e-12 1000 "{table}"
    """
    assert_matches(
        petn((2, 2, 2)), commands, parameters, coulomb=qte.Coulomb("shielded", cutoff=8.0, constant=14.4)
    )


@pytest.mark.parametrize(("style", "model"), [("qtpie/reaxff", "QTPIE"), ("qeq/rel/reaxff", "QEqR")])
@pytest.mark.parametrize("open_along_z", [False, True])
def test_gaussian_overlap_models_in_a_field(style, model, open_along_z, tmp_path):
    atoms, exponents = petn(), {"C": 0.21, "H": 0.54, "O": 0.24, "N": 0.22}  # 1/bohr²
    if open_along_z:
        atoms.pbc[2] = False
        atoms.center(vacuum=8, axis=2)
    table = tmp_path / "exponents"
    table.write_text("".join(f"{k} {exponents[symbol]}\n" for k, symbol in enumerate(TYPES, 1)))
    commands = f"""{REAXFF}
        fix charges all {style} 1 0 10 1e-12 reaxff "{table}" maxiter 1000
        fix field all efield 0.1 -0.2 0.3
    """
    read = qte.Parameters.read(FORCE_FIELD)
    parameters = qte.Parameters({s: {**read[s], "gaussian": a / Bohr**2} for s, a in exponents.items()})
    model = getattr(qte.models, model)(overlap=qte.Overlap("gaussian", taper=None))
    coulomb = qte.Coulomb("shielded", constant=14.4)
    assert_matches(atoms, commands, parameters, model, coulomb=coulomb, field=(0.1, -0.2, 0.3))


@pytest.mark.parametrize("open_along_z", [False, True])
def test_acks2(open_along_z):
    force_field = POTENTIALS.parent.parent / "potentials/acks2_ff.water"
    one = water()
    one.cell, one.pbc = [3.2, 2.9, 3.0], True
    atoms, field = rattled(one.repeat((3, 2, 3)), 0.05), 0.2 * open_along_z
    commands = f"""
        pair_style reaxff NULL safezone 3 mincap 200
        pair_coeff * * "{force_field}" H O
        fix charges all acks2/reaxff 1 0 10 1e-24 reaxff maxiter 2000
    """
    if open_along_z:
        atoms.pbc[2] = False
        atoms.center(vacuum=8, axis=2)
        commands += f"fix field all efield 0 0 {field}"
    assert_matches(
        atoms, commands, qte.Parameters.read(force_field), "acks2", ["H", "O"], field=(0, 0, field)
    )
