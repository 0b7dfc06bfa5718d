"""Finds the headers and the compiler that fit a build of LAMMPS."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from qte.lammps.compiled import cache
from qte.lammps.compiled.cache import CannotBuildError
from qte.lammps.compiled.installation import TESTED, Installation, date_of, run_alone
from qte.lammps.compiled.mpi_library import family_of

FOLDER = Path(__file__).parent
_FLAGS = ["-std=c++17", "-O1", "-shared", "-fPIC", "-fvisibility=hidden"]
# LAMMPS unloads its plugins at `clear`, but keeps qte's commands.
_FLAGS += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-Wl,-z,nodelete"]
_WITH_OLD_STRINGS = rb"_ZN9LAMMPS_NS5Error7warningERKSs"  # a function's name under GCC's former std::string


def command(lammps: Installation) -> list[str]:
    """The compiler, with all flags for this LAMMPS."""
    flags = [*_FLAGS, f"-I{headers(lammps)}", "-DLAMMPS_SMALLBIG"]
    flags += [f"-DQTE_WITH_OPEN_MPI={int(family_of(lammps.mpi) == 'Open MPI')}"]
    flags += [] if lammps.mpi else [f"-I{FOLDER / 'serial'}"]
    flags += ["-D_GLIBCXX_USE_CXX11_ABI=0"] if lammps.search(_WITH_OLD_STRINGS) else []
    named = shlex.split(os.environ.get("MPICXX", ""))
    return [*(named or (_mpi_compiler(lammps) if lammps.mpi else [_plain_compiler()])), *flags]


def bare_command() -> list[str]:
    """The compiler, for a source that needs neither LAMMPS nor MPI."""
    return [_plain_compiler(), *_FLAGS]


def headers(lammps: Installation) -> Path:
    beside = lammps.binary.parent
    places = [
        _download_folder(lammps) / "lammps/include/lammps",
        beside / "include/lammps",  # the wheel
        beside.parent / "include/lammps",  # installed by CMake
        beside.parent / "src",  # where it was built
    ]
    named = os.environ.get("QTE_LAMMPS_INCLUDE")
    for folder in [Path(named)] if named else places:
        if (folder / "fix.h").exists():
            return folder
    where = f"in {named}, which QTE_LAMMPS_INCLUDE names" if named else "with this LAMMPS"
    raise CannotBuildError(
        f"the fix needs LAMMPS's headers, but there is no fix.h {where}. {advice_on_headers(lammps)}"
    )


def advice_on_headers(lammps: Installation) -> str:
    variable = "QTE_LAMMPS_INCLUDE to the src directory that this LAMMPS was built from"
    if lammps.version not in TESTED:
        return f"Set {variable}"
    # The updates of a release differ in their headers. The fourth number of a wheel's version is its update.
    release = f"{lammps.version // 10000}.{lammps.version // 100 % 100}.{lammps.version % 100}"
    wheel = f"lammps>={release},<{release}.{_update(lammps) + 1}"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        str(_download_folder(lammps)),
        wheel,
    ]
    unset = "unset QTE_LAMMPS_INCLUDE; " if os.environ.get("QTE_LAMMPS_INCLUDE") else ""
    return f"Set {variable}, or get the headers of {date_of(lammps.version)} with `{unset}{shlex.join(pip)}`"


def _update(lammps: Installation) -> int:
    return int(lammps.search(rb"Simulator - \d+ \w+ \d+ - Update (\d+)") or 0)


def _download_folder(lammps: Installation) -> Path:
    return cache.home() / f"headers-{lammps.version}-{_update(lammps)}"


def _plain_compiler() -> str:
    found = next(filter(None, map(shutil.which, ("c++", "g++", "clang++"))), None)
    if not found:
        raise CannotBuildError("the fix needs a C++ compiler: put c++ on the PATH")
    return found


def _mpi_compiler(lammps: Installation) -> list[str]:
    """The first mpicxx of LAMMPS's family: beside LAMMPS, in this environment, or on the PATH."""
    folders = [str(lammps.binary.parent.parent / "bin"), sysconfig.get_path("scripts"), *os.get_exec_path()]
    wrappers = [found for folder in folders if (found := shutil.which("mpicxx", path=folder))]
    for wrapper in dict.fromkeys(wrappers):
        is_open_mpi = "Open MPI" in run_alone([wrapper, "--showme:version"]).stdout
        if is_open_mpi != (family_of(lammps.mpi) == "Open MPI"):
            continue
        shown = run_alone([wrapper, "-show"])
        compiler, *flags = shlex.split(shown.stdout) if shown.stdout and not shown.returncode else [wrapper]
        # conda's mpicxx names a compiler that comes in another package.
        return [wrapper] if shutil.which(compiler) else [_plain_compiler(), *flags]
    raise CannotBuildError(
        f"the fix needs the compiler of LAMMPS's MPI, {lammps.mpi}: put its mpicxx on the PATH, or set MPICXX"
    )
