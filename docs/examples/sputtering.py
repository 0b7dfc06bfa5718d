"""An oxygen atom hits ice under ReaxFF. What flies off is charged under QEq and neutral under QTE+.

mpiexec -n 2 python sputtering.py qeq acks2 qte+
"""

import sys
from pathlib import Path

import lammps
import numpy as np
from ase import Atoms
from ase.build import bulk
from mpi4py import MPI  # loads the MPI library, which LAMMPS needs to start

import qte

FORCE_FIELD = Path(lammps.__file__).parent / "share/lammps/potentials/acks2_ff.water"
TYPES = ["H", "O"]

# Four layers of cubic ice, and the projectile 5 Å above them.
ice = bulk("O", "diamond", a=6.36, cubic=True).repeat((2, 2, 1))
for sublattice, bond in (0, [1, 1, 1]), (0, [1, -1, -1]), (1, [1, -1, 1]), (1, [1, 1, -1]):
    ice += Atoms("H16", ice.positions[sublattice:32:2] + 0.56 * np.array(bond))
ice.wrap(pbc=(True, True, False))
start = ice + Atoms("O", [[3.0, 1.6, 10.0]])


def sputter(model: str) -> None:
    lmp = lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    lmp.commands_string("""
        units real
        atom_style charge
        atom_modify map yes
        boundary p p f
        processors * * 1
        region box block 0 12.72 0 12.72 -200 200
        create_box 2 box
        mass 1 1.008
        mass 2 15.999
    """)
    kinds = [TYPES.index(symbol) + 1 for symbol in start.symbols]
    lmp.create_atoms(len(start), list(range(1, len(start) + 1)), kinds, list(start.positions.flat))
    lmp.commands_string(f"""
        pair_style reaxff NULL checkqeq no safezone 3 mincap 200  # no fix qeq: qte supplies the charges
        pair_coeff * * "{FORCE_FIELD}" H O
        group projectile id {len(start)}
        velocity projectile set 0.3 0 -0.15  # 93 eV, at 63° to the normal
        fix move all nve
        timestep 0.25
        thermo_style custom step etotal
    """)

    equilibrator = qte.Equilibrator(model, FORCE_FIELD, comm=MPI.COMM_WORLD)
    attached = qte.lammps.attach(lmp, equilibrator, TYPES)
    lmp.command("run 0")
    energy = lmp.get_thermo("etotal")
    lmp.command("run 1000")

    end = Atoms(start.symbols, np.reshape(lmp.gather_atoms("x", 1, 3), (-1, 3)), cell=ice.cell, pbc=[1, 1, 0])
    fragments = qte.fragments(end, attached.charges())
    drift = (lmp.get_thermo("etotal") - energy) / 23.0605
    if MPI.COMM_WORLD.rank == 0:
        print(f"{model}: the total energy changed by {drift:+.3f} eV")
        distances = end.get_all_distances(mic=True)
        for label, charge in enumerate(fragments.charges):
            inside = fragments.labels == label
            if (gap := distances[inside][:, ~inside].min(initial=200)) > 11:
                print(f"  {end.symbols[inside]} has left, {gap:.0f} Å from all else, with {charge:+z.4f} e")
    lmp.close()


for name in sys.argv[1:] or ["qeq", "qte+"]:
    sputter(name)
