"""Where LAMMPS and the fix might expect different things of each other."""

import numpy as np
import pytest
from engines import SHARE, by_id, comb3, lammps
from inputs import (
    CHO,
    FILM,
    MOVING,
    NATIVE,
    QEQ,
    WORLD,
    box,
    dump,
    dumped,
    gas,
    logged,
    reaxff,
    replacing,
    run,
    state,
    write,
)
from numpy.testing import assert_allclose

import qte

START = box(FILM) + reaxff()
SPARE_TYPE = box(FILM, "C H O O") + reaxff("C H O O")
ZERO = box(FILM) + "pair_style zero 10\npair_coeff * *\n"
TABLE = "1 5.8 14 0.9\n2 5.3 14.9 1.02\n3 8.5 18 1.05\n"
WIDE_TABLE = TABLE.replace("\n", " 0 0\n")
FROM_TABLE = "fix q all qeq/reaxff 1 0 10 1e-12 table maxiter 900\n"
SHIELDED = "fix q all qeq/shielded 1 10 1e-12 900 table\n"
BIAS = "variable bias atom 0.3*z\n"


@pytest.fixture(params=["qte", "lammps"])
def pair(request):
    return request.param


def assert_agrees(script, pair, read=lambda lmp: by_id(lmp, "q"), atol=1e-6, **flags):
    with run(script) as lmp:
        expected = read(lmp)
    with replacing(script, pair, **flags) as lmp:
        assert_allclose(read(lmp), expected, rtol=0, atol=atol)


def after(script, read=state, pair="lammps"):
    with run(script, pair=pair) as lmp:
        return read(lmp)


def energy(lmp):
    return lmp.get_thermo("pe")


# Pairs that the pair style does not have

APART = box(FILM, "C H O H O") + "set atom 6 type 5\nset atom 7*8 type 4\n"
APART += f'pair_style hybrid reaxff NULL lj/cut 10\npair_coeff * * reaxff "{CHO}" C H O H O\n'
APART += "pair_coeff 1*3 4*5 lj/cut 0.05 2\n"


def test_a_hybrid_that_takes_pairs_from_reaxff_is_refused(pair):
    with run(APART, pair=pair) as lmp, pytest.raises(Exception, match="later pair_coeff of the hybrid takes"):
        lmp.commands_string(f"fix q all {QEQ}\nrun 0")


def test_but_not_if_no_atoms_have_such_pairs(pair):
    assert_agrees(APART + f"set type 4 type 2\nset type 5 type 3\nfix q all {NATIVE}\nrun 0", pair)


def test_nor_in_the_place_of_a_fix_that_sums_them_too(pair):
    write("table", WIDE_TABLE + "4 5 15 1 0 0\n5 8 18 1 0 0\n")
    assert_agrees(APART + SHIELDED + "run 0", pair)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("neigh_modify exclude type 4 4\nfix rain all deposit 2 4 2 4 region high near 2", "exclude"),
        (
            "group late empty\nneigh_modify exclude group late all\n"
            "fix rain late deposit 1 4 2 4 region high",
            "exclude",
        ),
        ("bond_style zero\nbond_coeff *\nfix join all bond/create 2 1 3 1.5 1", "special_bonds"),
    ],
    ids=["type", "group", "bond"],
)
def test_an_exclusion_that_begins_within_a_run_is_refused(commands, message):
    room = "bond/types 1 extra/bond/per/atom 4 extra/special/per/atom 8"
    start = box(FILM, "C H O O", style="full", extra=room) + "pair_style coul/cut 8\npair_coeff * *\n"
    script = f"{start}region high block 0 9 0 9 20 25\nfix q all {QEQ}\n{commands}\nrun 0"
    with run(script) as lmp, pytest.raises(Exception, match=f"{message} takes pairs"):
        lmp.command("run 5")


WITH_COPPER = box(FILM, "C H O Cu") + "create_atoms 4 single 2 2 7\n"
WITH_COPPER += (
    f'pair_style hybrid/overlay reaxff NULL coul/cut 10\npair_coeff * * reaxff "{CHO}" C H O NULL\n'
)
WITH_COPPER += "pair_coeff * 4 coul/cut\n"


def test_a_table_gives_parameters_to_a_type_that_reaxff_lacks(pair):
    write("table", WIDE_TABLE + "4 3 10 0.5 0 0\n")
    assert_agrees(WITH_COPPER + SHIELDED + "run 0", pair, state, 1e-5)
    assert "type 4 is NULL in pair_coeff" in after(
        f"{WITH_COPPER}fix q all {QEQ} parameters table\nrun 0", logged, pair
    )


# Side effects of qte's own evaluations

BY_DIPOLE = (
    "compute mu all dipole\nvariable strength equal 0.1-0.1*c_mu[3]\nfix field all efield 0 0 v_strength\n"
)
LEVELS = "run_style respa 2 2\nfix_modify field respa 1 energy yes\n"
DIPOLES = box(FILM, style="hybrid sphere dipole") + "set atom * dipole 0.3 0.1 0\n"
DIPOLES += "pair_style lj/cut/dipole/cut 10\npair_coeff * * 0.01 0.5\n"
FIELD = "fix field all efield 0 0 0.3\n"
STEP = "region all block INF INF INF INF INF INF\nvariable pull atom 0.2*(z>5.5)\n"
STEP += "variable volts atom 1-0.2*(z-5.5)*(z>5.5)\n"
STEP += "fix field all efield 0 0 v_pull region all potential v_volts\n"
LOWER = "region low block INF INF INF INF INF 5.8\nfix field all efield 0 0 0.3 region low\n"


@pytest.mark.parametrize(
    "field", [BY_DIPOLE, FIELD + LEVELS, STEP, LOWER], ids=["dipole", "respa", "step", "region"]
)
def test_fix_efield_acts_as_under_lammpss_fix(field, pair):
    assert_agrees(f"{START}fix q all {NATIVE}\n{MOVING}{field}run 4", pair, state, 1e-5)


def torques(lmp):
    lmp.commands_string(dump("id tqx tqy tqz") + "run 0")
    return dumped(lmp)


def test_the_torques_of_a_field_count_once():
    write("table", TABLE)
    assert_agrees(DIPOLES + FROM_TABLE + FIELD, "lammps", torques)


def attached_late(script, commands, read, parameters=CHO):
    """qte has not seen the commands of `script`."""
    with lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=WORLD) as lmp:
        lmp.commands_string(script)
        qte.lammps.attach(
            lmp, qte.Equilibrator("qeq", parameters, tolerance=1e-10, comm=WORLD), ["C", "H", "O"]
        )
        lmp.commands_string(commands)
        return read(lmp)


def test_a_field_from_before_qte_was_loaded_is_measured_without_a_trace():
    script = START + MOVING + FIELD + LEVELS
    expected = after(f"{script}fix q all {NATIVE}\nrun 2")
    assert_allclose(attached_late(script, "run 2", state), expected, rtol=0, atol=1e-5)
    write("table", TABLE)
    parameters = qte.Parameters.read("table", ["C", "H", "O"])
    expected = after(DIPOLES + FIELD + FROM_TABLE, torques)
    assert_allclose(attached_late(DIPOLES + FIELD, "", torques, parameters), expected, rtol=0, atol=1e-6)
    with pytest.raises(qte.InputError, match=r"efield.*depends on the charges"):
        attached_late(START + BY_DIPOLE, "run 0", state)


def test_a_tally_under_comb3_counts_each_pair_once(pair):
    atoms = gas(("CO", (9, 9, 9)), ("CO", (9, 11.5, 10)), edges=(20, 20, 20), pbc=False)
    script = box(atoms, "C O", "metal") + comb3(["C", "O"]) + "\nfix q all qeq/comb 1 1e-8\n"
    script += "group first id 1 2\ngroup second id 3 4\nrun 0\nrun 0\ncompute between first pe/tally second\n"
    script += "thermo_style custom c_between\nrun 1"
    assert_agrees(script, pair, lambda lmp: lmp.last_thermo()["c_between"], 1e-4, tolerance=1e-7)


@pytest.mark.parametrize("command", ["dynamical_matrix one regular 1e-4", "third_order one regular 1e-4"])
@pytest.mark.parametrize("restart", [False, True])
def test_finite_differences_leave_no_trace_in_the_history(command, restart, pair):
    fix = "fix q all qte qte+ rate 0.05 tolerance 1e-10\n"
    start = START + fix + MOVING + "run 3\ngroup one id 1\n"
    again = (
        f"write_restart state\nclear\nread_restart state\n{reaxff()}{fix}fix move all nve\n"
        if restart
        else ""
    )
    found, expected = (
        np.sort(after(f"{start}{middle}{again}run 1", lambda lmp: by_id(lmp, "q"), pair))
        for middle in (f"{command} file matrix\n", "")
    )
    assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_another_cell_is_another_step_though_no_atom_has_moved():
    """Moving all atoms alike makes a step too, and changes nothing else."""
    start = (
        START
        + "fix q all qte qte+ rate 0.05 tolerance 1e-10\n"
        + MOVING
        + "run 3\nchange_box all x final 0 12.5\n"
    )
    found, expected = (
        after(f"{start}{move}run 0", lambda lmp: by_id(lmp, "q"))
        for move in ("", "displace_atoms all move 0 0 0.1\n")
    )
    assert_allclose(found, expected, rtol=0, atol=1e-8)


# Terms that must not be left out


@pytest.mark.parametrize("fix", ["widom 1 10 3 1 3000", "gcmc 1 10 10 3 1 3000 -20 0.5"])
@pytest.mark.parametrize("is_first", [True, False])
def test_monte_carlo_trials_have_the_added_terms(fix, is_first):
    def outcome(option):
        fixes = [f"fix trials all {fix} {option}\n", f"fix q all {QEQ}\n"][:: 1 if is_first else -1]
        script = (
            box(FILM).replace("p p f", "p p p")
            + "pair_style lj/cut 6\npair_coeff * * 0.02 0.8\n"
            + "".join(fixes)
        )
        return after(
            script + "thermo_style custom pe atoms f_trials[1] f_trials[2]\nrun 2",
            lambda lmp: lmp.last_thermo(),
        )

    assert outcome("") == pytest.approx(outcome("full_energy"), abs=1e-7)


ADDING = {
    "potential": START + BIAS + f"fix q all {QEQ} potential v_bias\n",
    "averaged potential": START + BIAS + "fix q all qte qtpie potential v_bias tolerance 1e-10\n",
    "electrostatics": ZERO + f"fix q all {QEQ}\n",
    "mirror": START + f"fix q all {QEQ} mirror z 2\n",
    "a model's own": START + "fix q all qte sqe tolerance 1e-10\n",
}


@pytest.mark.parametrize("name", ADDING)
@pytest.mark.parametrize("levels", ["2 2", "2 1 pair 1"])
def test_added_terms_count_under_respa(name, levels, pair):
    """An inner pair style has the last step's charges, so the atoms then stay at rest."""
    for steps in 0, 2:
        moving = MOVING if levels == "2 2" else ""
        expected = after(f"{ADDING[name]}{moving}run {steps}", pair=pair)
        if steps == 0 or "pair" in levels:
            expected, read = expected[-2:], lambda lmp: state(lmp)[-2:]
        else:
            read = state
        found = after(f"{ADDING[name]}{moving}run_style respa {levels}\nrun {steps}", read, pair)
        assert_allclose(found, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ADDING)
def test_the_atoms_shares_of_added_terms_add_up(name, pair):
    script = (
        "compute each all pe/atom\ncompute sum all reduce sum c_each\nthermo_style custom pe c_sum\nrun 0"
    )
    thermo = after(ADDING[name] + script, lambda lmp: lmp.last_thermo(), pair)
    assert thermo["c_sum"] == pytest.approx(thermo["PotEng"], abs=1e-7)


@pytest.mark.parametrize("steps", ["run 0", "run 3", "minimize 0 0 0 0"])
def test_what_qte_adds_stands_alone_if_the_pair_style_is_not_computed(steps, pair):
    fix = f'fix q all {QEQ} mirror z 2 parameters "{CHO}"\n'
    in_reaxffs_unit = after(ZERO + fix + "run 0", energy) * (332.06371 / 14.4) / 23.060549
    expected = 0.0 if pair == "qte" else in_reaxffs_unit  # qte's style has the mirror, so nothing is added
    assert after(f"{START}{fix}pair_modify compute no\n{steps}", energy, pair) == pytest.approx(
        expected, abs=1e-6
    )
    found = after(f"{ZERO}{fix}pair_modify compute no\n{steps}", pair=pair)
    assert_allclose(found, after(ZERO + fix + "run 0"), rtol=0, atol=1e-7)


# Files and fixes

REWRITE = 'print "1 4.8 14 0.9" file {}\n'


@pytest.mark.parametrize(
    "change", [REWRITE.format("table"), "shell rm table\n", "shell mkdir in\nshell cd in\n"]
)
def test_a_table_is_read_when_the_fix_is_defined(change, pair):
    write("table", TABLE)
    expected = after(START + FROM_TABLE + "run 0")
    with replacing(START + FROM_TABLE + change + "run 0\nrun 0", pair) as lmp:
        assert_allclose(state(lmp), expected, rtol=0, atol=1e-5)


def test_gaussians_are_read_then_too_and_may_have_idle_rows(pair):
    write("table", TABLE + "4 0 0 0\n")
    write("gaussians", "1 0.2\n2 0.5\n3 0.3\n4 0.1\n5 0.1\n")
    script = SPARE_TYPE + "fix q all qtpie/reaxff 1 0 10 1e-12 table gaussians maxiter 900\n"
    expected = after(script + "run 0", lambda lmp: by_id(lmp, "q"))
    write("gaussians", "1 0.2\n2 0.5\n3 0.3\n4 0\n5 0.1\n")
    with replacing(script + REWRITE.format("gaussians") + "run 0", pair, model="qtpie") as lmp:
        assert_allclose(by_id(lmp, "q"), expected, rtol=0, atol=1e-4)


def test_lammpss_style_takes_over_from_another_folder():
    write("local", CHO.read_text())
    script = box(FILM) + reaxff(path="local") + f"fix q all {NATIVE}\nneigh_modify exclude type 2 2\n"
    expected = after(script + "run 0")
    assert_allclose(
        after(script + "shell mkdir in\nshell cd in\nrun 0", pair="qte"), expected, rtol=0, atol=1e-6
    )


@pytest.mark.parametrize(
    ("start", "fix", "table"),
    [
        (SPARE_TYPE, FROM_TABLE, TABLE + "4 0 0 0\n"),
        (START, FROM_TABLE, TABLE + "4 3 10 0.5\n"),
        (START, FROM_TABLE, TABLE + "1 3 10 0.5\nFitted to nothing.\n"),
        (START, FROM_TABLE, "".join(reversed(TABLE.splitlines(keepends=True)))),
        (SPARE_TYPE, SHIELDED, WIDE_TABLE + "4 0 0 1 0 0\n"),
        (START, SHIELDED, "1 3 10 0.5 0 0\n" + WIDE_TABLE),
        (START, SHIELDED, "* 3 12 0.5 0 0\n3 8.5 18 1.05 0 0\n"),
    ],
    ids=["zeros", "spare row", "prose", "reversed", "wide zeros", "twice", "range"],
)
def test_a_table_is_taken_as_lammps_takes_it(start, fix, table, pair):
    write("table", table)
    assert_agrees(start + fix + "run 0", pair)


def test_a_row_of_zeros_is_refused_by_its_type_once_that_has_atoms(pair):
    write("table", TABLE + "4 0 0 0\n")
    with replacing(SPARE_TYPE + FROM_TABLE, pair) as lmp, pytest.raises(Exception, match=r"line 4.*type 4"):
        lmp.commands_string("set atom 1 type 4\nrun 0")


@pytest.mark.parametrize("between", ["", "run 0\n", 'run 2 every 1 "print again"\n'])
def test_an_acks2_fix_may_be_defined_again(between, pair):
    water = box(FILM[5:8], "H O") + reaxff("H O", SHARE / "potentials/acks2_ff.water")
    fix = "fix q all acks2/reaxff 1 0 10 1e-24 reaxff maxiter 900\n"
    assert_agrees(water + fix + between + fix + "run 0", pair, state, 1e-4, model="acks2")


@pytest.mark.parametrize("form", [{"kernel": "slater", "summation": "wolf"}, {}])
def test_the_flag_for_parameters_acts_as_the_keyword(form, pair):
    if WORLD.rank == 0:
        elements = {name: dict(qte.Parameters.default()[name]) for name in "CHO"}
        qte.Parameters.from_dict({"coulomb_form": form, "elements": elements}).write("own.toml")
    expected = after(f"{START}fix q all {QEQ} parameters own.toml\nrun 0", pair=pair)
    with replacing(f"{START}fix q all {NATIVE}\nrun 0", pair, parameters="own.toml") as lmp:
        assert_allclose(state(lmp), expected, rtol=0, atol=1e-6)


def test_the_flag_keeps_the_replaced_taper_for_a_table(pair):
    write("table", TABLE)
    expected = after(START + FROM_TABLE.replace("0 10", "0 7") + "run 0")
    with replacing(
        f"{START}fix q all {NATIVE.replace('0 10', '0 7')}\nrun 0", pair, parameters="table"
    ) as lmp:
        assert_allclose(state(lmp), expected, rtol=0, atol=1e-5)


def test_lammpss_fix_may_outlive_lammpss_reaxff(pair):
    """It keeps a pointer to that style, so that LAMMPS alone would crash."""
    write("table", TABLE)
    exclusion, other = "neigh_modify exclude type 2 2\n", "pair_style zero 10\npair_coeff * *\n"
    expected = after(ZERO + exclusion + FROM_TABLE + "run 0")
    found = after(START + exclusion + FROM_TABLE + "run 0\npair_style none\n" + other + "run 0", pair=pair)
    assert_allclose(found, expected, rtol=0, atol=1e-6)
