"""What `attach` needs of either coupling to LAMMPS: the compiled fix, or `fix external`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from qte._run.run import Run
from qte._types import Ints
from qte.errors import InputError, QteWarning, warn
from qte.lammps.attachment import properties
from qte.lammps.setup import Setup
from qte.result import Result


class Coupling(ABC):
    def __init__(self, lmp: Any, run: Run) -> None:
        self.lmp, self.run = lmp, run
        self._pair_style = lmp.extract_global("pair_style")
        self.result: Result | None = None  # of the last evaluation, for this rank's atoms
        self.ids: Ints = np.empty(0, np.int64)  # of those
        self.failure: BaseException | None = None  # for the call of `lmp` to raise

    @abstractmethod
    def setup(self) -> Setup: ...

    @abstractmethod
    def check(self, setup: Setup) -> None:
        """Refuse the fixes and computes that cannot run beside qte."""

    def between_commands(self) -> None:
        """Take in what a command of the user's has changed."""
        return None

    def check_set_up(self) -> None:
        if self.lmp.extract_global("pair_style") != self._pair_style:
            raise InputError(f"the pair style is no longer {self._pair_style}: attach after pair_style")

    def note_failure(self, failure: BaseException) -> None:
        """Keep the failure, and blank `d_qte`, so that no dump passes old charges off as new."""
        self.failure, self.result = failure, None
        properties.of_atoms(self.lmp, "d_qte")[:] = np.nan

    def unfix(self, name: str) -> None:
        if self.lmp.has_id("fix", name):
            type(self.lmp).command(self.lmp, f"unfix {name}")

    def warn(self, message: QteWarning | str) -> None:
        with self.run.comm.agree():  # a warning filter may turn it into an error
            if self.run.comm.rank == 0:
                warn(message, stacklevel=2)

    def warn_of_parameters(self, types: Sequence[str], form: Sequence[str] = ()) -> None:
        """Tell of the types, and the parts of the Coulomb form, that differ from the force field's."""
        parts = [f"χ, J or γ for {' '.join(types)}"] if types else []
        parts += [f"Coulomb form and cutoff ({', '.join(form)})"] if form else []
        if parts:
            self.warn(
                f"the equilibrator's {' and its '.join(parts)} are not those of LAMMPS's force field, whose "
                f"electrostatics they replace: check {'`types` and the file' if types else '`coulomb`'}"
            )
