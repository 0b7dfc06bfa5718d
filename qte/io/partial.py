"""An output file that grows in a directory beside its place, where an interrupted run can take it up."""

import bz2
import errno
import fcntl
import gzip
import lzma
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from qte._atomic import check_writable, replacing
from qte.errors import InputError

# All three formats allow streams to be joined, so the file is whole after every flush.
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": partial(lzma.compress, preset=2),
}
_BUFFER = 1 << 18  # bytes


def folder_of(path: str) -> Path:
    return Path(os.path.realpath(path) + ".partial")


class PartialFile:
    """An output file in the making. Nothing happens to `path` before `finish`."""

    def __init__(self, path: str) -> None:
        check_writable(path)
        self.path, self.folder = path, folder_of(path)
        self._compress = _COMPRESSORS.get(Path(path).suffix.lower(), bytes)
        self._waiting = bytearray()
        if self.folder.exists() and not (self.folder / "output").exists():
            try:
                self.folder.rmdir()
            except OSError:
                raise InputError(f"cannot write {path}: {self.folder} is in the way") from None
        self.folder.mkdir(exist_ok=True)
        self._file = (self.folder / "output").open("ab", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # other errors: a file system without locks
                self._file.close()
                raise InputError(f"cannot write {path}: another run of qte is writing it") from None

    def truncate(self, size: int) -> None:
        """Keep the first `size` bytes, and write on from there."""
        if os.fstat(self._file.fileno()).st_size < size:
            raise InputError(f"{self.folder} has lost part of its output; delete it and start again")
        self._file.truncate(size)

    def write(self, text: str) -> None:
        self._waiting += text.encode(errors="replace")
        if len(self._waiting) >= _BUFFER:
            self._flush()

    def sync(self) -> int:
        """Put everything on the disk, and return the size."""
        self._flush()
        os.fsync(self._file.fileno())
        return os.fstat(self._file.fileno()).st_size

    def finish(self) -> None:
        self._flush()
        with replacing(self.path) as temporary:
            os.replace(self.folder / "output", temporary)
        self.close(keep=False)

    def close(self, keep: bool) -> None:
        if not (keep or self._file.closed):
            shutil.rmtree(self.folder, ignore_errors=True)
        self._file.close()

    def _flush(self) -> None:
        data = memoryview(self._compress(bytes(self._waiting)) if self._waiting else b"")
        self._waiting.clear()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
