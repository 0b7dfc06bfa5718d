"""The keywords `delete` and `delete_rate_limit`: which molecules go, and the file that records them."""

import numpy as np

from qte._types import Bools
from qte.lammps.bond_output.files import OutputFile
from qte.lammps.bond_output.host import OutputHost
from qte.lammps.bond_output.molecules import Molecules
from qte.lammps.bond_output.options import DeletionOptions


class Deletion:
    """Chooses the molecules that go. All ranks hold the same state, and call the methods together."""

    def __init__(
        self, host: OutputHost, options: DeletionOptions, limit: tuple[int | str, int] | None
    ) -> None:
        self._host, self._options, self._limit = host, options, limit
        self._file = OutputFile(host.comm, options.path)
        self._first_step: int | None = None
        self._recent: dict[int, int] = {}  # the number of molecules deleted, by step

    def start(self) -> None:
        """Begin to count steps, at the first set-up or after the step was reset."""
        if self._first_step is None and self._options.formulas is not None:
            self._write("\t".join(["Timestep", *self._options.formulas]))
        self._first_step, self._recent = self._host.step, {}

    def choose(self, molecules: Molecules) -> Bools:
        """The molecules that go at this step. They are recorded in the file."""
        step, listed = self._host.step, self._options.formulas
        if listed is None:
            lightest, heaviest = self._options.masses
            chosen = (lightest < molecules.masses) & (molecules.masses < heaviest)
        else:
            chosen = np.array([formula in listed for formula in molecules.formulas], bool)[molecules.species]
        if self._limit:
            candidates = np.random.default_rng(step).permutation(np.flatnonzero(chosen))
            chosen[candidates[self._allowance(*self._limit) :]] = False
            self._recent[step] = int(chosen.sum())
        if chosen.any():
            counts = dict(zip(molecules.formulas, molecules.count_by_species(chosen), strict=True))
            if listed is None:
                self._write(f"Timestep {step}" + "".join(f" {n} {name}" for name, n in counts.items() if n))
            else:
                self._write(str(step) + "".join(f"\t{counts.get(name, 0)}" for name in listed))
        return chosen

    def _allowance(self, limit: int | str, span: int) -> int:
        """How many molecules may go at this step: none in the first Nsteps, and then Nlimit in any Nsteps."""
        assert self._first_step is not None
        step = self._host.step
        if step - self._first_step < span:
            return 0
        self._recent = {then: count for then, count in self._recent.items() if count and step - then < span}
        most = int(self._host.equal_variable(limit)) if isinstance(limit, str) else limit
        return max(most - sum(self._recent.values()), 0)

    def _write(self, line: str) -> None:
        self._file.write(self._host.step, f"{line}\n".encode())
