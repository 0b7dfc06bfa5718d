"""Whatever reads q, an energy or a virial, or moves atoms, agrees with LAMMPS's own charge fix."""

import re

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from engines import SHARE, by_id, comb3
from inputs import (
    FILM,
    MOVING,
    QEQ,
    beside_native,
    box,
    dump,
    dumped,
    gas,
    reaxff,
    run,
    state,
    text_of,
    write,
)
from numpy.testing import assert_allclose

START = box(FILM) + reaxff() + "fix q all CHARGES\n"
BULK = box(Atoms(FILM, cell=[12, 12, 12], pbc=True)) + reaxff() + "fix q all CHARGES\n"
WARM = MOVING.replace("fix move all nve", "")
HEIGHT = "variable pull atom 0.02*z\nvariable volts atom -0.01*z*z\n"
LEAVES = "thermo_modify lost ignore\nneigh_modify every 1 delay 0 check no\nset atom 2 z 29.9 vz 0.2\n"

INPUTS = {
    "npt": BULK + WARM + "change_box all triclinic\nfix p all npt temp 300 300 10 tri 1 1 50\nrun 5",
    "a barostat before the fix": BULK.replace(
        "fix q", WARM + "fix p all msst z 0.1 q 0.01 tscale 0.01\nfix q"
    )
    + "run 5",
    "setforce before the fix": START.replace("fix q", MOVING + "fix hold all setforce 0 NULL 0\nfix q")
    + "run 5",
    "box/relax": BULK + "fix relax all box/relax iso 1 vmax 0.001\nminimize 0 0 3 30",
    "fire": START + "min_style fire\nminimize 0 0 5 50",
    "tfmc": START + "atom_modify sort 0 0\nfix t all tfmc 0.05 300 5\nrun 5",
    "respa": START + MOVING + "run_style respa 2 2\nrun 5",
    "shrink-wrapped": START
    + MOVING
    + "change_box all boundary p p s\nneigh_modify every 1 delay 0 check no\nrun 5",
    "deform": BULK + MOVING + "fix d all deform 1 x erate 0.01\nrun 5",
    "dt/reset, pre no": START + MOVING + "fix dt all dt/reset 1 0.01 0.5 0.004\nrun 3\nrun 3 pre no",
    "evaporate": START + MOVING + "region r block 0 12 7 12 0 30\nfix e all evaporate 2 1 r 4\nrun 3",
    "deposit": START
    + MOVING
    + "region r block 0 12 0 12 9 10\nfix d all deposit 2 3 2 4 region r near 2\nrun 5",
    "renumbering": START
    + MOVING
    + "run 2\ngroup g id 2\ndelete_atoms group g\nreset_atoms id sort yes\nrun 2",
    "gcmc": START + "group o type 3\nfix g o gcmc 1 4 2 3 8 600 -100 0.2 full_energy\nrun 3",
    "clear": START + "run 0\nclear\n" + START + MOVING + "run 2",
    "a field": START + MOVING + "fix e all efield 0 0 0.4\nfix_modify e energy yes\nrun 5",
    "a field in time": START + MOVING + "variable e equal cos(time)\nfix e all efield 0 0 v_e\nrun 5",
    "a field on a group": START + MOVING + "group some id 1:5\nfix e some efield 0 0 0.1\nrun 3",
    "a field in a region": START + "region r block 0 6 0 12 0 30\nfix e all efield 0 0 0.1 region r\nrun 0",
    "a field in space": START + MOVING + HEIGHT + "fix e all efield 0 0 v_pull potential v_volts\nrun 3",
    "nphug": BULK + WARM + "fix p all nphug temp 1 1 10 z 100 100 70\nrun 5",
    "a box that flips": BULK.replace("fix q", "change_box all triclinic xy final 5.9 remap\nfix q")
    + MOVING
    + "fix d all deform 1 xy vel 0.2\nrun 8",
    "atom/swap": START + MOVING + "fix s all atom/swap 1 3 7 90000 types 1 3\nrun 3",
    "hmc": START + MOVING + "fix h all hmc 2 7 300\nrun 8",
    "lost atoms": START + MOVING + LEAVES + "run 5",
    "set type": START + MOVING + "run 2\nset atom 6 type 1\nrun 2",
    "replicate before the fix": START.replace("fix q", "replicate 2 1 1\nfix q") + MOVING + "run 2",
}


@pytest.mark.parametrize("name", INPUTS)
def test_input(name):
    found, wanted = beside_native(INPUTS[name])
    assert_allclose(found, wanted, rtol=0, atol=1e-6)


def test_the_fix_may_come_before_the_pair_style():
    with run(box(FILM) + f"fix q all {QEQ}\n" + reaxff() + "run 0") as lmp:
        assert_allclose(state(lmp), beside_native(START + "run 0")[1], rtol=0, atol=1e-6)


def test_threads():
    found, wanted = beside_native(START + MOVING + "run 5", flags=["-sf", "omp", "-pk", "omp", "2"])
    assert_allclose(found, wanted, rtol=0, atol=1e-6)


def test_output_per_atom():
    computes = """
        compute e all pe/atom
        compute s all stress/atom NULL
        fix n all numdiff 1 1e-4
    """
    script = START + MOVING + computes + dump("q c_e c_s[1] c_s[5] f_n[2]") + "run 2"
    assert_allclose(*beside_native(script, dumped), rtol=1e-6, atol=1e-5)


def test_dipoles_and_energies():
    computes = "compute mu all dipole\ncompute parts all pair reaxff\ncompute c all chunk/atom type\n"
    thermo = "compute each all dipole/chunk c\nthermo_style custom ecoul c_mu c_parts[14] c_each[2][3]\n"
    script = START + computes + thermo + "run 0"
    assert_allclose(*beside_native(script, lambda lmp: list(lmp.last_thermo().values())), rtol=0, atol=1e-6)


def numbers_in(name):
    lines = [line for line in text_of(name).splitlines() if not line.startswith("LAMMPS")]
    return np.array(re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", "\n".join(lines)), float)


PER_ATOM = "compute k all ke/atom\ncompute e all pe/atom\ncompute s all stress/atom NULL virial\n"
VECTOR = "fix out all ave/time 1 1 1 {} mode vector file out\nrun 2"
OUTPUTS = {
    "write_data": "run 2\nwrite_data out",
    "reaxff/bonds": "fix b all reaxff/bonds 1 out\nrun 2",
    "reaxff/species": "fix s all reaxff/species 1 2 2 species element C H O position 2 out\nrun 4",
    "heat/flux": PER_ATOM + "compute j all heat/flux k e s\n" + VECTOR.format("c_j"),
    "born/matrix": "compute p all pressure NULL virial\ncompute b all born/matrix numdiff 1e-4 p\n"
    + VECTOR.format("c_b"),
    "numdiff/virial": "fix n all numdiff/virial 1 1e-5\n" + VECTOR.format("f_n"),
    "widom": "fix w all widom 1 4 3 1 30000 full_energy\n" + VECTOR.format("f_w"),
}


@pytest.mark.parametrize("name", OUTPUTS)
def test_output(name):
    found, wanted = beside_native(BULK + MOVING + OUTPUTS[name], lambda _: numbers_in("out"))
    assert len(found) > 10
    assert_allclose(found, wanted, rtol=2e-5, atol=1e-6)


def test_rerun():
    with run(START.replace("CHARGES", QEQ) + MOVING + "dump d all custom 2 frames id x y z q\nrun 6"):
        pass
    assert_allclose(
        *beside_native(START + dump("q fx") + "rerun frames dump x y z q", dumped), rtol=0, atol=1e-6
    )


def test_dynamical_matrix():
    script = START + "run 0\ngroup two id 1 2\ndynamical_matrix two regular 1e-4 file matrix"
    found, wanted = beside_native(script, lambda _: np.loadtxt(text_of("matrix").splitlines()))
    assert_allclose(found, wanted, rtol=0, atol=1e-3)


def test_a_type_that_only_zbl_knows_keeps_its_charge():
    pair = (
        reaxff("C H O NULL").replace("reaxff", "hybrid/overlay zbl 3 4 reaxff").replace("* *", "* * reaxff")
    )
    start = (
        box(FILM + Atoms("Ar", [(6, 5, 8)]), "C H O Ar")
        + pair
        + "pair_coeff 1*3 4 zbl 8 18\npair_coeff 4 4 zbl 18 18\n"
    )
    rest = "set type 4 charge 0.7\ngroup known type 1:3\nfix q {} CHARGES\n" + MOVING + "run 5"
    with run((start + rest.format("all")).replace("CHARGES", QEQ)) as lmp:
        assert by_id(lmp, "q")[-1] == 0.7
        assert_allclose(state(lmp), beside_native(start + rest.format("known"))[1], rtol=0, atol=1e-6)


def test_acks2():
    atoms = gas(("H2O", (5, 5, 5)), ("H2O", (5.3, 7.6, 5.9)))
    start = box(atoms, "H O") + reaxff("H O", SHARE / "potentials/acks2_ff.water")
    fixes = "qte acks2 tolerance 1e-10", "acks2/reaxff 1 0 10 1e-24 reaxff maxiter 1000"
    assert_allclose(
        *beside_native(start + "fix q all CHARGES\n" + MOVING + "run 3", state, *fixes), rtol=0, atol=1e-5
    )


def test_two_types_of_one_element_from_a_table():
    write("table", "1 5.8 14 0.9\n2 5.3 14.9 1.02\n3 8.5 18 1.05\n4 7.5 17 0.95\n")
    script = box(FILM, "C H O O") + "set atom 6 type 4\n" + reaxff("C H O O") + "fix q all CHARGES\nrun 0"
    found, wanted = beside_native(script, state, QEQ + " parameters table", "qeq/reaxff 1 0 10 1e-12 table")
    assert_allclose(found, wanted, rtol=0, atol=1e-6)


def test_streitz_mintmire():
    atoms = bulk("AlO", "rocksalt", a=4.4, cubic=True)
    atoms.rattle(0.05, seed=1)
    pair = "pair_style coul/streitz 9 wolf 0.3\npair_coeff * * AlO.streitz Al O\n"
    script = (
        box(Atoms(atoms, positions=atoms.positions + 0.5), "Al O", "metal")
        + pair
        + "fix q all CHARGES\nrun 0"
    )
    native = "qeq/slater 1 9 1e-12 1000 coul/streitz alpha 0.3"
    found, wanted = beside_native(script, lambda lmp: by_id(lmp, "q"), native=native)
    assert_allclose(found, wanted, rtol=0, atol=1e-6)


def test_comb3_under_zbl_beside_argon():
    atoms = gas(("CO", (9, 9, 9)), edges=(20, 20, 20), pbc=False) + Atoms("Ar", [(10.5, 9, 9)])
    pair = (
        comb3(["C", "O", "NULL"])
        .replace("comb3 p", "hybrid/overlay zbl 2 3 comb3 p")
        .replace("* *", "* * comb3")
    )
    start = (
        box(atoms, "C O Ar", "metal")
        + pair
        + "\npair_coeff 1*2 3 zbl 8 18\npair_coeff 3 3 zbl 18 18\ngroup known type 1 2\n"
    )
    script = start + "fix q known CHARGES\nrun 0\nrun 0\nrun 0"
    assert_allclose(
        *beside_native(script, state, "qte qeq tolerance 1e-7", "qeq/comb 1 1e-8", pair="lammps"),
        rtol=0,
        atol=1e-5,
    )


def test_kspace_gets_the_charges():
    start = box(Atoms(FILM, cell=[12, 12, 12], pbc=True))
    pair = "pair_style lj/cut/coul/long 6\npair_coeff * * 0.01 0.8\nkspace_style ewald 1e-9\n"
    with run(start + pair + "fix q all qte qte+ rate 10\nrun 0") as lmp:
        found, q = state(lmp), by_id(lmp, "q")
    assert abs(q).max() > 0.2
    with run(
        start + pair + "".join(f"set atom {k} charge {x}\n" for k, x in enumerate(q, 1)) + "run 0"
    ) as lmp:
        assert_allclose(found, state(lmp), rtol=0, atol=1e-5)
