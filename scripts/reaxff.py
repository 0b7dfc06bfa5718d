"""ReaxFF dynamics of PETN in LAMMPS: the frames, charges and times that the benchmark compares with."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import lammps
import numpy as np
from ase import Atoms
from mpi4py import MPI  # loads the MPI library, which LAMMPS needs to start
from numpy.typing import NDArray

POTENTIALS = Path(lammps.__file__).parent / "share/lammps/bench/POTENTIALS"
FORCE_FIELD = POTENTIALS / "ffield.reax"
TYPES = ["C", "H", "O", "N"]
TOLERANCE = 1e-6
SKIN = 1.0  # Å; a thin skin also speeds up the fix, which scans the pair style's list
VARIANTS = ["qeq/reaxff", "qeq/reaxff/omp", "qeq/reaxff/omp dual"]


@dataclass
class Step:
    atoms: Atoms
    charges: NDArray[np.float64]
    seconds: float
    iterations: float


@contextmanager
def crystal(repeats: Sequence[int], variant: str, tolerance: float) -> Iterator[lammps.lammps]:
    style, _, option = variant.partition(" ")
    threaded = ["-suffix", "omp", "-package", "omp", "1"] if style.endswith("omp") else []
    quiet = ["-log", "none", "-screen", "none", "-nocite"]
    with lammps.lammps(cmdargs=quiet + threaded, comm=MPI.COMM_SELF) as lmp:
        lmp.commands_string(f"""
            units real
            atom_style charge
            atom_modify map yes
            read_data "{POTENTIALS / "data.reax"}"
            replicate {" ".join(map(str, repeats))}
            pair_style reaxff NULL
            pair_coeff * * "{FORCE_FIELD}" {" ".join(TYPES)}
            neighbor {SKIN} bin
            fix charges all {style} 1 0 10 {tolerance} reaxff maxiter 1000 {option}
        """)
        yield lmp


def dynamics(repeats: Sequence[int], variant: str, steps: int) -> list[Step]:
    """Steps of 0.25 fs, started at 300 K.

    A step's time is LAMMPS's own "Modify" timer. Beside the fix it holds only the integrator, which takes
    about 0.2% of it. The neighbour list, which the fix shares with the pair style, is not counted.
    """
    with tempfile.TemporaryDirectory() as folder, crystal(repeats, variant, TOLERANCE) as lmp:
        log = Path(folder) / "log"
        lmp.commands_string("""
            velocity all create 300 9999 loop geom
            timestep 0.25
            fix move all nve
            run 0 post no
        """)
        trajectory = []
        for _ in range(steps):
            # Without "pre no" each run would solve its first geometry again, and spoil the fix's guess.
            lmp.commands_list([f'log "{log}"', "run 1 pre no", "log none"])
            (seconds,) = re.findall(r"^Modify *\| *(\S+)", log.read_text(), re.MULTILINE)
            iterations = lmp.extract_fix("charges", lammps.LMP_STYLE_GLOBAL, lammps.LMP_TYPE_SCALAR)
            trajectory.append(Step(_atoms(lmp), _charges(lmp), float(seconds), iterations))
        return trajectory


def converged_charges(repeats: Sequence[int], atoms: Atoms) -> NDArray[np.float64]:
    with crystal(repeats, VARIANTS[0], 1e-12) as lmp:
        lmp.scatter_atoms("x", 1, 3, np.ctypeslib.as_ctypes(np.ravel(atoms.positions)))
        lmp.command("run 0 post no")
        return _charges(lmp)


def _atoms(lmp: lammps.lammps) -> Atoms:
    low, high, *_ = lmp.extract_box()
    symbols = [TYPES[k - 1] for k in lmp.gather_atoms("type", 0, 1)]
    positions = np.array(lmp.gather_atoms("x", 1, 3)).reshape(-1, 3)
    return Atoms(symbols, positions, cell=np.subtract(high, low), pbc=True)


def _charges(lmp: lammps.lammps) -> NDArray[np.float64]:
    return np.array(lmp.gather_atoms("q", 1, 1))
