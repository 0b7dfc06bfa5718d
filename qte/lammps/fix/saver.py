"""Writes qte's part of LAMMPS's restart files, in the format of docs/restart.md.

Whatever can fail is done before LAMMPS empties its file, so that a failure leaves the last checkpoint whole.
"""

import io
import json
import os
import resource
import secrets
import shutil
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from qte._run import restart
from qte._run.archive import write_archive
from qte._run.run import Run
from qte.errors import QteError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.acceptance import Progress
from qte.lammps.fix.history import checksum_of
from qte.lammps.fix.identity import Identity
from qte.lammps.fix.restart_data import VERSION, atom_table
from qte.lammps.fix.side_files import SideFile, Stamp

MOST_BYTES_INSIDE = 2**26
_LEAST_BYTES_OF_AN_ATOM = 96  # in LAMMPS's own part, with a charge


class NotSavedError(QteError):
    """A restart file was given up before LAMMPS opened it."""


class Saver:
    """The restart files of one step. All ranks call its methods together, in their order here."""

    def __init__(self, host: Host, identity: Identity, run: Run) -> None:
        self._host, self._identity, self._run = host, identity, run
        comm, model = host.comm, run.settings.model
        self.stamp = Stamp(host.view.step, int(comm.broadcast(np.array([secrets.randbits(62)]))[0]))
        self._parts = ["atoms", "history"] if model.has_history and run.history else ["atoms"]
        self._n_atoms = int(comm.total(host.view.owned))
        self._is_inside = self._n_atoms * (10_000 if model.ledger_exchange else 200) <= MOST_BYTES_INSIDE
        self._inside: dict[str, bytes] = {}  # by part; empty but on the first rank
        self._drafts: dict[str, SideFile] = {}  # those that are whole, by the path that they are for
        self._atom_drafts: list[SideFile] = []

    def prepare(self, restart_paths: list[str]) -> None:
        """Write the archives for these files, into memory or as drafts. LAMMPS has not opened them yet."""
        comm = self._host.comm
        try:
            for part in self._parts if self._is_inside else ():
                self._inside[part] = self._write_in_memory(part)
            for path in restart_paths if not self._is_inside else ():
                self._write_drafts(path)
            size = sum(map(len, self._inside.values())) + _LEAST_BYTES_OF_AN_ATOM * self._n_atoms
            with comm.agree():
                for path in restart_paths if comm.rank == 0 else ():
                    _require_room(path.replace("*", str(self.stamp.step)), size)
        except QteError as error:
            for file in self._drafts.values() if comm.rank == 0 else ():
                file.discard_draft()
            names = " and ".join(restart_paths)
            raise NotSavedError(f"the restart file {names} is left as it was: {error}") from error

    def state(self, progress: Progress) -> bytes:
        """A line of JSON, and then the archives if they lie inside. Only the first rank's counts."""
        # LAMMPS may have wrapped the atoms since. If this fails, the prepared table still finds them.
        with suppress(QteError):
            if self._is_inside:
                self._inside["atoms"] = self._write_in_memory("atoms")
            for file in self._atom_drafts:
                self._write("atoms", file.draft)
        header = asdict(self.stamp) | {
            "version": VERSION,
            "parts": self._parts,
            "model": self._run.settings.model.names[0],
            "highest_key": self._identity.highest_key,
            "background": self._identity.background,
            "checksum": checksum_of(self._run),
            "progress": asdict(progress),
            "sizes": list(map(len, self._inside.values())) if self._is_inside else None,
        }
        return b"".join([json.dumps(header).encode(), b"\n", *self._inside.values()])

    def put_beside(self, restart_path: str) -> None:
        """Put the drafts in place. LAMMPS has closed this file."""
        if self._is_inside:
            return
        self._write_drafts(restart_path)  # if its name was not foreseen
        files, self._atom_drafts = self._side_files(restart_path).values(), []
        with self._host.comm.agree():
            for file in files if self._host.comm.rank == 0 else ():
                file.put_in_place()
        for file in files:
            del self._drafts[file.path]

    def _side_files(self, restart_path: str) -> dict[str, SideFile]:
        return {part: SideFile(restart_path, part, self.stamp) for part in self._parts}

    def _write_drafts(self, restart_path: str) -> None:
        comm = self._host.comm
        for part, file in self._side_files(restart_path).items():
            if file.path in self._drafts:
                continue
            self._drafts[file.path] = file
            with comm.agree():
                if comm.rank == 0:
                    file.make_folder()
            self._write(part, file.draft)
            self._atom_drafts += [file] if part == "atoms" else []

    def _write_in_memory(self, part: str) -> bytes:
        self._write(part, buffer := io.BytesIO())
        return buffer.getvalue()

    def _write(self, part: str, target: Path | io.BytesIO) -> None:
        run, comment = self._run, self.stamp.encode()
        if part == "atoms":
            write_archive(
                target, self._host.comm, {}, {"atoms": [atom_table(self._host, self._identity)]}, comment
            )
        else:
            restart.save(target, run.comm, run.settings, run.history, comment)


def _require_room(path: str, size: int) -> None:
    """Refuse a file of at least `size` bytes that is certain not to fit."""
    folder = os.path.dirname(os.path.realpath(path))
    if "%" in path or not os.path.isdir(folder) or (os.path.exists(path) and not os.path.isfile(path)):
        return  # several files, LAMMPS's own error, or a device
    disk, limit = shutil.disk_usage(folder), resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    room = disk.free + (os.path.getsize(path) if os.path.exists(path) else 0)
    if (disk.total and size > room) or 0 <= limit < size:
        raise QteError(f"there is no room for its {size:,} bytes")
