"""qte's part of LAMMPS's restart files. docs/lammps.md has the format.

It has two archives: qte's own restart file, and a table that tells which of LAMMPS's atoms has which key.
LAMMPS could store that table itself, but would then refuse create_atoms and change_box after read_restart.
Small archives lie inside LAMMPS's file. Large ones lie beside it, as LAMMPS would copy them to every rank.
"""

import json
import os
import secrets
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from qte._run import restart
from qte._run.archive import Archive, write_archive
from qte._run.run import Run
from qte._types import Bools, Ints
from qte.equations.model import Model
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.acceptance import Progress
from qte.lammps.fix.history import checksum_of
from qte.lammps.fix.identity import CHARGE, KEY, POSITION, START, Identity
from qte.parallel.communicator import Communicator
from qte.parallel.directory import Directory, scrambled

VERSION = 1
MOST_BYTES_INSIDE = 2**26
_ENDINGS = {"atoms": ".qte-atoms", "history": ".qte"}
_ATOM = np.dtype(
    [("id", "i8"), ("place", "i8"), ("key", "i8"), ("start", "f8"), ("charge", "f8"), ("moved", "i8")]
)


class Saver:
    """One write_restart: first `state`, and once the file has a name `save_beside`."""

    def __init__(self, host: Host, identity: Identity, run: Run, progress: Progress) -> None:
        self._host, self._identity, self._run = host, identity, run
        comm, model = host.comm, run.settings.model
        self._parts = list(_ENDINGS) if model.has_history and run.history else ["atoms"]
        size = comm.total(host.view.owned) * (10_000 if model.ledger_exchange else 200)
        self._is_inside = size <= MOST_BYTES_INSIDE
        token = int(comm.broadcast(np.array([secrets.randbits(62)]))[0])
        self._stamp: dict[str, Any] = {"step": host.view.step, "token": token}
        self._header: dict[str, Any] = self._stamp | {
            "version": VERSION,
            "parts": self._parts,
            "model": model.names[0],
            "highest_key": identity.highest_key,
            "background": identity.background,
            "checksum": checksum_of(run),
            "progress": asdict(progress),
        }

    def state(self) -> bytes:
        """A line of JSON, and then the archives if they lie inside. Only the first rank's counts."""
        archives = []
        if self._is_inside:
            with tempfile.TemporaryDirectory() as folder:
                paths = self._write(os.path.join(folder, "state"))
                archives = [Path(path).read_bytes() for path in paths if self._host.comm.rank == 0]
        header = self._header | {"sizes": [len(archive) for archive in archives] if self._is_inside else None}
        return b"".join([json.dumps(header).encode(), b"\n", *archives])

    def save_beside(self, restart_path: str) -> None:
        if not self._is_inside:
            self._write(_stem(restart_path, self._host.view.step))

    def _write(self, stem: str) -> list[str]:
        comm, paths = self._host.comm, [stem + _ENDINGS[part] for part in self._parts]
        columns, identity = self._identity.columns, self._identity
        table = [
            self._host.ids,
            _places(self._host, identity),
            identity.keys,
            columns[:, START],
            columns[:, CHARGE],
        ]
        atoms = np.rec.fromarrays([*table, identity.moved()], _ATOM).view(np.ndarray)
        write_archive(paths[0], comm, {}, {"atoms": [atoms[~identity.newcomers(counts_set_charges=True)]]})
        if "history" in self._parts:
            restart.save(paths[1], self._run.comm, self._run.settings, self._run.history)
        with comm.agree():
            for path in paths if comm.rank == 0 else ():
                with zipfile.ZipFile(path, "a") as archive:
                    archive.comment = json.dumps(self._stamp).encode()
        return paths


class Restored:
    """What read_restart has brought."""

    def __init__(self, host: Host, state: bytes, restart_path: str) -> None:
        line, _, self._archives = state.partition(b"\n")
        self._host, self.header, self._restart_path = host, json.loads(line), restart_path
        if self.header["version"] != VERSION:
            raise InputError(
                f"qte's part of the restart file has format version {self.header['version']}; "
                f"this qte reads version {VERSION}"
            )
        for part in self.header["parts"] if self.header["sizes"] is None else ():
            with host.comm.agree():
                self._require_stamp(self._beside(part))

    @property
    def has_history(self) -> bool:
        return "history" in self.header["parts"]

    @contextmanager
    def path_of(self, part: str) -> Iterator[str]:
        sizes, place = self.header["sizes"], self.header["parts"].index(part)
        if sizes is None:
            yield self._beside(part)
            return
        with tempfile.NamedTemporaryFile(suffix=_ENDINGS[part]) as file:
            file.write(self._archives[sum(sizes[:place]) : sum(sizes[: place + 1])])
            file.flush()
            yield file.name

    def take_up(self, identity: Identity, model: Model) -> str | None:
        """Give the atoms their keys and starting charges back, or say why the run cannot go on."""
        if self.header["model"] != model.names[0] and (model.has_history or self.has_history):
            return f"the restart file holds a run of {self.header['model']}"
        found = self._recognise(identity)
        known, strangers = self._host.comm.sum([found.sum(), (~found & (identity.charges != 0)).sum()])
        if strangers >= max(known, 1):
            identity.columns[:] = 0
            return "most atoms are not those of the restart file's history, or have other charges"
        identity.highest_key, identity.background = self.header["highest_key"], self.header["background"]
        return None

    def _recognise(self, identity: Identity) -> Bools:
        """Fill the columns of the atoms that are found, and tell which those are.

        Since read_restart, atoms may have been renumbered or moved. So they are found by their place and
        charge, or else by their ID and charge, or else by a charge that no other atom has.
        """
        host, comm = self._host, self._host.comm
        with self.path_of("atoms") as path, ExitStack() as files:
            atoms = np.concatenate(
                [np.empty(0, _ATOM), *Archive(path, host.comm, files).blocks("atoms", _ATOM)]
            )
        rows = atoms.view(np.int64).reshape(-1, _ATOM.itemsize // 8)
        ids, charge_bits = host.ids.astype(np.int64), identity.charges.copy().view(np.int64)
        stored_bits = atoms["charge"].copy().view(np.int64)
        is_telling = _is_unique(comm, stored_bits, atoms["id"]) & (atoms["charge"] != 0)
        clues: list[tuple[Directory, Ints, Bools | bool]] = [
            (Directory(comm, atoms["place"].copy(), rows), _places(host, identity), True),
            (Directory(comm, atoms["id"].copy(), rows), ids, True),
            (
                Directory(comm, stored_bits[is_telling], rows[is_telling]),
                charge_bits,
                _is_unique(comm, charge_bits, ids),
            ),
        ]
        stored, found = np.zeros(len(ids), _ATOM), np.zeros(len(ids), bool)
        for directory, clue, may_ask in clues:
            match = np.ascontiguousarray(directory.look_up(clue)).view(_ATOM).ravel()
            # An atom that was renumbered keeps its key. Another that now has its ID must not take that too.
            is_taken = _is_among(comm, match["key"], stored["key"][found])
            fits = ~found & ~is_taken & may_ask & (match["id"] > 0) & (match["charge"] == identity.charges)
            stored[fits], found = match[fits], found | fits

        columns = identity.columns
        for column, name in (KEY, "key"), (START, "start"), (CHARGE, "charge"):
            columns[found, column] = stored[name][found]
        # LAMMPS may have wrapped an atom into the box, which is no move. Other moves since are not known.
        columns[found, POSITION] = (host.rows("x") + stored["moved"][:, None])[found]
        return found

    def _beside(self, part: str) -> str:
        if not self._restart_path:
            raise InputError(
                "qte's history lies beside the restart file, whose name qte has not seen: "
                "call qte.lammps.load(lmp) before read_restart"
            )
        return _stem(self._restart_path, self.header["step"]) + _ENDINGS[part]

    def _require_stamp(self, path: str) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                stamp = json.loads(archive.comment)
        except FileNotFoundError:
            raise InputError(f"{path} is missing: it holds qte's history for this restart file") from None
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot read qte's history from {path}: {error}") from None
        if stamp["token"] != self.header["token"]:
            other = "another run" if stamp["step"] == self.header["step"] else f"step {stamp['step']}"
            raise InputError(
                f"the history in {path} belongs to {other}, but the restart file is of step "
                f"{self.header['step']}"
            )


def _is_among(comm: Communicator, values: Ints, others: Ints) -> Bools:
    """Among the `others` of any rank."""
    directory = Directory(comm, others.copy(), np.ones((len(others), 1), np.int64))
    return directory.look_up(values.copy())[:, 0] > 0


def _is_unique(comm: Communicator, values: Ints, ids: Ints) -> Bools:
    """Whether no other atom of any rank has the same value. A directory finds only one of those that do."""
    is_hidden = Directory(comm, values, ids[:, None].copy()).look_up(values)[:, 0] != ids
    return ~_is_among(comm, values, values[is_hidden])


def _stem(restart_path: str, step: int) -> str:
    """Without LAMMPS's wildcards, for the step and for the parts of one restart."""
    folder, name = os.path.split(restart_path)
    return os.path.join(folder, name.replace("*", str(step)).replace("%", "base"))


def _places(host: Host, identity: Identity) -> Ints:
    """A hash of each atom's position and charge."""
    mixed = np.zeros(host.view.owned, np.int64)
    for values in *host.rows("x").T, identity.charges:
        mixed = scrambled(np.bitwise_xor(mixed, np.ascontiguousarray(values).view(np.int64)))
    return mixed
