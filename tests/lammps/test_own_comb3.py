"""pair_style comb3/qte beside LAMMPS's style and the library, alone and on two ranks."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from engines import SHARE, by_id, comb3
from inputs import WORLD, beside_lammps, box, dump, dumped, gas, logged, run, state, write
from numpy.testing import assert_allclose

import qte

PATH = SHARE / "potentials/ffield.comb3"
CLUSTER = bulk("TiN", "rocksalt", a=4.24, cubic=True)
CLUSTER.rattle(0.1, seed=1)
CLUSTER.center(vacuum=9)
CLUSTER.pbc = False
CLUSTER.positions = CLUSTER.positions.round(6)
FIX = "fix q all qte qeq tolerance 1e-8\n"
MOVING = "velocity all create 900 3 loop geom\ntimestep 0.0005\nfix move all nve\n"


def start(atoms=CLUSTER, types="Ti N"):
    return box(atoms, types, "metal") + comb3(types.split()) + "\n"


def energies_and_charges(lmp):
    return [*(lmp.get_thermo(name) for name in ("pe", "evdwl", "ecoul")), *by_id(lmp, "q")]


WITH_ARGON = box(CLUSTER + Atoms("Ar", [(8, 8, 8)]), "Ti N Ar", "metal") + (
    "pair_style hybrid/overlay comb3 polar_off zbl 3 4\npair_coeff * * comb3 ffield.comb3 Ti N NULL\n"
    "pair_coeff 1*2 3 zbl 22 18\npair_coeff 3 3 zbl 18 18\n"
)
ORGANIC = gas(("HCOOH", (9, 9, 9)), ("C2H4", (9, 12, 11)), edges=(25, 25, 25), pbc=False)
SERVED = {
    "carbon": start(ORGANIC, "C H O") + FIX,
    "a hybrid": WITH_ARGON + FIX,
    "a group": start() + "group g id 1:6\nset atom 7 charge 0.4\n" + FIX.replace("all", "g"),
    "a field": start() + FIX + "fix e all efield 0 0 0.3\n",
    "no charge fix": start() + "set type 1 charge 0.4\nset type 2 charge -0.3\n",
}


@pytest.mark.parametrize("name", SERVED)
def test_energy_and_charges_are_those_under_lammps_style(name):
    (found, log), (wanted, _) = beside_lammps(
        SERVED[name] + "thermo_style custom pe evdwl ecoul\nrun 0",
        lambda lmp: (energies_and_charges(lmp), logged(lmp)),
    )
    assert "comb3/qte evaluates" in log
    assert log.count("2.4 GPa") == 1
    assert_allclose(found, wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize("model", ["qeq", "qtpie", "sqe"])
@pytest.mark.parametrize("way", ["load", "attach"])
def test_forces_and_stress_are_the_librarys(model, way):
    atoms = bulk("TiN", "rocksalt", a=4.3, cubic=True)  # it repeats within the cutoff
    atoms.positions = np.random.default_rng(0).normal(atoms.positions + 0.5, 0.1).round(6)
    wanted = qte.Equilibrator(model, qte.COMB3(PATH), tolerance=1e-9).solve(atoms, forces=True)
    fix = f"fix q all qte {model} tolerance 1e-9\n" if way == "load" else ""
    computes = "compute e all pe/atom\ncompute s all stress/atom NULL\nthermo_style custom pe pxx pxy\n"
    with run(start(atoms) + fix + computes + dump("c_e c_s[1] fx fy fz")) as lmp:
        if way == "attach":
            eq = qte.Equilibrator(model, qte.COMB3(PATH), tolerance=1e-9, comm=WORLD, threads=1)
            qte.lammps.attach(lmp, eq, ["Ti", "N"])
        lmp.command("run 0")
        energy, pxx, pxy = lmp.last_thermo().values()
        rows = dumped(lmp)
    assert energy == pytest.approx(wanted.energy, abs=1e-8)
    assert_allclose(rows[:, 0], wanted.energies, rtol=0, atol=1e-7)
    assert_allclose(rows[:, 2:], wanted.forces, rtol=0, atol=1e-7)
    assert_allclose([pxx, pxy], -1.6021765e6 * wanted.stress[[0, 5]], rtol=1e-6)
    assert -rows[:, 1].sum() / atoms.cell.volume == pytest.approx(pxx)


def test_the_force_on_a_breaking_bond_is_the_gradient():
    def dimer(distance):
        with run(
            start(Atoms("TiN", [(5, 5, 5), (5 + distance, 5, 5)], cell=[15] * 3)) + FIX + "run 0"
        ) as lmp:
            return lmp.get_thermo("pe"), by_id(lmp, "f")[1, 0]

    assert dimer(2.75)[1] == pytest.approx((dimer(2.7499)[0] - dimer(2.7501)[0]) / 2e-4, abs=1e-4)


def test_energy_is_conserved():
    with run(start() + FIX + MOVING + "timestep 0.0001\nrun 0", pair="qte") as lmp:
        before = lmp.get_thermo("etotal"), lmp.get_thermo("pe")
        lmp.command("run 120")
        assert abs(lmp.get_thermo("pe") - before[1]) > 0.1
        assert lmp.get_thermo("etotal") == pytest.approx(before[0], abs=1e-3)


def test_the_mirror_reflects_the_whole_force_field():
    half = CLUSTER.copy()
    half.cell[2, 2], half.positions[:, 2] = 40, half.positions[:, 2] + 12
    images = half.copy()
    images.positions[:, 2] = 40 - images.positions[:, 2]
    found = []
    for atoms, mirror, share in (half, " mirror z 20", 1), (half + images, "", 0.5):
        with run(start(atoms) + FIX.strip() + mirror + "\nrun 0", pair="qte") as lmp:
            found.append([share * lmp.get_thermo("pe"), *by_id(lmp, "f")[:8].ravel()])
    assert_allclose(*found, rtol=0, atol=1e-6)


NATIVE = "fix q all qeq/comb 1 1e-6\n"
LEFT_TO_LAMMPS = {
    "fix q (qeq/comb)": WITH_ARGON + "group known type 1 2\n" + NATIVE.replace("all", "known"),
    "polar_on": start().replace("polar_off", "polar_on"),
    "other parameters or types": start() + FIX.replace("qeq", "qeq types Zr N"),
    "neigh_modify exclude": start() + "neigh_modify exclude type 1 1\n",
    "odd.comb3": start().replace("ffield.comb3", "odd.comb3") + FIX,
}


@pytest.mark.parametrize("reason", LEFT_TO_LAMMPS)
def test_lammps_style_stays_and_the_log_says_why(reason):
    write("odd.comb3", PATH.read_text().replace("0.1100000E+02", "0.1000000E+02"))
    script = LEFT_TO_LAMMPS[reason] + MOVING + "run 2"
    (found, log), (wanted, _) = beside_lammps(script, lambda lmp: (state(lmp), logged(lmp)))
    assert any(reason in line for line in log.splitlines() if "style stays" in line)
    assert_allclose(found, wanted, rtol=0, atol=1e-9)


def test_load_leaves_comb3_to_lammps_without_the_fix():
    with run(start() + "run 0") as lmp:
        assert "style stays" in logged(lmp)


@pytest.mark.parametrize(("types", "fix"), [("Ti Ti N", FIX), ("Ti Ti N", NATIVE), ("Ti N Ti", FIX)])
def test_a_pair_coeff_that_lammps_gets_wrong_is_served_or_refused(types, fix):
    with run(start() + FIX + "run 0", pair="qte") as lmp:
        wanted = lmp.get_thermo("pe")
    script = start(types=types) + f"set atom 1 type {types.split().index('Ti', 1) + 1}\n"
    with run(script + FIX + "run 0", pair="qte") as lmp:
        assert lmp.get_thermo("pe") == pytest.approx(wanted, abs=1e-9)
    with run(script + fix, pair="lammps") as lmp:
        if types == "Ti Ti N":
            with pytest.raises(Exception, match="wrong energies for `pair_coeff"):
                lmp.command("run 0")
        else:
            lmp.command("run 0")
            assert lmp.get_thermo("pe") == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("pairs", [("qte", "lammps"), ("lammps", "qte")])
def test_restart_files_pass_both_ways(pairs):
    fix = "fix q all qte qte+ rate 0.1 tolerance 1e-8\n"
    with run(start() + fix + MOVING + "run 3\nwrite_restart half\nrun 0", pair=pairs[0]) as lmp:
        wanted = by_id(lmp, "q")
    with run(f"read_restart half\n{comb3(['Ti', 'N'])}\n{fix}run 0", pair=pairs[1]) as lmp:
        assert "goes on from step 3" in logged(lmp)
        assert_allclose(by_id(lmp, "q"), wanted, rtol=0, atol=1e-9)
