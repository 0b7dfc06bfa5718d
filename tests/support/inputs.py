"""Small LAMMPS inputs with `fix … qte`, on all ranks that were started."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.data import atomic_masses, atomic_numbers
from engines import MPI, SHARE, by_id, lammps

import qte.lammps
from qte.lammps.compiled.bridge import bridge_to
from qte.lammps.fix.keywords import KeywordFix
from qte.lammps.loading import MAKERS
from qte.lammps.own_pair_styles.comb3 import OwnComb3, Takes

WORLD = MPI.COMM_WORLD
CHO = SHARE / "potentials/ffield.reax.cho"
NATIVE = "qeq/reaxff 1 0 10 1e-12 reaxff maxiter 1000"
QEQ = "qte qeq tolerance 1e-10"
MOVING = "velocity all create 900 3 loop geom\ntimestep 0.25\nfix move all nve\n"


def reaxff(types="C H O", path=CHO):
    return f'pair_style reaxff NULL safezone 3 mincap 200\npair_coeff * * "{path}" {types}\n'


def gas(*parts, edges=(12, 12, 30), pbc=(True, True, False)):
    """Each part is a formula and its place."""
    atoms = Atoms(cell=edges, pbc=pbc)
    for turn, (formula, place) in enumerate(parts):
        part = molecule(formula)
        part.rotate(40 + 55 * turn, (3, 1, 2))
        atoms += Atoms(part.symbols, part.positions + place)
    return atoms


FILM = gas(("HCOOH", (4, 5, 5)), ("H2O", (7.1, 6.4, 6)), ("CO", (4.4, 8.4, 7.2)))  # 5, 3 and 2 atoms
APART = gas(("H2O", (6, 6, 6)), ("O", (30, 30, 30)), edges=(40, 40, 40), pbc=False)


def box(atoms, types="C H O", units="real", style="charge", extra=""):
    types = types.split()
    return "\n".join(
        [
            f"units {units}\natom_style {style}\natom_modify map yes",
            "boundary " + " ".join("fp"[int(periodic)] for periodic in atoms.pbc),
            "region box block 0 {} 0 {} 0 {}".format(*atoms.cell.lengths()),
            f"create_box {len(types)} box {extra}",
            *(f"mass {k} {atomic_masses[atomic_numbers[name]]}" for k, name in enumerate(types, 1)),
            *(f"create_atoms {types.index(a.symbol) + 1} single {a.x} {a.y} {a.z}" for a in atoms),
            "",
        ]
    )


def run(script, *flags, comm=WORLD, pair=None):
    """The instance, after this input. Its log is the file `log`. `pair` is as in `qte lmp --pair`."""
    lmp = lammps.lammps(cmdargs=["-log", "log", "-screen", "none", "-nocite", *flags], comm=comm)
    qte.lammps.load(lmp)
    if pair:
        comb3 = partial(OwnComb3, takes=Takes.ALWAYS if pair == "qte" else Takes.NEVER)
        bridge_to(lmp).install(lmp, MAKERS | {"comb3": comb3}, replaces_pair_styles=pair == "qte")
    lmp.commands_string(script)
    return lmp


def replacing(script, pair, **flags):
    """The instance after this input, as under `qte lmp --model qeq`."""
    lmp, flags = run("", pair=pair), {"model": "qeq", "tolerance": 1e-10} | flags
    bridge_to(lmp).install(lmp, MAKERS | {"fix": lambda host: KeywordFix(host, flags)}, True, pair == "qte")
    lmp.commands_string(script)
    return lmp


def logged(lmp):
    lmp.flush_buffers()
    return text_of("log")


def text_of(name):
    return WORLD.bcast(Path(name).read_text() if WORLD.rank == 0 else None)


def write(name, text):
    if WORLD.rank == 0:
        Path(name).write_text(text)
    WORLD.barrier()


def charges(script):
    with run(script) as lmp:
        return by_id(lmp, "q")


def state(lmp):
    """Charges, positions, forces, energy and pressure, in units in which 1e-6 is a fair bound on each."""
    per_atom = [by_id(lmp, name).ravel() for name in ("q", "x", "f")]
    return np.concatenate([*per_atom, [lmp.get_thermo("pe"), 1e-3 * lmp.get_thermo("press")]])


def beside_native(script, read=state, ours=QEQ, native=NATIVE, flags=(), pair=None):
    """What `read` finds with either fix in the place of the word CHARGES."""
    found = []
    for fix in ours, native:
        with run(script.replace("CHARGES", fix), *flags, pair=pair) as lmp:
            found.append(read(lmp))
    return found


def beside_lammps(script, read=state):
    """What `read` finds with qte's pair style, and with LAMMPS's."""
    found = []
    for pair in "qte", "lammps":
        with run(script, pair=pair) as lmp:
            found.append(read(lmp))
    return found


def dump(columns):
    return f"dump out all custom 1 out.dump {columns}\ndump_modify out sort id format float %.12g\n"


def dumped(lmp):
    lmp.command("undump out")
    return np.loadtxt("".join(re.findall(r"ITEM: ATOMS.*\n([^I]*)", text_of("out.dump"))).splitlines())
