"""Writing a file all at once or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qte.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `replacing` cannot write, before the work of filling it is spent."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        cause = "its directory does not exist"
    elif os.path.exists(path) and not os.path.isfile(path):
        cause = "it is not a regular file"
    elif not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        cause = "it is read-only"
    else:
        return
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file that takes the place of `path` if the block succeeds.

    A symbolic link is followed, and an existing file's permissions are kept.
    """
    target = Path(os.path.realpath(path))
    # Same directory, since only a rename within a file system is atomic; same ending, for writers that
    # take the format from it.
    temporary = target.parent / f".{secrets.token_hex(6)}.{target.name[-50:]}"
    check_writable(path)
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError, PermissionError):  # a new file, or a file system without modes
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
