"""Every model has the library's energy and forces in LAMMPS, in the whole and atom by atom."""

import numpy as np
import pytest
from engines import NO_FORCES, SHARE, by_id
from inputs import WORLD, box, dump, dumped, gas, reaxff, run
from numpy.testing import assert_allclose

import qte
from qte._run.settings import MODELS

PATH = SHARE / "potentials/acks2_ff.water"
WATERS = gas(("H2O", (5, 5, 5)), ("H2O", (5.3, 7.6, 5.9)), ("OH", (7.5, 5, 7)))
WATERS.arrays["fragment"] = np.array([1, 1, 1, 2, 2, 2, 2, 2])
BY_ATOM = """
    compute e all pe/atom
    compute s all stress/atom NULL virial
    compute sums all reduce sum c_e c_s[*]
    compute p all pressure NULL virial
    thermo_style custom pe c_sums[*] c_p[*]
"""


def made(name):
    kind = MODELS[name]
    return kind(**dict(zip(kind.option_names(only_required=True), (5.0, 9.0), strict=False)))


def attached(name, pair, units):
    """The instance after `run 0`, with the model attached."""
    molecules = "set atom 1*3 mol 1\nset atom 4*8 mol 2\n"
    lmp = run(box(WATERS, "H O", units, "full") + molecules + pair + BY_ATOM)
    qte.lammps.attach(
        lmp, qte.Equilibrator(made(name), PATH, tolerance=1e-9, comm=WORLD, threads=1), ["H", "O"]
    )
    lmp.command("run 0")
    return lmp


def assert_that_the_atoms_add_up(lmp):
    energy, summed_energy, *rest = lmp.last_thermo().values()
    assert summed_energy == pytest.approx(energy, abs=1e-9)
    assert_allclose(-np.array(rest[:6]) / WATERS.cell.volume, rest[6:], rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_without_a_force_field(name):
    wanted = qte.Equilibrator(made(name), PATH, tolerance=1e-9).solve(WATERS, forces=True)
    with attached(name, NO_FORCES, "metal") as lmp:
        assert lmp.get_thermo("pe") == pytest.approx(wanted.energy, abs=1e-7)
        assert_allclose(by_id(lmp, "f"), wanted.forces, rtol=0, atol=1e-6)
        assert_that_the_atoms_add_up(lmp)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("style", ["reaxff", "reaxff/qte"])
def test_under_reaxff(name, style):
    eq = qte.Equilibrator(made(name), qte.ReaxFF(PATH), tolerance=1e-9)
    wanted, per_ev = eq.solve(WATERS, forces=True), 23.060548012069496
    with attached(name, reaxff("H O", PATH).replace("reaxff", style, 1), "real") as lmp:
        assert lmp.get_thermo("pe") == pytest.approx(per_ev * wanted.energy, abs=1e-5)
        assert_allclose(by_id(lmp, "f"), per_ev * wanted.forces, rtol=0, atol=1e-4)
        assert_that_the_atoms_add_up(lmp)


@pytest.mark.parametrize("model", ["qeq", "qtpie", "qeqr", "sqe"])
def test_the_keyword_potential_counts_in_the_energy(model):
    atoms = WATERS.copy()
    atoms.arrays["external_potential"] = np.where(np.arange(8) > 2, 2.0, -2.0)
    wanted = qte.Equilibrator(model, tolerance=1e-10).solve(atoms, forces=True)
    fix = f"\nvariable bias atom 4*(id>3)-2\nfix q all qte {model} potential v_bias tolerance 1e-10\n"
    with run(box(atoms, "H O", "metal") + NO_FORCES + fix + BY_ATOM + dump("fx fy fz") + "run 0") as lmp:
        assert lmp.get_thermo("pe") == pytest.approx(wanted.energy, abs=1e-8)
        assert_that_the_atoms_add_up(lmp)
        assert_allclose(dumped(lmp), wanted.forces, rtol=0, atol=1e-7)
