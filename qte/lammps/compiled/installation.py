"""A build of LAMMPS, as its library or its program describes it, and whether qte supports it."""

import ctypes
import mmap
import os
import re
import shutil
import subprocess
import sysconfig
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qte.errors import QteError
from qte.lammps.compiled import mpi_library

_INTERNALS = (Path(__file__).parent / "internals.h").read_text("utf-8")
TESTED = [int(date) for date in re.findall(r"TESTED\[\] = \{(.*)\}", _INTERNALS)[0].split(",")]
_MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"
_BITS = {"tagint": 32, "imageint": 32, "bigint": 64}  # of -DLAMMPS_SMALLBIG, LAMMPS's default
_OF_A_RANK = re.compile(r"PMIX?_|OMPI_COMM_|HYDI_|LAMMPS_PLUGIN_PATH")


@dataclass(frozen=True)
class Installation:
    version: int  # such as 20250722
    mpi: str  # the library's name; empty without MPI
    bits: dict[str, int]  # of its integer types
    has_plugins: bool
    binary: Path  # the file with its code: the shared library, or else the program

    @classmethod
    def of_instance(cls, library: ctypes.CDLL, address: int) -> "Installation":
        instance = ctypes.c_void_p(address)
        return cls(
            library.lammps_version(instance),
            mpi_library.name_of(library) if library.lammps_config_has_mpi_support() else "",
            {name: 8 * library.lammps_extract_setting(instance, name.encode()) for name in _BITS},
            bool(library.lammps_config_has_package(b"PLUGIN")),
            mpi_library.file_of(library.lammps_version),
        )

    @classmethod
    def of_program(cls, program: Path) -> "Installation":
        text = run_alone([program, "-h", "-log", "none"]).stdout
        date = re.search(rf"Simulator - (\d+) ({'|'.join(_MONTHS)})\w* (\d{{4}})", text)
        if not date:
            raise QteError(f"`{program} -h` does not print LAMMPS's help: {text.strip()[:200]!r}")
        mpi = "".join(re.findall(r"^MPI v[\d.]+: (.*)", text, re.M)[:1])
        return cls(
            int(date[3]) * 10000 + (_MONTHS.index(date[2]) + 1) * 100 + int(date[1]),
            "" if "STUBS" in mpi else mpi_library.short_name(mpi),
            {name: int(bits) for name, bits in re.findall(r"sizeof\((\w+)\): +(\d+)", text) if name in _BITS},
            "PLUGIN" in text.partition("Installed packages")[2].split(),
            _binary_of(program),
        )

    def __str__(self) -> str:
        return f"LAMMPS {date_of(self.version)} with {self.mpi or 'no MPI'}"

    def check(self) -> None:
        if self.version < TESTED[0]:
            raise QteError(
                f"LAMMPS {date_of(self.version)} is too old: qte needs that of {date_of(TESTED[0])} or later"
            )
        if self.bits != _BITS:
            sizes = ", ".join(f"{name} of {bits} bits" for name, bits in self.bits.items())
            raise QteError(
                f"this LAMMPS has other integer sizes ({sizes}): qte needs a build with the default, "
                "LAMMPS_SIZES=smallbig"
            )

    def search(self, pattern: bytes) -> bytes:
        """The first match in the binary, if any."""
        with suppress(OSError, ValueError), open(self.binary, "rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return next(iter(re.findall(pattern, content)), b"")
        return b""


def date_of(version: int) -> str:
    return f"{version % 100} {_MONTHS[version // 100 % 100 - 1]} {version // 10000}"


def find_program() -> Path:
    """The program that QTE_LAMMPS_PROGRAM names, or else the one on the PATH, or else this environment's."""
    named = os.environ.get("QTE_LAMMPS_PROGRAM")
    for name in [named] if named else ["lmp", "lmp_mpi", "lmp_serial"]:
        if found := shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts")):
            return Path(found).absolute()
    if named:
        raise QteError(f"QTE_LAMMPS_PROGRAM names {named}, but there is no such program")
    raise QteError("there is no lmp on the PATH: load its module, or name it in QTE_LAMMPS_PROGRAM")


def run_alone(
    command: list[str | Path], script: str = "", **variables: str
) -> subprocess.CompletedProcess[str]:
    """Run a program as an MPI job of its own, without the user's plugins. `stdout` has all its output."""
    environment = {name: value for name, value in os.environ.items() if not _OF_A_RANK.match(name)}
    try:
        return subprocess.run(
            command,
            input=script,
            env=environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=120,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise QteError(f"cannot run {command[0]}: {error}") from None


def _binary_of(program: Path) -> Path:
    program = program.resolve()
    with suppress(OSError), open(program, "rb") as file:
        if b"lammps.executable" in file.read(1000):  # the wheel's lmp, a launcher in Python
            return next(program.parent.parent.glob("lib*/python*/*-packages/lammps/liblammps.*"), program)
    needed = run_alone(["ldd", program]).stdout if shutil.which("ldd") else ""
    return Path(next(iter(re.findall(r"liblammps\S* => (/.*) \(0x", needed)), program)).resolve()
