"""The folder with compiled libraries. Each ends with its checksum, as loading a damaged one would crash."""

import fcntl
import os
import re
import shlex
import subprocess
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qte.errors import QteError


class CannotBuildError(QteError):
    """The compiler or LAMMPS's headers are missing, or do not work."""


def home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "qte"


def writable_folder() -> Path:
    """The cache, or else a folder on this node that no other user can have filled."""
    with suppress(OSError):
        home().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home()).close()
        return home()
    spare = Path(tempfile.gettempdir()) / f"qte-{os.getuid()}"
    with suppress(OSError):
        spare.mkdir(mode=0o700, exist_ok=True)
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            return spare
    raise CannotBuildError(f"cannot compile the fix into {home()} or {spare}: set XDG_CACHE_HOME")


def is_whole(library: Path) -> bool:
    try:
        content = library.read_bytes()
    except OSError:
        return False
    return len(content) > 4 and content[-4:] == _checksum(content[:-4])


def find(name: str) -> Path | None:
    """The library of this name, if it is there and whole."""
    if is_whole(home() / name):
        return home() / name
    spare = writable_folder() / name
    return spare if is_whole(spare) else None


def find_or_compile(
    name: str, make_command: Callable[[], list[str]], advice: Callable[[], str] = str
) -> Path:
    """The path of this library, which the command compiles unless it is there and whole."""
    if found := find(name):
        return found
    library, command = writable_folder() / name, make_command()
    try:
        with open(library.with_suffix(".lock"), "a") as lock:
            with suppress(OSError):  # without locks, jobs that start together each compile their own
                fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_whole(library):
                _compile(command, library, advice)
    except OSError as error:
        raise CannotBuildError(f"cannot compile the fix: {error}") from None
    return library


def _compile(command: list[str], library: Path, advice: Callable[[], str]) -> None:
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        draft = Path(folder) / library.name
        done = subprocess.run([*command, "-o", draft], capture_output=True, errors="replace")
        if done.returncode:
            log = library.with_suffix(".log")
            log.write_text(f"{shlex.join(command)}\n{done.stderr}", "utf-8", "replace")
            errors = re.findall(r"error: (?:#error )?(.*)", done.stderr) or done.stderr.splitlines()
            cause = errors[0].strip('"')[:200] if errors else f"exit status {done.returncode}"
            raise CannotBuildError(
                f"cannot compile the fix with {command[0]}: {cause} (all is in {log}). {advice()}".strip()
            )
        content = draft.read_bytes()
        draft.write_bytes(content + _checksum(content))
        draft.replace(library)  # whole or not at all


def _checksum(content: bytes) -> bytes:
    """The CRC-32, which plugin.cpp checks too."""
    return zlib.crc32(content).to_bytes(4, "little")
