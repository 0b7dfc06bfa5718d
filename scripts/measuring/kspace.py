"""LAMMPS's PPPM and its ELECTRODE package, as the peers of the exact sum. Cells are orthogonal."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import lammps
import numpy as np
from ase import Atoms
from mpi4py import MPI  # noqa: F401 (loads the MPI library, which LAMMPS needs to start)
from numpy.typing import NDArray

from measuring import lammps_box

Array = NDArray[np.float64]


def pppm(atoms: Atoms, accuracy: float, cutoff: float, order: int) -> tuple[Array, float]:
    """The forces on the atoms' charges, and the seconds that pairs and mesh take in a step."""
    with _simulation(atoms, cutoff) as lmp:
        lmp.commands_list([f"kspace_style pppm {accuracy}", f"kspace_modify order {order}", "run 0 post no"])
        forces = np.reshape(lmp.gather_atoms("f", 1, 3), (-1, 3))
        # The last step of a run also computes the energy, so the others must outweigh it.
        return forces, _seconds(lmp, 6, "Pair", "Kspace") / 6


def electrodes(
    frames: Sequence[Atoms], eta: float, accuracy: float, tolerance: float, cutoff: float
) -> tuple[Array, list[float]]:
    """The first half of the atoms is at +0.5 V, the rest at −0.5 V. The last charges, and the fix's seconds.

    Its matrix methods would be faster, but forbid the atoms to move.
    """
    with _simulation(frames[0], cutoff) as lmp:
        lmp.commands_string(f"""
            group lower id <= {len(frames[0]) // 2}
            group upper subtract all lower
            kspace_style pppm/electrode {accuracy}
            kspace_modify slab 3.0
            fix q lower electrode/conp 0.5 {eta} couple upper -0.5 symm on algo cg {tolerance}
            run 0 post no
        """)
        seconds = []
        for atoms in frames[1:]:
            lmp.scatter_atoms("x", 1, 3, np.ctypeslib.as_ctypes(atoms.positions.ravel()))
            seconds.append(_seconds(lmp, 1, "Modify"))
        return np.array(lmp.gather_atoms("q", 1, 1)), seconds


@contextmanager
def _simulation(atoms: Atoms, cutoff: float) -> Iterator[lammps.lammps]:
    with lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"]) as lmp:
        lammps_box.create(lmp, atoms, "metal")
        lmp.commands_list([f"pair_style coul/long {cutoff}", "pair_coeff * *", "neighbor 0.5 bin"])
        lmp.scatter_atoms("q", 1, 1, np.ctypeslib.as_ctypes(atoms.get_initial_charges()))
        yield lmp


def _seconds(lmp: lammps.lammps, steps: int, *sections: str) -> float:
    """The seconds in these sections of LAMMPS's own timers, so without its neighbour list."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        lmp.commands_list([f'log "{log}"', f"run {steps} pre no", "log none"])
        return sum(map(float, re.findall(rf"^(?:{'|'.join(sections)}) *\| *(\S+)", log.read_text(), re.M)))
