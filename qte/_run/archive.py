"""A ZIP file of one JSON header and tables in blocks, so that no rank ever holds a whole table."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any

import numpy as np

from qte._atomic import replacing
from qte._types import Records
from qte.errors import InputError, QteError
from qte.parallel.communicator import Communicator

HEADER = "header.json"
BLOCK_BYTES = 2**24

Location = str | os.PathLike[str] | io.BytesIO  # a file, or memory


def write_archive(
    path: Location,
    comm: Communicator,
    header: dict[str, Any],
    tables: Mapping[str, Iterable[Records]],
    comment: bytes = b"",
) -> None:
    """Every rank passes its rows of each table, in equally many pieces. Rank 0 writes a block at a time."""

    @contextmanager
    def writing() -> Iterator[None]:
        with comm.agree():
            try:
                yield
            except OSError as error:
                raise QteError(f"cannot write {_name_of(path)}: {error.strerror or error}") from error

    blocks = dict.fromkeys(tables, 0)
    with ExitStack() as files:
        with writing():
            if comm.rank == 0:
                draft = path if isinstance(path, io.BytesIO) else files.enter_context(replacing(path))
                archive = zipfile.ZipFile(draft, "w")
                archive.comment = comment
                files.push(lambda failed, *_: _close(archive, quietly=failed is not None))
        for name, pieces in tables.items():
            for block in chain.from_iterable(_blocks_on_root(comm, rows) for rows in pieces):
                with writing():
                    if comm.rank == 0:
                        with archive.open(f"{name}/{blocks[name]}.npy", "w") as member:
                            np.lib.format.write_array(member, block, allow_pickle=False)
                blocks[name] += 1
        with writing():
            if comm.rank == 0:
                archive.writestr(HEADER, json.dumps(header | {"blocks": blocks}, indent=1))
                files.close()


def _name_of(path: Location) -> str:
    return "qte's part of the restart file" if isinstance(path, io.BytesIO) else os.fspath(path)


def _close(archive: zipfile.ZipFile, quietly: bool) -> None:
    """After a failure that all ranks have agreed on, a second one must not take its place on rank 0."""
    try:
        archive.close()
    except OSError:
        if not quietly:
            raise


def _blocks_on_root(comm: Communicator, rows: Records) -> Iterator[Records]:
    """Yields once per block on every rank; only rank 0 gets the rows."""
    limit = BLOCK_BYTES // rows.itemsize
    for rank, count in enumerate(comm.allgather(np.array([len(rows)]))):
        for first in range(0, count, limit):
            block = np.empty(min(limit, count - first) if comm.rank == 0 else 0, rows.dtype)
            outgoing = {0: rows[first : first + limit]} if comm.rank == rank else {}
            comm.swap(outgoing, {rank: block} if comm.rank == 0 else {})
            yield block


class Archive:
    """Reads what `write_archive` wrote. The ranks divide the blocks, and fail together."""

    def __init__(self, path: Location, comm: Communicator, files: ExitStack) -> None:
        self._comm = comm
        with comm.agree():
            if not isinstance(path, str | os.PathLike | io.BytesIO):
                raise InputError(f"expected the path of a restart file, not {path!r}")
        self.path = _name_of(path)
        with self.reading():
            self._zip = files.enter_context(zipfile.ZipFile(path))
            self.header = json.loads(self._zip.read(HEADER))
        if comm.find_differences(file=[member.CRC for member in self._zip.infolist()]):
            raise InputError("the ranks opened different restart files")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Local work on the file's content, where any failure means that the file is not one of ours."""
        with self._comm.agree():
            try:
                yield
            except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
                raise InputError(f"cannot read {self.path}: {error.strerror}") from None
            except QteError as error:
                raise InputError(f"cannot load {self.path}: {error}") from error
            except _DAMAGE as error:
                raise InputError(
                    f"{self.path} is truncated, damaged or not a qte restart file ({error!r})"
                ) from error

    def blocks(self, name: str, dtype: np.dtype[np.void]) -> Iterator[Records]:
        """This rank's blocks of a table, then empty ones until all ranks have had theirs."""
        with self.reading():
            rounds = range(0, self.header["blocks"][name], self._comm.size)
        for first in rounds:
            block, number = np.empty(0, dtype), first + self._comm.rank
            with self.reading():
                if number < rounds.stop:
                    # Reading a member whole verifies its checksum.
                    stored = np.load(io.BytesIO(self._zip.read(f"{name}/{number}.npy")), allow_pickle=False)
                    if stored.ndim != 1 or stored.dtype.newbyteorder("=") != dtype:
                        raise ValueError(f"{name} has the columns {stored.dtype}")
                    block = stored.astype(dtype)
            yield block


_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)
