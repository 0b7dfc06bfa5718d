"""Writing a file all at once or not at all."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from string import ascii_lowercase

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
    folder = draft_folder(target, seed=secrets.token_bytes())
    draft = folder / target.name  # for writers that take the format from the name
    check_writable(path)
    try:
        try:
            folder.mkdir()
            draft.touch()
        except OSError as error:
            raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
        yield draft
        put_in_place(draft, target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def draft_folder(target: Path, seed: bytes) -> Path:
    """A hidden folder beside `target`, since only a rename within a file system is atomic.

    Its name has no digits, or LAMMPS's `read_restart NAME.*` might take what a killed job leaves for a step.
    """
    letters = (ascii_lowercase[byte % 26] for byte in hashlib.sha256(seed).digest()[:12])
    return target.parent / f".qte-{''.join(letters)}"


def put_in_place(draft: Path, target: Path) -> None:
    """Bring the draft to the disk, and rename it to `target`, whose permissions it takes."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    with suppress(FileNotFoundError, PermissionError):  # a new file, or a file system without modes
        shutil.copymode(target, draft)
    os.replace(draft, target)
