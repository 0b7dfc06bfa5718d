"""LAMMPS as the benchmark's source of frames and as its peer."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import lammps
import numpy as np
from ase import Atoms
from ase.units import Bohr
from mpi4py import MPI  # loads the MPI library, which LAMMPS needs to start
from numpy.typing import NDArray

import qte
from measuring import lammps_box

Array = NDArray[np.float64]

SKIN = 1.0  # Å; a thin skin also speeds up the fix, which scans the pair style's list
TOLERANCE = 1e-6


class Simulation:
    """ReaxFF on all ranks, without charges until `equilibrate_with` or qte supplies them."""

    def __init__(self, lmp: lammps.lammps, folder: Path, atoms: Atoms, force_field: Path) -> None:
        self.lmp, self._folder = lmp, folder
        self.types = lammps_box.create(lmp, atoms, "real")
        lmp.commands_string(f"""
            pair_style reaxff NULL checkqeq no
            pair_coeff * * "{force_field}" {" ".join(self.types)}
            neighbor {SKIN} bin
        """)

    def equilibrate_with(self, variant: str, tolerance: float = TOLERANCE) -> None:
        """`variant` is a fix style, perhaps followed by a keyword."""
        style, _, keyword = variant.partition(" ")
        arguments = f"1 0 10 {tolerance} reaxff"
        if style.startswith("qtpie"):
            exponents = qte.Parameters.default().column("gaussian", self.types) * Bohr**2
            path = self._folder / "exponents"
            path.write_text("".join(f"{kind} {a:.17g}\n" for kind, a in enumerate(exponents, 1)))
            arguments += f' "{path}"'
        self.lmp.command(f"fix charges all {style} {arguments} maxiter 2000 {keyword}")

    def set_up(self) -> float:
        """The seconds that it takes to build the lists and evaluate the present geometry."""
        start = perf_counter()
        self.lmp.command("run 0 post no")
        return perf_counter() - start

    def step(self) -> float:
        start = perf_counter()
        # Without "pre no" each run would solve its first geometry again, and spoil the fix's guess.
        self.lmp.command("run 1 pre no post no")
        return perf_counter() - start

    def skip_forces(self) -> None:
        """The pair style keeps its list for the fix but computes nothing; only `move_by` moves the atoms."""
        self.lmp.commands_list(["pair_modify compute no", "timestep 1", "fix move all nve/noforce"])

    def move_by(self, displacements: Array) -> tuple[float, float]:
        self.set_velocities(displacements)
        return self.timed_step()

    def timed_step(self) -> tuple[float, float]:
        """One step: the seconds in the fix, and its iterations.

        The time is LAMMPS's own "Modify" timer on the slowest rank. Beside the fix it holds only the
        integrator, about 0.1% of it. The neighbour list, which the pair style needs anyway, is not counted.
        """
        log = self._folder / "log"
        self.lmp.commands_list([f'log "{log}"', "run 1 pre no", "log none"])
        text = MPI.COMM_WORLD.bcast(log.read_text() if MPI.COMM_WORLD.rank == 0 else None)
        (seconds,) = re.findall(r"^Modify *\|[^|]*\|[^|]*\| *(\S+)", text, re.MULTILINE)
        return float(seconds), self.lmp.extract_fix(
            "charges", lammps.LMP_STYLE_GLOBAL, lammps.LMP_TYPE_SCALAR
        )

    def set_velocities(self, velocities: Array) -> None:
        self.lmp.scatter_atoms("v", 1, 3, np.ctypeslib.as_ctypes(np.ravel(velocities)))

    def positions(self) -> Array:
        return np.array(self.lmp.gather_atoms("x", 1, 3)).reshape(-1, 3)

    def charges(self) -> Array:
        return np.array(self.lmp.gather_atoms("q", 1, 1))


@contextmanager
def simulation(atoms: Atoms, force_field: Path, threads: int = 1) -> Iterator[Simulation]:
    options = ["-log", "none", "-screen", "none", "-nocite", "-package", "omp", str(threads)]
    with tempfile.TemporaryDirectory() as folder, lammps.lammps(cmdargs=options) as lmp:
        yield Simulation(lmp, Path(folder), atoms, force_field)
