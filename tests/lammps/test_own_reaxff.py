"""pair_style reaxff/qte beside LAMMPS's style, alone and on two ranks."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from engines import MPI, SHARE, by_id
from inputs import (
    CHO,
    FILM,
    MOVING,
    NATIVE,
    QEQ,
    WORLD,
    beside_lammps,
    box,
    dump,
    dumped,
    gas,
    logged,
    reaxff,
    run,
    state,
    write,
)
from numpy.testing import assert_allclose

import qte
from qte._run.fixed_charges import FixedChargeRun

ZNOH = SHARE / "potentials/ffield.reax.ZnOH"
FIX = f"fix q all {QEQ}\n"
START = box(FILM) + reaxff() + FIX
BULK = box(Atoms(FILM, cell=[12, 12, 12], pbc=True)) + reaxff() + FIX
WARM = MOVING.replace("fix move all nve", "")
WITH_ARGON = box(FILM + Atoms("Ar", [(6, 5, 8)]), "C H O Ar") + (
    f'pair_style hybrid/overlay reaxff NULL zbl 3 4\npair_coeff * * reaxff "{CHO}" C H O NULL\n'
    "pair_coeff 1*3 4 zbl 8 18\npair_coeff 4 4 zbl 18 18\ngroup known type 1:3\n"
)
FIXED = box(FILM) + reaxff().replace("NULL", "NULL checkqeq no") + "set type 2 charge 0.3\n"
ROOM_FOR_BONDS = "bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 2"
MOLECULAR = box(FILM, style="full", extra=ROOM_FOR_BONDS) + reaxff() + f"fix q all {NATIVE}\n"
BONDED = MOLECULAR + "bond_style zero\nbond_coeff *\ncreate_bonds single/bond 1 1 2\n"

SERVED = {
    "nve": START + MOVING + "run 5",
    "npt": BULK + WARM + "change_box all triclinic\nfix p all npt temp 300 300 10 tri 1 1 50\nrun 5",
    "minimize": BULK + "fix relax all box/relax iso 1 vmax 0.001\nminimize 0 0 3 30",
    "deposit": START
    + MOVING
    + "region r block 0 12 0 12 9 10\nfix d all deposit 2 3 2 4 region r near 2\nrun 5",
    "no atoms left": START + "run 0\ndelete_atoms group all\nrun 0\ncreate_atoms 3 single 1 1 1\nrun 1",
    "respa": START + MOVING + "run_style respa 2 2 pair 1\nrun 3",
    "atom/swap": START + MOVING + "fix s all atom/swap 1 3 7 90000 types 1 3\nrun 3",
    "hmc": START + MOVING + "fix h all hmc 2 7 300\nrun 8",
    "widom": BULK + MOVING + "fix w all widom 1 4 3 1 30000 full_energy\nrun 2",
    "clear": START + "run 0\nclear\n" + START + MOVING + "run 2",
    "a hybrid": WITH_ARGON + FIX + MOVING + "run 5",
    "a hybrid and LAMMPS's fix": WITH_ARGON + f"fix q known {NATIVE}\n" + MOVING + "run 5",
    "a scaled hybrid": WITH_ARGON.replace("overlay reaxff NULL", "scaled 0.5 reaxff NULL 2") + FIX + "run 0",
    "an exclusion of a NULL type": WITH_ARGON + FIX + "neigh_modify exclude type 1 4\nrun 0",
    "LAMMPS's fix": box(FILM) + reaxff() + f"fix q all {NATIVE}\n" + MOVING + "run 5",
    "qeq/shielded": box(FILM) + reaxff() + "fix q all qeq/shielded 1 9 1e-12 900 reaxff\nrun 0",
    "no charge fix": FIXED + MOVING + "run 5",
    "unfix": FIXED + FIX + MOVING + "run 2\nunfix q\nset type 1 charge 0.1\nrun 2",
    "atoms outside the fix's group": FIXED + f"group g id 1:7\nfix q g {QEQ}\n" + MOVING + "run 3",
    "a type that the fix leaves out": FIXED + f"fix q all {QEQ} types C NULL O\n" + MOVING + "run 3",
    "one name for two entries": FIXED + f"fix q all {QEQ} types O H O parameters table\nrun 0",
    "another Coulomb form": box(FILM) + reaxff() + f"fix q all {QEQ} parameters slater.toml\nrun 0",
    "qte+": box(FILM) + reaxff() + "fix q all qte qte+ rate 1 tolerance 1e-10\n" + MOVING + "run 5",
    "a field": START + MOVING + "fix e all efield 0 0 0.4\nfix_modify e energy yes\nrun 3",
    "a control file": START.replace("reaxff NULL", "reaxff control") + "run 0",
    "options": START.replace("NULL", "NULL enobonds no minhbonds 50 list/blocking off")
    + "create_atoms 3 single 6 6 25\nrun 0",
    "options that change": START
    + "create_atoms 3 single 6 6 25\nrun 0\npair_style reaxff NULL enobonds no\nrun 0",
    "lgvdw": box(FILM)
    + reaxff(path=SHARE / "potentials/ffield.reax.lg").replace("NULL", "NULL lgvdw yes")
    + FIX
    + "run 0",
    "another file": START + f'run 0\npair_coeff * * "{SHARE}/potentials/ffield.reax.rdx" c h o\nrun 0',
    "the former name": START.replace("reaxff", "reax/c", 1) + "run 0",
    "atom_style full": MOLECULAR + "run 0",
    "bonds that count": BONDED + "special_bonds lj/coul 1 1 1\nrun 0",
}


@pytest.fixture(autouse=True)
def _files(_in_a_common_directory):
    write("control", "hbond_cutoff 3.0\nthb_cutoff 0.01 # a remark\nnbrhood_cutoff 4.5\n")
    write("table", "1 8.5 18 1.05\n2 5.3 14.9 1.02\n3 8.5 18 1.05\n")
    if WORLD.rank == 0:
        qte.Parameters.default().write("slater.toml")
    WORLD.barrier()


@pytest.mark.parametrize("name", SERVED)
def test_input(name):
    (found, log), (wanted, _) = beside_lammps(SERVED[name], lambda lmp: (state(lmp), logged(lmp)))
    assert "pair_style reaxff/qte evaluates" in log
    assert "style stays" not in log
    assert_allclose(found, wanted, rtol=0, atol=1e-5)


WATER = box(gas(("H2O", (5, 5, 5)), ("H2O", (5.3, 7.6, 5.9))), "H O")
ACKS2 = WATER + reaxff("H O", SHARE / "potentials/acks2_ff.water")
WITH_NATIVE = box(FILM) + reaxff() + f"fix q all {NATIVE}\n"
LEFT_TO_LAMMPS = {
    "neigh_modify exclude": WITH_NATIVE + "run 2\ngroup g id 1:3\nneigh_modify exclude group g g",
    "neigh_modify exclude takes": WITH_ARGON + f"fix q known {NATIVE}\nneigh_modify exclude type 1 3",
    "special_bonds": BONDED,
    "acks2/reaxff": ACKS2 + "fix q all acks2/reaxff 1 0 10 1e-24 reaxff maxiter 900",
    "NULL type": WITH_ARGON.replace("create_atoms 4", "#")
    + f"fix q all {NATIVE}\ncreate_atoms 4 single 6 5 8",
    "a later pair_coeff": WITH_ARGON.replace("/overlay", "")
    + f"pair_coeff 1 2 zbl 6 1\nfix q known {NATIVE}",
    "gcmc": START + "group o type 3\nfix g o gcmc 1 4 2 3 8 600 -100 0.2 full_energy",
    "numdiff/virial": BULK + "fix n all numdiff/virial 1 1e-5\nthermo 1",
    "born/matrix": BULK + "compute p all pressure NULL virial\ncompute b all born/matrix numdiff 1e-4 p",
    "pe/tally": START + "compute t all pe/tally all",
    "only once there is a box": "clear\nunits real\npair_style reaxff NULL\n"
    + START.replace("units real", "").replace("pair_style", "#"),
}


@pytest.mark.parametrize("reason", LEFT_TO_LAMMPS)
def test_lammps_style_takes_over_and_the_log_says_why(reason):
    script = LEFT_TO_LAMMPS[reason] + "\n" + MOVING + "run 3"
    (found, log), (wanted, _) = beside_lammps(script, lambda lmp: (state(lmp), logged(lmp)))
    assert sum(reason in line for line in log.splitlines() if line.startswith("qte: ")) == 1
    assert_allclose(found, wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize("order", ["reaxff NULL zbl 3 4", "zbl 3 4 reaxff NULL"])
def test_threads_in_a_hybrid(order):
    script = WITH_ARGON + FIX + MOVING + "run 3"
    with run(script) as lmp:
        wanted = state(lmp)
    with run(
        script.replace("reaxff NULL zbl 3 4", order), "-sf", "omp", "-pk", "omp", "2", pair="qte"
    ) as lmp:
        assert_allclose(state(lmp), wanted, rtol=0, atol=1e-5)
        assert "reaxff/qte evaluates" in logged(lmp)


@pytest.mark.parametrize("start", [BULK, WITH_ARGON + FIX], ids=["alone", "in a hybrid"])
def test_terms_and_values_by_atom(start):
    computes = """
        compute e all pe/atom
        compute s all stress/atom NULL virial
        compute terms all pair reaxff
        compute whole all pair reaxff ecoul
        fix n all numdiff 1 1e-4
        thermo_style custom evdwl ecoul c_whole c_terms c_terms[*]
    """

    def read(lmp):
        rows = dumped(lmp)
        return [*lmp.last_thermo().values(), *(rows * [1, 1, *6 * [1 / 68568.415]]).ravel()]

    found, wanted = beside_lammps(start + MOVING + computes + dump("c_e f_n[2] c_s[*]") + "run 1", read)
    assert_allclose(found, wanted, rtol=0, atol=2e-5)


def test_the_style_shares_the_layout_of_the_fix(monkeypatch):
    monkeypatch.delattr(FixedChargeRun, "evaluate")
    with run(START + MOVING + "run 3\nminimize 0 0 2 9", pair="qte") as lmp:
        assert lmp.find_pair_neighlist("reaxff") == -1
    with run(WITH_ARGON + f"fix q known {QEQ}\n" + MOVING + "run 3", pair="qte") as lmp:
        assert "reaxff/qte evaluates" in logged(lmp)


SHOT = "group shot type 4\nset type 4 z 20 vz -0.3\ntimestep 0.5\nfix move shot nve\n"
ZBL = {
    "for one type": "",
    "twice": WITH_ARGON[WITH_ARGON.index("pair_style") :]
    .replace("zbl 3 4", "zbl 3 4 zbl 0.7 1.1")
    .replace(" 4 zbl 8", " 4 zbl 1 8")
    .replace("4 4 zbl", "4 4 zbl 1")
    + "pair_coeff 1*3 1*3 zbl 2 6 6\n",
    "a skin that grows": "neighbor 0.1 bin\nrun 0\nneighbor 9 bin\n",
    "a cutoff that grows": "run 0\n" + WITH_ARGON[WITH_ARGON.index("pair_style") :].replace("3 4\n", "7 8\n"),
    "for all types": "pair_coeff * * zbl 2 2\n",
    "beside a compute with a list": "compute n all coord/atom cutoff 9\ncompute sum all reduce sum c_n\n"
    "thermo_style custom step pe press c_sum\n",
}


@pytest.mark.parametrize("name", ZBL)
def test_the_short_list_of_zbl_follows_a_projectile(name):
    def read(lmp):
        return [*state(lmp), *lmp.last_thermo().values()]

    script = WITH_ARGON + FIX + ZBL[name] + SHOT + "run 30\nrun 50"
    with run(script, pair="qte") as lmp:
        found = read(lmp)
    # LAMMPS's style fails once an atom of a NULL type goes to another rank.
    with run(script.replace("reaxff NULL", "reaxff NULL mincap 500"), comm=MPI.COMM_SELF) as lmp:
        assert_allclose(found, read(lmp), rtol=1e-7, atol=1e-5)


@pytest.mark.parametrize("keywords", ["", "parameters slater.toml"], ids=["shared", "another form"])
def test_the_mirror_reflects_the_whole_force_field(keywords):
    half = bulk("ZnO", "rocksalt", a=4.3, cubic=True)
    half.rattle(0.1, seed=2)
    half.positions[:, 2] = np.where(half.positions[:, 2] < 1, 0, half.positions[:, 2]) + 15
    half.cell[2, 2], half.pbc = 30, (True, True, False)
    half.wrap()
    images = half[half.positions[:, 2] > 15]
    images.positions[:, 2] = 30 - images.positions[:, 2]
    found = []
    for atoms, mirror, pair in (half, "mirror z 15", "qte"), (half + images, "", "lammps"):
        script = box(atoms, "Zn O") + reaxff("Zn O", ZNOH) + f"fix q all {QEQ} {mirror} {keywords}\nrun 0"
        with run(script, pair=pair) as lmp:
            forces = by_id(lmp, "f")[: len(half)]
            if not mirror:  # half the energy, so half the force on an atom on the plane
                forces[half.positions[:, 2] == 15] /= 2
            found.append([lmp.get_thermo("pe") / (1 if mirror else 2), *forces.ravel()])
    assert_allclose(*found, rtol=0, atol=1e-4)


HELD = "region low block INF INF INF INF INF 12\ngroup low region low\ngroup high subtract all low\n"


@pytest.mark.parametrize(
    ("pair", "commands", "warns"),
    [
        ("lammps", "fix move all nve\nrun 0", True),
        ("lammps", "fix move high nve\nrun 0", False),
        ("lammps", "fix move high nve\nminimize 0 0 1 1", True),
        ("lammps", "fix move all nve\nfix hold low setforce 0 0 0\nrun 0", False),
        ("lammps", "fix move all nve\nfix hold low setforce NULL 0 0\nrun 0", True),
        ("qte", "fix move all nve\nrun 0", False),
    ],
)
def test_lammps_style_beside_a_mirror_needs_the_near_atoms_held(pair, commands, warns):
    start = box(FILM + gas(("CO", (5, 5, 20)))) + reaxff() + "fix q all qte qeq mirror z 2\n"
    with run(start + HELD + commands, pair=pair) as lmp:
        assert ("10 atoms within its cutoff of 10 Å" in logged(lmp)) == warns


@pytest.mark.parametrize("pairs", [("qte", "lammps"), ("lammps", "qte"), ("qte", "qte")])
def test_restart_files_pass_both_ways(pairs):
    fix = "fix q all qte qte+ rate 1 tolerance 1e-10\n"
    styles = WITH_ARGON[WITH_ARGON.index("pair_style") :]
    with run(WITH_ARGON + fix + MOVING + "run 3\nwrite_restart half\nrun 3", pair=pairs[0]) as lmp:
        wanted = state(lmp)
    with run("read_restart half\n" + styles + fix + "fix move all nve\nrun 3", pair=pairs[1]) as lmp:
        assert_allclose(state(lmp), wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("pair_style reaxff/qte", "needs a control file"),
        ("pair_style reaxff/qte absent", "absent"),
        ("pair_style reaxff/qte NULL colour red", "colour"),
        ("pair_style reaxff/qte NULL lgvdw perhaps", "lgvdw"),
        ("pair_style reaxff/qte NULL mincap -1", "mincap"),
        ("pair_style reaxff/qte NULL\nrun 0", "pair.coeff"),
        (f'pair_style reaxff/qte NULL\npair_coeff * * "{CHO}" C H', "each of the 3 atom types"),
        (f'pair_style reaxff/qte NULL\npair_coeff * * "{CHO}" C H Zn', "Zn"),
        ("pair_style reaxff/qte NULL\npair_coeff * * short C H O", "short.*line"),
        (f'pair_style reaxff/qte NULL\npair_coeff * * "{CHO}" C H O\nrun 0', "requires use of"),
    ],
)
def test_bad_input(commands, message):
    write("short", "".join(CHO.read_text().splitlines(keepends=True)[:50]))
    with run(box(FILM)) as lmp, pytest.raises(Exception, match=message):
        lmp.commands_string(commands)


def test_an_attached_force_field_shares_its_layout_and_needs_its_pair_style(monkeypatch):
    monkeypatch.delattr(FixedChargeRun, "evaluate")
    with run(box(FILM) + reaxff() + MOVING, pair="qte") as lmp:
        eq = qte.Equilibrator("qeq", qte.ReaxFF(CHO), tolerance=1e-10, comm=WORLD, threads=1)
        qte.lammps.attach(lmp, eq, ["C", "H", "O"])
        lmp.command("run 2")
        found = state(lmp)
        lmp.commands_string("unfix qte\npair_style zero 3\npair_coeff * *")
        with pytest.raises(qte.InputError, match="needs pair_style reaxff"):
            qte.lammps.attach(lmp, eq, ["C", "H", "O"])
    with run(START + MOVING + "run 2") as lmp:
        assert_allclose(found, state(lmp), rtol=0, atol=1e-5)


def test_a_pair_without_a_bond_entry_is_named_once():
    atoms = gas(("SO2", (5, 5, 5)))
    pair = reaxff("S O", SHARE / "potentials/ffield.reax.lg").replace(
        "reaxff NULL", "reaxff/qte NULL lgvdw yes"
    )
    with run(box(atoms, "S O") + pair + FIX + "fix n all numdiff 1 1e-4\nrun 1\nrun 1") as lmp:
        assert logged(lmp).count("no bond entry for O–S") == 1
