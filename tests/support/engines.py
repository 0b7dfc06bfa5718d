"""Live LAMMPS instances for the tests of qte.lammps, on the force fields that its wheel ships."""

import os
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.data import atomic_masses, atomic_numbers
from ase.io import read
from mpi4py import MPI  # before lammps, which needs the MPI library that this loads

import qte
import qte.lammps

lammps = pytest.importorskip("lammps")

SHARE = Path(lammps.__file__).parent / "share/lammps"
os.environ.setdefault("LAMMPS_POTENTIALS", str(SHARE / "potentials"))  # for lib.comb3
FORCE_FIELD = SHARE / "bench/POTENTIALS/ffield.reax"
TYPES = ["C", "H", "O", "N"]
REAXFF = f"""
    pair_style reaxff NULL checkqeq no safezone 3 mincap 200
    pair_coeff * * "{FORCE_FIELD}" C H O N
"""
NATIVE = "fix native all qeq/reaxff 1 0 10 1e-12 reaxff maxiter 1000"
NO_FORCES = "pair_style zero 3\npair_coeff * *"
WARM = "velocity all create 600 1 loop geom\ntimestep 0.25\n"


def comb3(types, polar="polar_off"):
    return f"pair_style comb3 {polar}\npair_coeff * * ffield.comb3 {' '.join(types)}"


def petn(sheared=False):
    numbers = {1: 6, 2: 1, 3: 8, 4: 7}
    data = read(
        FORCE_FIELD.with_name("data.reax"), format="lammps-data", atom_style="charge", Z_of_type=numbers
    )
    atoms = Atoms(data.numbers, data.positions, cell=data.cell, pbc=True)
    if sheared:
        atoms.set_cell(atoms.cell + np.array([[0, 0, 0], [0.5, 0, 0], [-0.3, 0.4, 0]]), scale_atoms=True)
    return atoms


def boxed(symbols, positions, **arrays):
    """Molecules near the middle of an open box."""
    return Atoms(symbols, np.add(positions, 14), cell=[30, 30, 30], **arrays)


def blank(comm=MPI.COMM_SELF):
    return lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=comm)


def start(atoms, commands=REAXFF, *, types=TYPES, units="real", comm=MPI.COMM_SELF, style="charge"):
    (x, _, _), (xy, y, _), (xz, yz, z) = atoms.cell.array
    region = f"prism 0 {x} 0 {y} 0 {z} {xy} {xz} {yz}" if xy or xz or yz else f"block 0 {x} 0 {y} 0 {z}"
    lmp = blank(comm)
    lmp.commands_string(f"""
        units {units}
        atom_style {style}
        atom_modify map yes
        boundary {" ".join("p" if periodic else "f" for periodic in atoms.pbc)}
        region box {region}
        create_box {len(types)} box
        thermo_style custom step pe pxx pyy pzz pxy pxz pyz
    """)
    lmp.commands_list([f"mass {k} {atomic_masses[atomic_numbers[s]]}" for k, s in enumerate(types, 1)])
    kinds = [types.index(symbol) + 1 for symbol in atoms.symbols]
    lmp.create_atoms(
        len(atoms), list(range(1, len(atoms) + 1)), kinds, list(atoms.get_positions(wrap=True).flat)
    )
    lmp.commands_list([f"set atom {k} charge {q}" for k, q in enumerate(atoms.get_initial_charges(), 1) if q])
    lmp.commands_string(commands)
    return lmp


def equilibrator(lmp, model, **settings):
    comm = lmp.get_mpi_comm() if lmp.extract_setting("world_size") > 1 else None
    return qte.Equilibrator(model, **{"parameters": FORCE_FIELD, "comm": comm} | settings)


def attach(lmp, model, types=TYPES, **settings):
    return qte.lammps.attach(lmp, equilibrator(lmp, model, **settings), types)


def by_id(lmp, name):
    """A per-atom array of all ranks; unlike LAMMPS's own gather it allows gaps in the IDs."""
    n = lmp.extract_setting("nlocal")
    held = [lmp.numpy.extract_atom(key)[:n].tolist() if n else [] for key in ("id", name)]
    rows = lmp.get_mpi_comm().allreduce(list(zip(*held, strict=True)))
    return np.array([value for _, value in sorted(rows)])


def snapshot(lmp, types=TYPES):
    low, high, xy, yz, xz, periodic, _ = lmp.extract_box()
    x, y, z = np.subtract(high, low)
    cell, elements = [[x, 0, 0], [xy, y, 0], [xz, yz, z]], np.array(types)[by_id(lmp, "type") - 1]
    return qte.System(elements, by_id(lmp, "x"), cell, periodic, tags=by_id(lmp, "id"))


def pressure(lmp):
    return [lmp.get_thermo(name) for name in ("pxx", "pyy", "pzz", "pyz", "pxz", "pxy")]


def watch(lmp, types=TYPES):
    """Lists (step, atoms, d_qte) for every force evaluation to come."""
    seen = []

    def note(_caller, step, _n, _ids, _x, forces):
        forces[:] = 0
        seen.append((step, snapshot(lmp, types), by_id(lmp, "d_qte")))

    lmp.command("fix watch all external pf/callback 1 1")
    lmp.set_fix_external_callback("watch", note)
    return seen
