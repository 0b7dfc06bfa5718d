"""What all parts of the reproduction are given."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import qte


def wheel_file() -> Path:
    """The COMB3 file that LAMMPS's wheel ships. It has no Al."""
    spec = find_spec("lammps")
    if spec is None or spec.origin is None:
        raise SystemExit("the COMB3 file of LAMMPS's wheel is needed: install qte[lammps]")
    return Path(spec.origin).parent / "share/lammps/potentials/ffield.comb3"


@dataclass(frozen=True)
class Study:
    folder: Path  # for the plots and the data
    aluminium_file: Path | None = None  # a COMB3 file for the cases with AlN
    minutes: float = 30.0  # for the runs that measure the cost

    def file_for(self, symbols: list[str]) -> Path | None:
        """The COMB3 file for these elements, if there is one."""
        return self.aluminium_file if "Al" in symbols else wheel_file()

    def force_field_for(self, symbols: list[str]) -> qte.COMB3 | None:
        """None stands for the built-in parameters."""
        path = self.file_for(symbols)
        return None if path is None else qte.COMB3(path)
