"""The plugin for LAMMPS's own program: how it is built, and its way into Python."""

import ctypes
import os
import re
import site
import sys
import sysconfig
import tempfile
from pathlib import Path

import qte
from qte.errors import QteError
from qte.lammps.compiled import build, cache, compiler, mpi_library
from qte.lammps.compiled.bridge import bridge_of
from qte.lammps.compiled.cache import CannotBuildError
from qte.lammps.compiled.installation import Installation, find_program, run_alone
from qte.lammps.loading import MAKERS

FILE = "qteplugin.so"  # LAMMPS loads the files whose names end in plugin.so
_PYTHON_VERSION = "{}.{}".format(*sys.version_info)


def check(lammps: Installation) -> None:
    """Raise if this LAMMPS or this Python rules the plugin out."""
    lammps.check()
    if not lammps.has_plugins:
        raise QteError(f"{lammps} lacks the PLUGIN package: build it with -D PKG_PLUGIN=on, or use `qte lmp`")
    if not _libpython().exists() and not lammps.search(rb"libpython3"):
        raise QteError(
            f"the plugin needs Python's shared library, but there is no {_libpython()}: install it (Debian: "
            f"libpython{_PYTHON_VERSION}), take a Python built with --enable-shared, or use `qte lmp`"
        )


def folder() -> Path:
    """Build the plugin unless it is there, and return its folder, whose name outlasts upgrades."""
    program = find_program()
    lammps = Installation.of_program(program)
    check(lammps)
    if built := built_folder(program, lammps):
        return built
    library = build.compile_library(lammps)
    flags = _entry_flags(lammps, library)
    entry = cache.find_or_compile(_entry_name(flags), lambda: [*compiler.bare_command(), *flags])
    link = cache.writable_folder() / _folder_name(program) / FILE
    try:
        link.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=link.parent) as drafts:
            (Path(drafts) / FILE).symlink_to(entry)
            _try_out(program, drafts, lammps, library)
            (Path(drafts) / FILE).replace(link)  # other jobs may be loading it
    except OSError as error:
        raise CannotBuildError(f"cannot make {link}: {error.strerror}") from None
    return link.parent


def built_folder(program: Path, lammps: Installation) -> Path | None:
    """The plugin's folder, if all that it leads to is up to date and whole."""
    library = cache.find(build.library_name(lammps))
    entry = library and cache.find(_entry_name(_entry_flags(lammps, library)))
    link = entry and entry.parent / _folder_name(program) / FILE
    return link.parent if entry and link and link.resolve() == entry.resolve() else None


def connect(instance: int, library: str, sources: str) -> None:
    """Serve the instance at this address. plugin.cpp calls this on every rank, and no rank waits here."""
    if sources != build.digest_of_sources():
        raise QteError("the plugin was built by another version of qte: run `qte lmp --plugin` again")
    mpi_library.require_same_as_mpi4py(ctypes.CDLL(None), is_guest=True)
    bridge_of(ctypes.CDLL(library)).install(instance, MAKERS)


def _libpython() -> Path:
    """Python's shared library. A Python that is linked statically often has one beside it."""
    setting = sysconfig.get_config_var
    stem = f"libpython{setting('LDVERSION')}"
    folders = [Path(setting("LIBDIR")), Path(sys.base_prefix, "lib"), Path(sys.base_prefix, "lib64")]
    folders.append(folders[1] / (setting("MULTIARCH") or ""))
    paths = [folder / (stem + ending) for folder in folders for ending in (".so.1.0", ".so", ".dylib")]
    return next(filter(Path.exists, paths), paths[0])


def _folder_name(program: Path) -> str:
    return f"plugin-{build.digest(program, sys.executable)}"


def _entry_name(flags: list[str]) -> str:
    return f"entry-{build.digest(flags)}.so"


def _entry_flags(lammps: Installation, library: Path) -> list[str]:
    """What plugin.cpp is compiled with, so that it needs no variable of the environment."""
    packages = [*site.getsitepackages(), *([site.getusersitepackages()] if site.ENABLE_USER_SITE else [])]
    folders = [str(Path(qte.__file__).parent.parent), *filter(os.path.isdir, packages)]
    texts = {
        "MPI": mpi_library.family_of(lammps.mpi),
        "LIBRARY": library,
        "PYTHON": sys.executable,
        "PYTHON_VERSION": _PYTHON_VERSION,
        "LIBPYTHON": _libpython(),
        "ARGUMENTS": f"folders={folders!a}, library={str(library)!a}, sources={build.digest_of_sources()!a}",
    }
    flags = [f"-DQTE_{name}={_literal(str(text))}" for name, text in texts.items()]
    return [*flags, f"-DQTE_LAMMPS_VERSION={lammps.version}", str(compiler.FOLDER / "plugin.cpp"), "-ldl"]


def _literal(text: str) -> str:
    """A string of C, with octal escapes for all that a compiler might misread."""
    escaped = re.sub(rb"[^\w/.-]", lambda found: b"\\%03o" % found[0][0], os.fsencode(text))
    return f'"{escaped.decode()}"'


def _try_out(program: Path, folder: str, lammps: Installation, library: Path) -> None:
    """Have the program load the plugin and start Python, so that no job is the first to learn of a fault."""
    script = "pair_style reaxff/qte NULL\n"
    trial = run_alone([program, "-log", "none", "-nocite"], script, LAMMPS_PLUGIN_PATH=folder)
    if not trial.returncode:
        return
    errors = re.findall(r"ERROR[^:]*: (?:qte: )?(.*?)(?: \(\S+:\d+\))?$", trial.stdout, re.M)
    cause = errors[0] if errors else trial.stdout.strip()[-300:]
    if misfit := re.match(r"the plugin cannot be used: (.*)\. Run", cause):
        raise build.discard(library, lammps, misfit[1])
    raise QteError(f"{program} cannot use the plugin: {cause}")
