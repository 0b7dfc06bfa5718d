"""Hard collisions in LAMMPS, with its own pair style and with qte's."""

import numpy as np
import pytest
from ase import Atoms
from collisions import EV, collide
from engines import NO_FORCES, SHARE, by_id
from inputs import NATIVE, box, logged, reaxff, run, state
from numpy.testing import assert_allclose

import qte

RDX = SHARE / "potentials/ffield.reax.rdx"
STYLES = ["reaxff", "reaxff/qte"]


def ammonia(distance):
    """With an N at this distance from its N. The pair lies across the boundary between two ranks."""
    places = [(0, 0, 0), (-0.35, 0.95, 0), (-0.35, -0.48, 0.82), (-0.35, -0.5, -0.8), (distance, 0, 0)]
    return Atoms("NH3N", np.add(places, (19.9, 12, 12)), cell=[40, 24, 24])


def start(distance, style):
    return box(ammonia(distance), "N H") + reaxff("N H", RDX).replace("reaxff", style, 1)


@pytest.mark.parametrize(
    ("file", "projectile", "target", "energy", "model", "style"),
    [
        ("rdx", "N", "NH3", 150, "qte+ rate 100", "reaxff"),
        ("rdx", "N", "NH3", 5000, "qeq", "reaxff/qte"),
        ("AuO", "Au", "O2", 5000, "sqe bond_hardness 0.01", "reaxff/qte"),
    ],
)
def test_a_head_on_collision_runs_to_its_end(file, projectile, target, energy, model, style):
    charge, drift, closest = collide(f"ffield.reax.{file}", projectile, target, energy, f"qte {model}", style)
    assert closest < 0.65
    assert charge < 3
    assert drift < 0.005 * energy


@pytest.mark.parametrize("style", STYLES)
def test_nothing_changes_outside_the_distance_in_the_log(style):
    with run(start(0.97, "reaxff") + f"fix q all {NATIVE}\nrun 0") as lmp:
        expected = state(lmp)
    with run(start(0.97, style) + "fix q all qte qeq tolerance 1e-11\nrun 0") as lmp:
        assert_allclose(state(lmp)[:5], expected[:5], rtol=0, atol=1e-8)
        assert lmp.get_thermo("pe") == pytest.approx(expected[-2], abs=1e-5)
        assert "levels off: N–N below 0.97 Å\n" in logged(lmp)
        assert "WARNING: qte" not in logged(lmp)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("model", ["qeq", "sqe"])
def test_energy_and_forces_are_those_of_python(style, model):
    expected = qte.Equilibrator(model, qte.ReaxFF(RDX), tolerance=1e-10)
    with pytest.warns(UserWarning, match="levelled off"):
        expected = expected.solve(ammonia(0.88), forces=True)
    by_atom = "compute e all pe/atom\ncompute sum all reduce sum c_e\nthermo_style custom pe c_sum\n"
    with run(start(0.88, style) + f"fix q all qte {model} tolerance 1e-10\n{by_atom}run 2\nrun 1") as lmp:
        assert_allclose(by_id(lmp, "q"), expected.charges, rtol=0, atol=1e-8)
        assert_allclose(by_id(lmp, "f") / EV, expected.forces, rtol=0, atol=2e-5)
        assert lmp.get_thermo("pe") / EV == pytest.approx(expected.energy, abs=1e-5)
        assert lmp.extract_compute("sum", 0, 0) == pytest.approx(lmp.get_thermo("pe"))
        assert logged(lmp).count("WARNING: qte: two atoms have come so close (N–N below 0.97 Å)") == 1


def test_the_term_is_not_counted_twice_where_qte_has_all_the_electrostatics():
    def energy_and_force(distance):
        fix = f'\nfix q all qte qeq parameters "{RDX}" tolerance 1e-11\nrun 0'
        with run(box(ammonia(distance), "N H") + NO_FORCES + fix) as lmp:
            return lmp.get_thermo("pe"), by_id(lmp, "f")[4, 0]

    (below, _), (_, force), (above, _) = (energy_and_force(0.88 + h) for h in (-1e-4, 0, 1e-4))
    assert force == pytest.approx((below - above) / 2e-4, rel=1e-4)


def test_under_its_own_charge_fix_the_style_stays_lammps():
    found = []
    for style in STYLES:
        with run(start(0.94, style) + f"fix q all {NATIVE}\nrun 0") as lmp:
            found.append(lmp.get_thermo("pe"))
    assert found[0] == pytest.approx(found[1], abs=1e-5)


def test_what_misses_the_added_term_is_named_but_not_refused():
    script = "fix q all qte qeq\nfix slope all numdiff 1 1e-4\nrun 1"
    with run(start(1.1, "reaxff") + script) as lmp:
        assert "WARNING: qte" not in logged(lmp)
    with run(start(0.88, "reaxff") + script) as lmp:
        assert "qte adds, but fix slope (numdiff)" in logged(lmp)
