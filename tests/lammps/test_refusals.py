"""Each row of the table of refusals, and each refusal that stands elsewhere, on an input that it concerns."""

import warnings

import pytest
from engines import comb3, lammps
from inputs import CHO, FILM, NATIVE, WORLD, box, reaxff, run, write

import qte
from qte.lammps import refusals
from qte.lammps.setup import Command, PairStyle, Setup

ATOMS, METAL = box(FILM), box(FILM, units="metal")
QEQ, QTE = "fix q all qte qeq\n", "fix q all qte qte+\n"
ZERO = ATOMS + "pair_style zero 5\npair_coeff * *\n"
COULOMB = ATOMS + "pair_style coul/cut 5\npair_coeff * *\n"
REAXFF = ATOMS + reaxff()
COMB3 = comb3(["C", "H", "O"]) + "\n"
BARE = "atom_style charge\n{}\nregion box block 0 9 0 9 -1 1\ncreate_box 1 box\n" + QEQ
HYBRID = "pair_style hybrid/{} reaxff NULL {}\n" + f'pair_coeff * * reaxff "{CHO}" C H {{}}\n'
POTENTIALS = CHO.parent

INPUTS = {
    "units": BARE.format("units lj"),
    "two dimensions": BARE.format("units real\ndimension 2"),
    "no IDs": BARE.format("units real\natom_modify id no"),
    "no pair style": ATOMS + QEQ,
    "older COMB": METAL + f'pair_style comb\npair_coeff * * "{POTENTIALS}/ffield.comb" Si Si O\n' + QEQ,
    "another charge model": METAL
    + f'pair_style eim\npair_coeff * * Na Cl "{POTENTIALS}/ffield.eim" Na Na Cl\n'
    + QEQ,
    "two force fields": ATOMS
    + "pair_style hybrid/overlay reaxff NULL reaxff NULL\n"
    + "".join(f'pair_coeff * * reaxff {n} "{CHO}" C H O\n' for n in (1, 2))
    + QEQ,
    "another charge fix": ZERO + QEQ + "fix other all qeq/point 1 5 1e-6 10 table\n",
    "another field": ZERO + QEQ + 'fix other all efield/lepton "z"\n',
    "Monte Carlo": REAXFF + QTE + "fix other all atom/swap 1 1 1 300 types 1 3\n",
    "events": ZERO + QTE + "compute jump all event/displace 1\nprd 10 5 1 1 5 jump 1 temp 300\n",
    "fixes of the pair style": ZERO + QEQ + "fix other all numdiff 1 1e-4\n",
    "computes of the pair style": ZERO
    + QEQ
    + "compute virial all pressure NULL virial\ncompute other all born/matrix numdiff 1e-4 virial\n",
    "computes by pair": ZERO + QEQ + "compute other all group/group all\n",
}
UNCOMPILED = {
    "uncompiled kspace": box(FILM).replace("p p f", "p p p")
    + "pair_style coul/long 5\nkspace_style ewald 1e-3",
    "uncompiled COMB3": METAL + "pair_style hybrid/overlay comb3 polar_off zbl 1 2",
    "uncompiled fixes": ZERO + "fix other all efield 0 0 1",
    "uncompiled computes": ZERO + "compute other all dipole",
}
DESCRIBED = {"KOKKOS": Setup("real", [], [], [], has_kokkos=True)}  # which needs a device of its own


def says(error, name):
    return all(part in str(error.value) for part in refusals.REFUSALS[name].message.split("{}"))


def test_each_row_has_a_test():
    assert sorted([*INPUTS, *UNCOMPILED, *DESCRIBED]) == sorted(refusals.REFUSALS)


@pytest.mark.parametrize("name", INPUTS)
def test_a_row_refuses_its_input(name):
    write("table", "* 5 10 1 0 0\n")
    with run("") as lmp, pytest.raises(Exception, match="qte: ") as error:
        lmp.commands_string(INPUTS[name] + "run 0")
    assert says(error, name)


@pytest.mark.parametrize("name", UNCOMPILED)
def test_a_row_refuses_its_input_without_a_compiler(name, no_compiler):
    with lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=WORLD) as lmp:
        lmp.commands_string(UNCOMPILED[name])
        with pytest.raises(qte.InputError) as error:
            qte.lammps.attach(lmp, qte.Equilibrator("qeq", comm=WORLD), ["C", "H", "O"])
    assert says(error, name)


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_row_refuses_its_description(name):
    with pytest.raises(qte.InputError) as error:
        refusals.check(DESCRIBED[name], refusals.REFUSALS[name].when)
    assert says(error, name)


@pytest.mark.parametrize(
    ("name", "kind", "styles"),
    [
        ("another charge model", "pair", "smtbq eim eff/cut amoeba hippo coul/ctip"),
        ("another charge fix", "fix", "qeq/slater acks2/reaxff qtpie/reaxff electrode/conp polarize/bem/icc"),
        ("Monte Carlo", "fix", "atom/swap charge/regulation gcmc hmc mol/swap neighbor/swap sgcmc widom"),
        ("fixes of the pair style", "fix", "numdiff numdiff/virial"),
        ("computes of the pair style", "compute", "born/matrix fep fep/ta"),
        ("computes by pair", "compute", "pair/local centroid/stress/atom stress/mop stress/cartesian"),
        ("computes by pair", "compute", "stress/cylinder stress/spherical pe/tally force/tally stress/tally"),
    ],
)
def test_a_row_finds_all_its_styles_and_no_others(name, kind, styles):
    def finds(style):
        given = {kind: [PairStyle(style) if kind == "pair" else Command("other", style)]}
        return refusals.REFUSALS[name].find(
            Setup("real", *(given.get(k, []) for k in ("pair", "fix", "compute")))
        )

    assert all(map(finds, styles.split()))
    assert not any(map(finds, ["comb3", "coul/cut", "efield", "nve", "pe/atom", "stress/atom"]))


@pytest.mark.parametrize("pair", ["qte", "lammps"])
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (ATOMS + HYBRID.format("scaled 0.5", "", "O") + "fix q all qte sqe\n", "scaled weights ReaxFF"),
        (
            ATOMS
            + HYBRID.format("overlay", "zero 5", "NULL")
            + "pair_coeff * * zero\nfix q all qte qeq parameters slater.toml types C H O\n",
            "O is NULL for ReaxFF",
        ),
        (
            ATOMS
            + HYBRID.format("overlay", "zero 5", "NULL")
            + "pair_coeff * * zero\nfix q all qte qeq types C H O\n",
            "type 3 is NULL",
        ),
        (
            METAL + COMB3.replace("comb3 p", "hybrid/scaled 0.5 comb3 p").replace("* * ", "* * comb3 ") + QEQ,
            "scaled weights COMB3",
        ),
        (COULOMB + "fix q all qte qeqr potential v_z\nfix other all numdiff 1 1e-4\n", "numdiff"),
        (REAXFF + QEQ + "group few id 1:3\nneigh_modify exclude group few all\n", "neigh_modify exclude"),
        (
            box(FILM, style="full") + reaxff() + QEQ + "neigh_modify exclude molecule/intra all\n",
            "neigh_modify exclude",
        ),
        (COULOMB + QEQ + "group few id 1:3\natom_modify first few\nneigh_modify include few\n", "include"),
        (ATOMS.replace("atom_style charge", "atom_style atomic") + QEQ, "atom style with charges"),
        (ZERO + "fix q all qte fragments\n", "molecule IDs"),
        (REAXFF + QEQ + f"fix other all {NATIVE}\n", "sets the charges too|exactly one"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_the_other_refusals(script, message, pair):
    if WORLD.rank == 0:
        elements = {name: dict(qte.Parameters.default()[name]) for name in "CHO"}
        qte.Parameters.from_dict({"elements": elements, "coulomb_form": {"kernel": "slater"}}).write(
            "slater.toml"
        )
    with run("variable z atom z", pair=pair) as lmp, pytest.raises(Exception, match=message):
        lmp.commands_string(script + "run 0")


@pytest.mark.parametrize(
    ("coulomb", "message"),
    [({"cutoff": 8.0}, "cutoff 8.0 for 10"), ({"summation": "wolf"}, "wolf for taper"), ({}, "")],
)
def test_attach_names_another_coulomb_form(coulomb, message):
    form = qte.Coulomb(**qte.Parameters.read(CHO).coulomb_form | coulomb)
    with run(REAXFF) as lmp, warnings.catch_warnings(record=True, action="always") as caught:
        qte.lammps.attach(lmp, qte.Equilibrator("qeq", CHO, coulomb=form, comm=WORLD), ["C", "H", "O"])
    assert [message in str(warning.message) for warning in caught] == [True] * (
        bool(message) and WORLD.rank == 0
    )
