"""Variable atomic charges for reactive molecular dynamics. Units: Å, eV, e, V."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from qte import models
from qte.analysis import fragments
from qte.equilibrator import Equilibrator
from qte.errors import ConvergenceError, InputError, QteError, QteWarning, UnstableSystemError
from qte.force_fields.comb3.force_field import COMB3
from qte.force_fields.reaxff.force_field import ReaxFF
from qte.geometry.mirror import Mirror
from qte.interactions.coulomb import Coulomb
from qte.interactions.overlap import Overlap
from qte.parameters import Parameters
from qte.result import Result
from qte.system import System

__version__ = Path(__file__).with_name("VERSION").read_text().strip()

__all__ = [
    "COMB3",
    "ConvergenceError",
    "Coulomb",
    "Equilibrator",
    "InputError",
    "Mirror",
    "Overlap",
    "Parameters",
    "QteError",
    "QteWarning",
    "ReaxFF",
    "Result",
    "System",
    "UnstableSystemError",
    "fragments",
    "models",
]


def __getattr__(name: str) -> ModuleType:
    """`qte.ase`, `qte.lammps` and `qte.torch` load their engines, so they are imported on first use."""
    if name in ("ase", "lammps", "torch"):
        return import_module(f"qte.{name}")
    raise AttributeError(f"module 'qte' has no attribute {name!r}")
