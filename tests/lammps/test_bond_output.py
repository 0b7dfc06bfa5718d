"""Bonds and species under qte's ReaxFF, beside those of LAMMPS's own classes under its own."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from engines import by_id, lammps, petn
from inputs import CHO, MOVING, NATIVE, QEQ, WORLD, box, gas, logged, run, text_of, write
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components

from qte.lammps.bond_output.directory import places_of
from qte.lammps.bond_output.numbers import decimal_cells, integer_cells

# The first molecule lies across a periodic face, and the second across the middle, where two ranks meet.
MIXTURE = gas(
    *[("HCOOH", (0.3, 5, 5)), ("H2O", (3, 9, 15)), ("CO", (4.4, 11.9, 7.2))],
    *[("H2O", (9, 2, 20)), ("H", (3, 3, 25)), ("H2O", (7.1, 6.4, 6)), ("C2H4", (8, 8, 15))],
)
MIXTURE.wrap()
GROUP = "group some id 1:4 6 7 9 15:20\ngroup nobody empty\n"


def start(style="reaxff/qte", fix=QEQ, atoms=MIXTURE, control="NULL"):
    pair = f'pair_style {style} {control} safezone 3 mincap 200\npair_coeff * * "{CHO}" C H O\n'
    return box(atoms) + pair + f"fix q all {fix}\n" + MOVING


def outputs(script, *flags):
    """The text of each file `out…` that the input writes."""
    run(script, *flags).close()
    found = {}
    for path in sorted(Path().glob("out*")) if WORLD.rank == 0 else []:
        found[path.name] = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
        path.unlink()
    return WORLD.bcast(found)


def in_order(text):
    """A file of bonds or a dump, with its lines and each atom's partners sorted."""

    def by_partner(line):
        n = int(line.split()[2])
        integers, decimals = line[: -14 * (n + 3)].split(" "), re.findall(".{14}", line[-14 * (n + 3) :])
        order = np.argsort([int(word) for word in integers[4 : 4 + n]], kind="stable")
        integers[4 : 4 + n], decimals[:n] = [integers[4 + k] for k in order], [decimals[k] for k in order]
        return " ".join(integers) + "".join(decimals)

    def sort(block):
        lines = block[0].splitlines()
        lines = map(by_partner, lines) if text.startswith("# Timestep") else lines
        return "\n".join(sorted(lines, key=lambda line: [float(word) for word in line.split()[:2]])) + "\n"

    return re.sub(r"(?m)(^ ?\d+ \d.*\n)+", sort, text)


def assert_same(found, expected, tolerance=2e-7):
    """The same files with the same characters, but for the last digits of decimals."""
    assert list(found) == list(expected) != []
    decimal = r" *-?\d+\.\d+" if tolerance < 1e-3 else r"-? ?\d\.\d{3}\b"
    for name in found:
        texts = in_order(found[name]), in_order(expected[name])
        assert re.sub(decimal, "#", texts[0]) == re.sub(decimal, "#", texts[1]), name
        numbers = (np.array(re.findall(decimal, text), float) for text in texts)
        assert_allclose(*numbers, rtol=0, atol=tolerance, err_msg=name)


def beside_lammps(commands, fix=QEQ, **options):
    return outputs(start(fix=fix, **options) + commands), outputs(
        start("reaxff", NATIVE, **options) + commands
    )


def dump(kind, columns, form="float %.9f"):
    return f"dump {kind} all {kind} 2 out.{kind} {columns}\ndump_modify {kind} format {form}\n"


BONDS = {
    "plain": "fix b all reaxff/bonds 2 out\nrun 1\nrun 1\nrun 2",
    "a file a step": GROUP + "reset_timestep 3\nfix b some reaxff/bonds 2 out.*.gz\nrun 3",
    "molecule IDs": "fix m all property/atom mol ghost yes\nset atom 2*7 mol 123456\n"
    "fix b all reaxff/bonds 1 out.gz\nrun 1",
    "renumbered": "run 1\ngroup g id 2 7\ndelete_atoms group g\nfix b all reaxff/bonds 1 out\nrun 1",
}


@pytest.mark.parametrize("name", BONDS)
def test_the_file_of_bonds(name):
    assert_same(*beside_lammps(BONDS[name]), tolerance=1.1e-3)


def test_bonds_in_a_crystal_with_a_control_file_and_lammpss_charge_fix():
    crystal = petn()
    crystal.symbols[crystal.symbols == "N"] = "C"
    crystal.wrap()
    write("control", "bond_graph_cutoff 0.05\n")
    commands = "fix b all reaxff/bonds 2 out\nrun 2"
    assert_same(*beside_lammps(commands, NATIVE, atoms=crystal, control="control"), tolerance=1.1e-3)


@pytest.mark.parametrize("group", ["all", "some"])
def test_the_compute(group):
    dumps = dump("custom", "id type c_r[*]") + dump("local", "c_r[*]", 'line "%.0f %.0f %.9f"')
    assert_same(*beside_lammps(f"{GROUP}compute r {group} reaxff/atom bonds yes\n{dumps}run 2"))


SPECIES = {
    "plain": "all reaxff/species 1 1 2 out.gz position 4 out.positions",
    "group and names": "some reaxff/species 2 1 2 out element Xx N Xx position 2 out.*",
    "order of the formulas": "all reaxff/species 1 1 2 out element Zzzzzzzzzzzz Aa C",
    "cutoffs": "all reaxff/species 1 1 1 out cutoff 1 2*3 1.0 cutoff 3 * 0.95 cutoff *2 3 0.5",
    "no atoms": "nobody reaxff/species 1 1 2 out position 2 out.positions",
    "all go": "all reaxff/species 1 1 2 out delete out.gone masslimit 0 99 position 2 out.positions",
    "listed": "all reaxff/species 1 1 2 out delete out.gone specieslist 3 H CO2 H2O position 2 out.positions",
    "by mass": "all reaxff/species 1 1 2 out delete out.gone masslimit 1.008 28.03",
}


@pytest.mark.parametrize("name", SPECIES)
def test_the_files_of_species(name):
    columns = "id type q x" if "delete" in SPECIES[name] else "id type f_s q x"
    counts = "fix counts all ave/time 2 1 2 f_s[*] file out.counts\n"
    commands = f"{GROUP}fix s {SPECIES[name]}\n{counts}{dump('custom', columns)}run 3\nrun 3 pre no"
    assert_same(*beside_lammps(commands), tolerance=2e-6)


def test_the_molecules_that_stay_are_numbered_without_gaps():
    files = outputs(f"{start()}fix s {SPECIES['listed']}\n{dump('custom', 'id f_s')}run 2")
    rows = np.loadtxt(in_order(files["out.custom"]).rpartition("f_s")[2].splitlines())
    assert list(rows[:, 0]) == [*range(1, 6), 9, 10, *range(18, 24)]
    assert list(rows[:, 1]) == 5 * [1] + 2 * [2] + 6 * [3]


def test_rerun():
    run(start() + "dump d all custom 2 frames id x y z\nrun 4").close()
    fixes = "fix b all reaxff/bonds 2 out.bonds\nfix s all reaxff/species 1 1 2 out cutoff 2 3 0.91\n"
    assert_same(*beside_lammps(fixes + "rerun frames dump x y z"), tolerance=1.1e-3)


@pytest.mark.parametrize(
    ("commands", "steps"),
    [("run_style respa 2 2\nrun 8", "048"), ("run 1\nminimize 0 0 4 100\nrun 4", "059")],
    ids=["respa", "minimize"],
)
def test_the_records_go_on(commands, steps):
    text = outputs(start() + "fix s all reaxff/species 1 2 4 out\n" + commands)["out"]
    assert re.findall(r"(?m)^ +(\d) +7 +5 ", text) == list(steps)


def test_a_bond_to_a_mirror_image_is_that_of_the_doubled_system():
    half = [(5, 5, 15.6), (5, 5.5, 16.4)]
    whole = [*half, *((x, y, 30 - z) for x, y, z in half)]
    lines = []
    for symbols, positions, fix in ("OH", half, QEQ + " mirror z 15"), ("OHOH", whole, QEQ):
        atoms = Atoms(symbols, positions, cell=MIXTURE.cell, pbc=MIXTURE.pbc)
        text = outputs(start(fix=fix, atoms=atoms) + "fix b all reaxff/bonds 1 out\nrun 0")["out"]
        lines.append(re.search(r"(?m)^ 1 3 2 .*", text)[0].split()[3:])
    (image, hydrogen, _, to_image, to_hydrogen, *rest), doubled = lines
    assert (image, hydrogen) == ("1", "2")
    assert doubled == ["2", "3", "0", to_hydrogen, to_image, *rest]


def test_averages_agree_after_the_first_record():
    found, expected = beside_lammps("fix s all reaxff/species 2 3 8 out position 8 out.*\nrun 5\nrun 11")
    assert found["out"].splitlines()[1].split() == list("07513111")
    for files in found, expected:
        files["out"] = files["out"].split("\n", 2)[2]
        del files["out.0"]
    assert_same(found, expected, tolerance=2e-6)


@pytest.mark.parametrize("limit", ["1 1 2 out.species RULE 2 5", "1 2 2 out.species RULE v_n 6"])
def test_the_rate_of_deletion(limit):
    fix = "fix s all reaxff/species " + limit.replace("RULE", "delete out masslimit 0 40 delete_rate_limit")
    found, expected = (
        [(line.split()[1], sum(map(int, line.split()[2::2]))) for line in files["out"].splitlines()]
        for files in beside_lammps(f"reset_timestep 100\nvariable n equal 1+(step>110)\n{fix}\nrun 24")
    )
    assert found == expected
    assert len(found) >= 3


@pytest.mark.parametrize("seed", [1, 2])
def test_orders_are_averaged_by_partner_while_atoms_react_and_migrate(seed):
    """The reference is a mean of dense matrices, from the compute's rows at the steps before the samples."""
    write("control", "bond_graph_cutoff 0.1\n")
    script = start(control="control") + f"velocity all create 60000 {seed} loop geom\n"
    script += (
        "fix wall all wall/reflect zlo EDGE zhi EDGE\natom_modify sort 1 2\nneigh_modify every 1 check no\n"
    )
    script += "compute r all reaxff/atom bonds yes\ndump d all local 1 out.* c_r[*]\n"
    files = outputs(
        script + "fix s all reaxff/species 3 5 15 species\n" + "dump m all custom 15 out.m.* id f_s\nrun 90"
    )
    found = set()
    for step in range(15, 91, 15):
        mean = np.zeros((len(MIXTURE),) * 2)
        for sampled in range(step - 13, step, 3):
            i, j, order = np.loadtxt(files[f"out.{sampled}"].splitlines()[9:]).T
            mean[i.astype(int) - 1, j.astype(int) - 1] += order / 5
        ids, numbers = np.loadtxt(files[f"out.m.{step}"].splitlines()[9:]).T
        assert list(numbers[np.argsort(ids)]) == list(connected_components(mean > 0.3)[1] + 1)
        found.add(numbers.max())
    assert len(found) > 2


def test_averages_follow_atoms_that_go_come_and_are_renumbered():
    changes = "group g id 1:5\ndelete_atoms group g\n"
    changes += "create_atoms 2 single 9 9 27\ncreate_atoms 2 single 9 9 27.74\n"
    files = outputs(start() + f"fix s all reaxff/species 1 8 8 out\nrun 6\n{changes}run 2")
    head, counts = (line.split() for line in files["out"].splitlines()[2:])
    assert dict(zip(head[4:], counts[3:], strict=True)) == {
        "H2O": "3",
        "CO": "1",
        "H": "1",
        "C2H4": "1",
        "H2": "1",
    }


def test_the_centre_of_a_long_molecule_across_a_tilted_face():
    zigzag = [(6 + 0.2 * (k % 2), 3.5 + 1.3 * k, 10) for k in range(7)]
    chain = Atoms("C7", zigzag, cell=MIXTURE.cell, pbc=MIXTURE.pbc)
    tilt = "change_box all triclinic xy final 3\ndisplace_atoms all move 0 4 0\n"
    files = outputs(
        start(atoms=chain) + tilt + "fix s all reaxff/species 1 1 1 species position 1 out\nrun 0"
    )
    _, count, formula, _, *centre = files["out"].splitlines()[2].split()
    assert (count, formula) == ("7", "C7")
    assert_allclose(
        np.array(centre, float),
        (chain.positions.mean(axis=0) + np.array([0, 4, 0])) / (12, 12, 30),
        atol=1e-7,
    )


def test_a_null_type_has_no_bonds():
    pair = f'pair_style hybrid reaxff/qte NULL zero 3\npair_coeff * * reaxff/qte "{CHO}" NULL H O\n'
    commands = "pair_coeff 1 * zero\nfix q all qte qeq\nfix b all reaxff/bonds 1 out.bonds\n"
    atoms = gas(("C", (6, 6, 14)), ("H2O", (6, 6, 15.5)))
    files = outputs(box(atoms) + pair + commands + "fix s all reaxff/species 1 1 1 out element Ar H O\nrun 0")
    assert files["out"].split()[4:6] == ["Ar", "H2O"]
    assert "\n 1 1 0 0         0.000         0.000         0.000\n" in files["out.bonds"]
    assert "\n 2 3 2 3 4 0 " in files["out.bonds"]


ALL_THREE = "fix b all reaxff/bonds 2 out.bonds\nfix s all reaxff/species 1 1 2 out.species\n"
ALL_THREE += "compute r all reaxff/atom\n" + dump("custom", "id type c_r[3] f_s", "float %.0f")
EXCLUDED = "group lone id 14\nneigh_modify exclude group lone all\n"  # which only LAMMPS's style can do


@pytest.mark.parametrize("style", ["reaxff", "reaxff/qte"])
def test_the_former_names_with_a_suffix_and_after_clear(style):
    commands = "clear\n" + start(style) + ALL_THREE.replace("all reaxff/", "all reax/c/") + "run 2"
    expected = outputs(start("reaxff") + ALL_THREE + "run 2")
    assert_same(outputs(commands, "-sf", "omp"), expected, tolerance=1.1e-3)


def test_the_commands_may_precede_the_pair_style():
    late = start().replace("pair_style", ALL_THREE + "pair_style")
    for script in late, late.replace("reaxff/qte", "reaxff"):
        assert_same(
            outputs(script + "run 2"), outputs(start("reaxff") + ALL_THREE + "run 2"), tolerance=1.1e-3
        )


def test_lammpss_classes_take_over_with_its_pair_style():
    assert_same(*beside_lammps(ALL_THREE + EXCLUDED + "run 4", NATIVE), tolerance=1.1e-3)


@pytest.mark.parametrize(
    ("fix", "steps"), [("bonds 2 out", r"Timestep (\d)"), ("species 1 1 2 out", r"(?m)^ +(\d) +7 ")]
)
def test_no_record_is_lost_when_the_pair_style_changes_between_runs(fix, steps):
    back = "neigh_modify exclude none\nunfix q\npair_style none\n"
    back += "".join(re.findall(r"pair_.*\n|fix q.*\n", start(fix=NATIVE)))
    with run(start(fix=NATIVE) + f"fix f all reaxff/{fix}\nrun 2\n{EXCLUDED}run 2\n{back}run 2") as lmp:
        assert "until-2.out" in logged(lmp)
    found = [
        step for name in ("until-2.out", "until-4.out", "out") for step in re.findall(steps, text_of(name))
    ]
    assert sorted(set(found)) == list("0246")


def test_the_compute_refuses_atoms_that_it_has_not_seen():
    with run(start() + "compute r all reaxff/atom\nrun 0\ncreate_atoms 2 single 9 9 27") as lmp:
        with pytest.raises(Exception, match="`run 0` first"):
            lmp.command("write_dump all custom out id c_r[1]")
        lmp.command("run 0")
        rows = lmp.numpy.extract_compute("r", lammps.LMP_STYLE_ATOM, lammps.LMP_TYPE_ARRAY)
        assert WORLD.allreduce(rows[: lmp.extract_setting("nlocal"), 2].sum()) == 2 * 16
        assert len(by_id(lmp, "q")) == len(MIXTURE) + 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fix b all reaxff/bonds 0 out", "Nevery must be a whole number from 1"),
        ("fix b all reaxff/bonds 1 out more", "nothing may follow"),
        ("fix b all reaxff/bonds 1 nowhere/out", "cannot write nowhere/out"),
        ("fix b all reaxff/bonds 1 out.zst", "cannot compress"),
        ("fix s all reaxff/species 2 3 4 out", "at least Nrepeat times"),
        ("fix s all reaxff/species 1 1 2 out cutoff 1 4 0.5", r"among the types 1\*3"),
        ("fix s all reaxff/species 1 1 2 out cutoff 1 1 nan", "from 0 to 1"),
        ("fix s all reaxff/species 1 1 2 out element C H", "element of type 3 is missing"),
        ("fix s all reaxff/species 1 1 2 out position 3 more", "multiple of Nfreq"),
        ("fix s all reaxff/species 1 1 2 out delete gone", "is missing"),
        ("fix s all reaxff/species 1 1 2 out remove", "one of cutoff"),
        (
            "fix s all reaxff/species 1 1 1 out delete gone masslimit 0 9 delete_rate_limit v_no 1",
            "variable no",
        ),
        ("compute r all reaxff/atom bonds maybe", "one of yes"),
        ("compute r all reaxff/atom\nunfix q\npair_style zero 3\npair_coeff * *", "needs pair_style reaxff"),
    ],
)
def test_bad_input_is_named(command, message):
    with run(start()) as lmp, pytest.raises(Exception, match=message):
        lmp.commands_string(f"{command}\nrun 2")


def test_numbers_are_written_as_printf_writes_them():
    random = np.random.default_rng(0)
    decimals = np.append(
        random.normal(size=999) * 10.0 ** random.integers(-5, 8, 999), [0, -0.0, 9.9996, -0.9996]
    )
    integers = np.append(random.integers(0, 10 ** random.integers(1, 18, 999)), [0, 9, 10, 255, 256])
    for cells, numbers, form in (decimal_cells, decimals, "%14.3f"), (integer_cells, integers, " %d"):
        assert cells(numbers, 20).tobytes().replace(b"\0", b"").decode() == form * len(numbers) % tuple(
            numbers
        )


@pytest.mark.parametrize("offset", [0, 2**40])
def test_ids_of_any_size_are_found(offset):
    ids = np.array([7, 3, 9]) + offset
    assert list(places_of(np.array([9, 1, 7, 12, 8]) + offset, ids)) == [2, -1, 0, -1, -1]
    assert list(places_of(ids, ids[:0])) == [-1, -1, -1]
