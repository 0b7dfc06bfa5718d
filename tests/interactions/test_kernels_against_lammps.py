"""fix qeq/point and qeq/slater in a live LAMMPS, each reading the same parameter file as qte."""

import numpy as np
import pytest
from engines import SHARE, start
from numpy.testing import assert_allclose
from structures import rattled, rocksalt

import qte

STREITZ = SHARE / "potentials/AlO.streitz"
TYPES = ["Al", "O"]
TABLE = "* 5.5 14.0 0 2.1 -0.2 # both, and then\n1 0.0 10.3 0 0.97 0.76\n"


def assert_matches(commands, parameters, coulomb):
    atoms = rattled(rocksalt((4, 2, 4), TYPES, 2.2), 0.1)
    with start(atoms, f"{commands}\nrun 0 post no", types=TYPES, units="metal") as lmp:
        expected = np.array(lmp.gather_atoms("q", 1, 1))
    charges = qte.Equilibrator("qeq", parameters, coulomb=coulomb, tolerance=1e-10).solve(atoms).charges
    assert_allclose(charges, expected, rtol=0, atol=1e-7)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "param.qeq").write_text(TABLE)
    return tmp_path / "param.qeq"


def test_point(table):
    commands = f'pair_style coul/cut 8\npair_coeff * *\nfix q all qeq/point 1 8 1e-14 1000 "{table}"'
    assert_matches(
        commands, qte.Parameters.read(table, TYPES), qte.Coulomb("point", "cut", 8.0, constant=1.0)
    )


def test_slater_with_a_table(table):
    commands = (
        f'pair_style coul/cut 9\npair_coeff * *\nfix q all qeq/slater 1 9 1e-14 1000 "{table}" alpha 0.3'
    )
    assert_matches(commands, qte.Parameters.read(table, TYPES), qte.Coulomb("streitz", "wolf", 9.0, 0.3))


def test_slater_with_a_streitz_file_and_the_form_it_brings():
    commands = f"""
        pair_style coul/streitz 10 wolf 0.31
        pair_coeff * * "{STREITZ}" Al O
        fix q all qeq/slater 1 10 1e-14 1000 coul/streitz
    """
    assert_matches(commands, STREITZ, None)
