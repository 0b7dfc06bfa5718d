"""What a LAMMPS instance is set up to do, and which of that cannot work with qte."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qte.errors import InputError
from qte.parallel.communicator import Communicator

# Fix styles, by how they begin.
_SETS_CHARGES = ("qeq/", "acks2/", "qtpie/", "electrode/")
_MONTE_CARLO = (
    "atom/swap",
    "charge/regulation",
    "gcmc",
    "hmc",
    "mol/swap",
    "neighbor/swap",
    "sgcmc",
    "widom",
)
_TAKES_TOTAL_FORCE = (
    "aveforce",
    "lineforce",
    "planeforce",
    "rattle",
    "rigid",
    "setforce",
    "shake",
    "store/f",
)


@dataclass(frozen=True)
class Setup:
    pair_styles: list[str]  # a hybrid, then its members
    fixes: dict[str, str]  # styles by ID, in order

    @classmethod
    def of(cls, lmp: Any, comm: Communicator) -> "Setup":
        """The library interface does not name these styles, but the `info` command does."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "info"
            type(lmp).command(lmp, f'info system fixes out overwrite "{path}"')
            written = path.read_bytes() if comm.rank == 0 else b""
        text = comm.allgather(np.frombuffer(written, np.uint8)).tobytes().decode()
        members = re.search(r"^Hybrid sub-styles:(.*)", text, re.MULTILINE)
        return cls(
            [lmp.extract_global("pair_style"), *(members[1].split() if members else [])],
            dict(re.findall(r"^Fix\[ *\d+\]: *(\S+), *style = (\S+),", text, re.MULTILINE)),
        )

    @property
    def has_reaxff(self) -> bool:
        return any(style.startswith("reax") for style in self.pair_styles)

    def require_usable_pair_style(self) -> None:
        style = self.pair_styles[0]
        if self.has_reaxff and style.startswith("hybrid/scaled"):
            raise InputError("qte cannot tell how pair_style hybrid/scaled weights ReaxFF's electrostatics")
        if style != "comb3" and any(name.startswith(("comb", "smtbq")) for name in self.pair_styles):
            raise InputError(
                f"the bonds of pair_style {' '.join(self.pair_styles)} depend on the charges: "
                "of such styles qte supports only comb3, outside a hybrid"
            )

    def require_no_force_taken(self, before: str | None = None) -> None:
        """Forces that a fix adds are hidden from the fixes before it."""
        for name, style in self.fixes.items():
            if name == before:
                return
            if style.startswith(_TAKES_TOTAL_FORCE):
                raise InputError(f"fix {name} ({style}) would miss qte's forces: define it after attach")

    def objections(self, has_history: bool) -> dict[str, str]:
        """Why fixes cannot run beside qte, by ID."""
        found = {}
        for name, style in self.fixes.items():
            if style.startswith(_SETS_CHARGES):
                found[name] = "sets the charges too"
            elif style.startswith("efield") and name != "qte_field":
                found[name] = "would not polarise the atoms: pass field= to the Equilibrator instead"
            elif has_history and style.startswith(_MONTE_CARLO):
                found[name] = "makes trial moves that would enter the history of QTE"
        return {name: f"fix {name} ({self.fixes[name]}) {reason}" for name, reason in found.items()}
