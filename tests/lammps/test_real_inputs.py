"""`qte lmp` with its own pair styles, on whole inputs and where LAMMPS's styles fail."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from engines import SHARE, by_id, comb3
from inputs import CHO, FILM, NATIVE, box, logged, reaxff, run
from numpy.testing import assert_allclose
from test_program import BENCH, launch, table

SPUTTER = Path(__file__).parents[2] / "docs/examples/in.sputter"
DIGITS = "thermo_modify format float %.12g\n"


def both(script, flags):
    """The thermo output of `qte lmp` and of `lmp`."""
    Path("in").write_text(script)
    ours, theirs = (launch(f"{program} -in in") for program in (f"qte lmp {flags}", "lmp"))
    assert ours.returncode == 0, ours.stdout[-500:]
    assert "reaxff/qte evaluates" in ours.stdout
    assert "style stays" not in ours.stdout
    return table(ours.stdout), table(theirs.stdout)


def test_the_sputtering_example():
    """It is cut down to two impacts that begin at the surface."""
    script = SPUTTER.read_text().replace("index 6\n", "index 2\n").replace("index 600", "index 12")
    script = script.replace("thermo 200\n", "thermo 10\n" + DIGITS).replace(") 22 units", ") 18 units")
    found, wanted = both(
        script.replace("1e-6 reaxff", "1e-9 reaxff maxiter 500"), "--model qeq --tolerance 1e-8"
    )
    assert len(found) > 10
    assert_allclose(found, wanted, rtol=1e-5)


@pytest.mark.parametrize("flags", ["", "--model qeq"])
def test_the_wheels_benchmark_conserves_energy_as_well(flags):
    for name in "data.reax", "ffield.reax":
        shutil.copy(BENCH / name, ".")
    script = re.sub(r"replicate.*", "", (BENCH / "in.reaxc").read_text()).replace("run", DIGITS + "run")
    script = script.replace("timestep", "compute parts all pair reax/c\ntimestep").replace(
        "etotal", "c_parts[1] etotal"
    )
    wanted = table(launch("lmp", script.replace("reax/c", "reaxff")).stdout)
    output = launch(f"qte lmp {flags}", script).stdout
    found = table(output)
    assert "reaxff/qte evaluates" in output
    assert_allclose(found[:, :4], wanted[:, :4], rtol=1e-5)
    assert np.ptp(found[:, -1]) < 1.05 * np.ptp(wanted[:, -1])


def test_pair_lammps_and_a_missing_compiler_keep_lammps_style(tmp_path):
    script = box(FILM) + reaxff() + f"fix q all {NATIVE}\n{DIGITS}run 0\n"
    wanted, kept = (launch(program, script).stdout for program in ("lmp", "qte lmp --pair lammps"))
    bare = launch("qte lmp", script, XDG_CACHE_HOME=str(tmp_path / "cache"), MPICXX="false").stdout
    assert "keeps its own styles" in bare
    for found in kept, bare:
        assert "reaxff/qte" not in found
        assert_allclose(table(found), table(wanted), rtol=0, atol=0)


@pytest.mark.parametrize("model", ["qeq", "sqe", "qte+ --rate 100", "qeq --pair lammps"])
def test_a_replaced_qeq_comb_keeps_the_net_charge(model):
    atoms = Atoms("TiNTi", [(9, 9, 9), (10.7, 9, 9), (12, 10.3, 9)], cell=[20] * 3)
    script = box(atoms, "Ti N", "metal") + comb3(["Ti", "N"]) + "\nset atom 3 charge 1\n"
    script += (
        "fix q all qeq/comb 1 1e-4\nvariable net equal charge(all)\nthermo_style custom step v_net\nrun 2"
    )
    assert_allclose(table(launch(f"qte lmp --model {model}", script).stdout)[:, 1], 1, rtol=0, atol=1e-7)


def vapour(name, count, spacing):
    rng, atoms = np.random.default_rng(0), Atoms(cell=[count * spacing] * 3, pbc=True)
    for place in np.ndindex(count, count, count):
        part = molecule(name)
        part.rotate(rng.uniform(0, 360), rng.normal(size=3))
        atoms += Atoms(part.symbols, part.positions + (np.array(place) + 0.5) * spacing)
    return atoms


def squeezed(length):
    edges = " ".join(f"{axis} final 0 {length}" for axis in "xyz")
    warm = "velocity all create 500 1\nfix move all nvt temp 500 500 10\n"
    return f"{warm}fix squeeze all deform 1 {edges}\nrun 300"


WATER = (
    "water\n\n3 atoms\n\nCoords\n\n1 0 0 0.12\n2 0 0.76 -0.48\n3 0 -0.76 -0.48\n\nTypes\n\n1 2\n2 1\n3 1\n"
)
RAIN = """
    molecule w water
    fix move all nve
    fix add all deposit 20 0 5 77 region box near 2 attempt 500 mol w
    run 100
"""
ZNOH = SHARE / "potentials/ffield.reax.ZnOH"
CROWDED = {
    "methane is compressed": (vapour("CH4", 3, 8.0), "C H O", CHO, squeezed(12), 135),
    "steam is compressed": (vapour("H2O", 3, 7.0), "H O", ZNOH, squeezed(9.4), 81),
    "water is deposited": (vapour("H2O", 2, 6.0), "H O", ZNOH, RAIN, 84),
}


@pytest.mark.parametrize("name", CROWDED)
def test_lists_grow(name):
    """LAMMPS's style crashes on each. It has the same forces at the end, where it starts with room enough."""
    atoms, types, path, commands, count = CROWDED[name]
    Path("water").write_text(WATER)
    styles = f'pair_style reaxff NULL\npair_coeff * * "{path}" {types}\nfix q all qte qeq tolerance 1e-9\n'
    with run(box(atoms, types) + styles + f"timestep 0.25\n{commands}\nwrite_restart end", pair="qte") as lmp:
        assert "reaxff/qte evaluates" in logged(lmp)
        lmp.command("run 0")
        found = by_id(lmp, "f")
    with run("read_restart end\n" + styles.replace("NULL", "NULL mincap 500 minhbonds 500") + "run 0") as lmp:
        assert len(found) == count
        assert_allclose(found, by_id(lmp, "f"), rtol=0, atol=1e-4)


def test_no_force_spikes_on_a_straight_chain():
    places = [(5, 5, 5), (6.3, 5, 5), (7.6, 5, 5), (8.9, 5, 5), (9.6, 6.1, 5), (4.3, 6.1, 5)]
    start = box(Atoms("C6", places, cell=[20] * 3), "C") + reaxff("C", SHARE / "potentials/ffield.reax.rdx")
    with run(start + "fix q all qte qeq\n", pair="qte") as lmp:

        def force(distance, angle):
            y, z = 5 + distance * np.cos(angle), 5 + distance * np.sin(angle)
            lmp.commands_string(f"set atom 2 y {y:.15f} z {z:.15f}\nrun 0 post no")
            return np.linalg.norm(by_id(lmp, "f")[1])

        near, far = (max(force(d, n * np.pi / 4) for n in range(8)) for d in (1e-9, 1e-4))
    assert near < 2 * far
