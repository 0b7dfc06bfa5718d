"""Frames of ReaxFF dynamics under LAMMPS's own styles."""

import lammps
import numpy as np
from ase import Atoms
from mpi4py import MPI  # noqa: F401 (loads the MPI library, which LAMMPS needs to start)

from measuring import lammps_box
from measuring.materials import Material, block


def thermal_frames(material: Material, size: int, length: int) -> list[Atoms]:
    """`length` steps of about `size` atoms. A lattice at rest takes half of their first 600 K."""
    atoms, frames = block(material.unit(), size), []
    with lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite", "-package", "omp", "1"]) as lmp:
        elements = lammps_box.create(lmp, atoms, "real")
        lmp.commands_string(f"""
            pair_style reaxff NULL
            pair_coeff * * "{material.force_field}" {" ".join(elements)}
            neighbor 1 bin
            fix charges all qeq/reaxff/omp 1 0 10 1e-6 reaxff maxiter 2000 dual
            velocity all create 600 9999 loop geom
            timestep {material.timestep}
            fix move all nve
            run 0 post no
        """)
        for _ in range(length):
            lmp.command("run 1 pre no post no")
            atoms.positions = np.reshape(lmp.gather_atoms("x", 1, 3), (-1, 3))
            frames.append(atoms.copy())
    return frames
