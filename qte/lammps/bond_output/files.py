"""The files that the fixes write, from rank 0."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from functools import partial

import numpy as np

from qte.errors import InputError
from qte.parallel.communicator import Communicator, Rows

_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=1),  # five times as fast as the default, and a third larger
    ".bz2": bz2.compress,
    ".xz": partial(lzma.compress, preset=1),
}
_OTHER_COMPRESSIONS = ".zst", ".lz4", ".lzma"


class OutputFile:
    """A file that is whole after every record. All ranks call its methods, and rank 0's text counts."""

    def __init__(
        self, comm: Communicator, name: str, *, expands_star: bool = False, may_compress: bool = False
    ) -> None:
        suffix = os.path.splitext(name)[1] if may_compress else ""
        if suffix in _OTHER_COMPRESSIONS:
            raise InputError(f"cannot compress {name}: let the name end in {', '.join(_COMPRESSORS)}")
        self.is_one_a_step = expands_star and "*" in name
        self._comm, self._compress = comm, _COMPRESSORS.get(suffix, bytes)
        self._folder, self._name = os.getcwd(), name  # the input may change the directory later
        if not self.is_one_a_step:
            self._store(name, "wb", b"")

    def write(self, step: int, text: bytes) -> None:
        if self.is_one_a_step:
            self._store(self._name.replace("*", str(step), 1), "wb", text)
        else:
            self._store(os.path.join(self._folder, self._name), "ab", text)

    def _store(self, path: str, mode: str, text: bytes) -> None:
        with self._comm.agree():
            if self._comm.rank == 0:
                try:
                    with open(path, mode) as file:
                        file.write(self._compress(text))
                except OSError as error:
                    raise InputError(f"cannot write {path}: {error.strerror}") from None


def gather_on_rank_0(comm: Communicator, rows: Rows) -> Rows:
    """The rows of all ranks in rank order; none on the other ranks."""
    return comm.deliver(rows, len(rows) * (np.arange(comm.size) == 0))
