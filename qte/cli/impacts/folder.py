"""The campaign's folder: made once, and taken up again only with the same settings and files."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import qte
from qte._atomic import replacing
from qte.cli.arguments import as_flag
from qte.errors import InputError, warn

_DESCRIPTION = "campaign.json"
_VERSION = 1
_SOURCES = {"slab.data": "slab", "ffield.reax": "force field", "ffield.comb3": "force field"}


def check_folder(folder: Path, resumes: bool) -> None:
    """Refuse a folder in which something would be overwritten."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if (folder / _DESCRIPTION).exists():
        if not resumes:
            raise InputError(f"{folder} holds a campaign: finish it with --resume, or choose another folder")
    elif folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"{folder} is not empty, and holds no campaign: choose another folder")


@contextmanager
def open_folder(folder: Path, settings: dict[str, Any], files: dict[str, str]) -> Iterator[None]:
    """Write the `files`, by name, or check those of an earlier start. No other job may use the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    digests = {name: _digest(text.encode()) for name, text in files.items()}
    with open(folder / ".lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another job is at work in {folder}") from None
        except OSError:  # a file system without locks
            pass
        if (folder / _DESCRIPTION).exists():
            _check_same(folder, settings, digests)
        else:
            description = {
                "version": _VERSION,
                "qte": qte.__version__,
                "settings": settings,
                "files": digests,
            }
            write_text(folder / _DESCRIPTION, json.dumps(description, indent=1) + "\n")
        for name, text in files.items():
            if not (folder / name).exists():
                write_text(folder / name, text)
        yield


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _check_same(folder: Path, settings: dict[str, Any], digests: dict[str, str]) -> None:
    try:
        stored = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
        version, release, old_settings, old_digests = (
            stored[key] for key in ("version", "qte", "settings", "files")
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / _DESCRIPTION} is damaged") from None
    if version != _VERSION:
        raise InputError(f"the campaign in {folder} was begun by a later qte, {release}")
    for name, value in settings.items():
        if (old := old_settings.get(name)) != value:
            raise InputError(
                f"the campaign in {folder} has {_spell_setting(name, old)}, so it cannot go on with "
                f"{_spell_setting(name, value)}"
            )
    for name, source in _SOURCES.items():
        if old_digests.get(name) != digests.get(name):
            raise InputError(f"the campaign in {folder} has another {source}")
    for name, digest in old_digests.items():
        with suppress(FileNotFoundError):
            if _digest((folder / name).read_bytes()) != digest:
                raise InputError(f"{folder / name} has been changed: move it away, and it is written anew")
    if release != qte.__version__:
        warn(f"the campaign was begun by qte {release}, whose impacts may differ")


def _spell_setting(name: str, value: object) -> str:
    flag = as_flag(name)
    return f"no {flag}" if value is None or value is False else flag if value is True else f"{flag} {value}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
