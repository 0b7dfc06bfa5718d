"""`qte info`: what this installation can do."""

import platform
from argparse import Namespace
from importlib import metadata
from pathlib import Path
from typing import Any

import qte
from qte._kernels import simd
from qte.cli.arguments import Subparsers
from qte.errors import QteError
from qte.parallel import launch

_PACKAGES = ("numpy", "scipy", "ase", "gemmi", "mpi4py", "matplotlib", "lammps", "torch")


def add_parser(subparsers: Subparsers) -> None:
    subparsers.add_parser(
        "info",
        help="show the build: OpenMP, vector path, MPI library and LAMMPS",
        description="Show the build: OpenMP, vector path, MPI library and LAMMPS.",
        epilog="examples:\n  qte info\n  mpiexec -n 2 qte info    (does the launcher match the library?)",
    ).set_defaults(run=run)


def run(arguments: Namespace, world: Any) -> None:
    ranks = 1 if world is None else world.size
    threads = f"yes; threads for each rank: {launch.default_threads(ranks)}"
    lammps = _lammps()  # first, as LAMMPS may bring the MPI library
    facts = {
        "qte": f"{qte.__version__} in {Path(qte.__file__).parent}",
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "OpenMP": threads if simd.OPENMP else "no; the kernels use one thread",
        "vector path": f"{simd.INSTRUCTION_SETS[0]} (usable here: {', '.join(simd.INSTRUCTION_SETS)})",
        "MPI library": _mpi_library(),
        "ranks": ranks,
        **{name: _version(name) for name in _PACKAGES},
        **lammps,
    }
    for name, fact in facts.items():
        print(f"{name:<12} {fact}")


def _lammps() -> dict[str, str]:
    from qte.lammps import report

    return report.of_module() | report.of_program()


def _mpi_library() -> str:
    try:
        return launch.library_name(launch.load_mpi())
    except QteError as error:
        return f"none, so runs are serial ({error})"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
