"""The keywords and the output of the fix, and the terms that it adds, against the library."""

import numpy as np
import pytest
from ase import Atoms
from engines import NO_FORCES, by_id, lammps, snapshot
from inputs import CHO, FILM, MOVING, WORLD, box, charges, dump, dumped, logged, reaxff, run, write
from numpy.testing import assert_allclose

import qte
from qte.models import QTEPlus

START = box(FILM) + reaxff()
TYPES = ["C", "H", "O"]


def output(lmp, *index):
    return lmp.extract_fix("q", lammps.LMP_STYLE_GLOBAL, len(index), *index)


def test_output_and_potential():
    atoms = FILM.copy()
    atoms.arrays["external_potential"] = 0.5 * np.sign(atoms.positions[:, 0] - 6)
    expected = qte.Equilibrator("qeq", total_charge=1, tolerance=1e-9).solve(atoms, forces=True)
    fix = "variable bias atom (x>6)-0.5\nfix q all qte qeq potential v_bias total_charge 1 tolerance 1e-9\n"
    with run(box(FILM, units="metal") + NO_FORCES + "\n" + fix + dump("q f_q fx fy fz") + "run 0") as lmp:
        columns = [expected.charges, expected.electronegativities, expected.forces]
        assert_allclose(dumped(lmp), np.column_stack(columns), rtol=0, atol=1e-7)
        assert lmp.get_thermo("pe") == pytest.approx(expected.energy)
        assert output(lmp, 0) > 1
        assert output(lmp, 1) < 1e-9
        assert output(lmp, 2) == pytest.approx(1)
        assert "cannot carry charge between electrodes" in logged(lmp)


@pytest.mark.parametrize(
    ("units", "go", "dts"),
    [
        ("real", "fix move all nve\ntimestep 0.2\nrun 1|timestep 0.4\nrun 1", [0.2, 0.4]),
        ("metal", "fix move all nve\ntimestep 0.0002\nrun 1", [0.2]),
        ("real", "fix move all tfmc 0.1 300 1\nrun 1", [3]),
        ("real", "min_modify dmax 0.5\nminimize 0 0 1 50", [3]),
    ],
)
def test_the_rate_follows_the_time_step(units, go, dts):
    replay, heat = qte.Equilibrator(QTEPlus(rate=0.05), CHO, tolerance=1e-9), 0.0
    fix = f'\nfix q all qte qte+ rate 0.05 dt 3 tolerance 1e-9 parameters "{CHO}"\n'
    with run(box(FILM, units=units) + NO_FORCES + fix + "velocity all create 90000 1\nrun 0") as lmp:
        assert_allclose(by_id(lmp, "q"), replay.solve(FILM, dt=2e5).charges, rtol=0, atol=1e-7)
        for commands, dt in zip(go.split("|"), dts, strict=True):
            lmp.commands_string(commands)
            result = replay.solve(snapshot(lmp, TYPES), dt=dt)
            assert_allclose(by_id(lmp, "q"), result.charges, rtol=0, atol=1e-7)
            heat += result.heat * (23.060549 if units == "real" else 1)
        assert heat > 1e-6
        assert output(lmp) == pytest.approx(heat, rel=1e-3)


def test_the_heat_counts_in_econserve():
    def drifts(model):
        thermo = "thermo_style custom step etotal econserve\nrun 0"
        with run(START + f"fix q all qte {model}\n" + MOVING + "timestep 0.05\n" + thermo) as lmp:
            before = lmp.get_thermo("etotal")
            lmp.command("run 300")
            return lmp.get_thermo("etotal") - before, lmp.get_thermo("econserve") - before

    total, conserved = drifts("qte+ rate 0.05 tolerance 1e-7")
    assert total < -0.05
    assert abs(conserved) < 0.1 * abs(total)


def force_and_its_error(model):
    with run(START + f"fix q all qte {model} tolerance 1e-10\nrun 0") as lmp:
        force, q, energies = by_id(lmp, "f")[0, 2], by_id(lmp, "q"), []
        for height in FILM.positions[0, 2] + np.array([1e-4, -1e-4]):
            lmp.commands_string(f"set atom 1 z {height}\nrun 0")
            energies.append(lmp.get_thermo("pe"))
    fixed = "".join(f"set atom {k} charge {x}\n" for k, x in enumerate(q, 1))
    with run(START.replace("NULL", "NULL checkqeq no") + fixed + "run 0") as lmp:
        return force - by_id(lmp, "f")[0, 2], force - (energies[1] - energies[0]) / 2e-4


@pytest.mark.parametrize("model", ["qtpie", "sqe", "qeq mirror z 3"])
def test_added_forces_are_the_gradient_of_the_added_energy(model):
    """ReaxFF converts two parts of its energy with factors that differ by 0.2%, so QEq has an error too."""
    (added, error), (_, error_of_qeq) = force_and_its_error(model), force_and_its_error("qeq")
    assert abs(added) > 0.15
    assert abs(error - error_of_qeq) < 0.03


def test_mirror_gives_the_charges_of_the_library():
    expected = qte.Equilibrator("qte+", CHO, mirror=qte.Mirror(2.0)).solve(FILM).charges
    assert_allclose(charges(START + "fix q all qte qte+ mirror z 2\nrun 0"), expected, rtol=0, atol=1e-9)


def test_types_take_labels_and_null():
    built_in = qte.Parameters.default()
    parameters = qte.Parameters({"H": built_in["H"], "Ow": {**built_in["O"], "element": "O", "chi": 7.0}})
    if WORLD.rank == 0:
        parameters.write("own.toml")
    write("written", "")
    keeps = FILM.numbers != 6
    kinds = ["Ow" if symbol == "O" else "H" for symbol in FILM.symbols[keeps]]
    system = qte.System(kinds, FILM.positions[keeps], FILM.cell.array, FILM.pbc)
    q = charges(box(FILM) + NO_FORCES + "\nfix q all qte qte+ parameters own.toml types NULL h Ow\nrun 0")
    assert_allclose(q[keeps], qte.Equilibrator("qte+", parameters).solve(system).charges, rtol=0, atol=1e-9)
    assert not q[~keeps].any()


def test_the_history_outlasts_new_parameters():
    pair = box(Atoms("CO", [(5, 5, 5), (6.2, 5, 5)], cell=[30, 30, 30])) + reaxff()
    leaves = "fix q all qte qte\nrun 0\nset atom 2 x 25\nrun 0\n"
    other = f'pair_coeff * * "{CHO.with_name("ffield.reax.Fe_O_C_H")}" C H O\nrun 0'
    assert charges(pair + leaves + other)[0] == pytest.approx(charges(pair + leaves)[0]) != 0


ZERO = NO_FORCES + "\nfix q all qte qeq\n"
BONDED = "bond_style zero\nbond_coeff *\ncreate_bonds single/bond 1 1 2\n"


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("fix q all qte", "needs a model"),
        ("fix q all qte magic", "must be one of"),
        ("fix q all qte qeq colour red", "not 'colour'"),
        ("fix q all qte qeq tolerance", "needs 1 value"),
        ("fix q all qte qeq tolerance small", "must be a number"),
        ("fix q all qte qeq rate 1", "belongs to qte"),
        ("fix q all qte qte dt 1", "needs a rate"),
        ("fix q all qte qte rate -1", "positive"),
        ("fix q all qte qeq types C H maxiter 3", "needs 3 values"),
        ("fix q all qte qeq types C H Qq\nrun 0", "'Qq'"),
        ("fix q all qte qeq parameters absent\nrun 0", "no parameter file absent"),
        ("fix q all qte qeq potential v_absent\nrun 0", "variable absent"),
        ("fix q all qte qeq maxiter 1\nrun 0", "qte: .*iteration"),
        ("fix q all qte qeq\nfix r all qte qeq", "qte fix already"),
        ("fix q all qte qeq\nfix e all efield 1 0 0\nrun 0", "efield.*periodic"),
        ("fix q all qte qeq\nvariable e atom z\nfix e all efield 0 0 v_e\nrun 0", "efield.*potential"),
        ("fix q all qte qeq\nneigh_modify exclude type 1 3\nrun 0", "neigh_modify exclude"),
        (BONDED + "fix q all qte qeq\nrun 0", "special_bonds"),
        ("fix q all qte qte+\nfix w all widom 1 1 3 1 300\nrun 0", "widom"),
        (ZERO + "fix r all qeq/point 1 5 1e-6 10 table\nrun 0", "sets the charges too"),
        (ZERO + "mass 1 100\nrun 0", "element of type 1"),
        (ZERO + "fix n all numdiff 1 1e-4\nrun 0", "numdiff"),
        (ZERO + "compute s all centroid/stress/atom NULL\nrun 0", "centroid/stress/atom"),
        ("pair_style coul/cut 5\npair_coeff * *\nfix q all qte qeq mirror z 0\nrun 0", "no mirror"),
    ],
)
def test_what_cannot_be_right_is_refused(commands, message):
    write("table", "* 5 10 1 0 0\n")
    room = "bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 2"
    with run(box(FILM, style="full", extra=room) + reaxff()) as lmp, pytest.raises(Exception, match=message):
        lmp.commands_string(commands)
