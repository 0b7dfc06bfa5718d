"""qte's part of LAMMPS's restart files. docs/restart.md has the format.

It has two archives: qte's own restart file, and a table that tells which of LAMMPS's atoms has which key.
LAMMPS could store that table itself, but would then refuse create_atoms and change_box after read_restart.
Small archives lie inside LAMMPS's file. Large ones lie beside it, as LAMMPS would copy them to every rank.
"""

import io
import json
from contextlib import ExitStack

import numpy as np

from qte._run.archive import Archive, Location
from qte._types import Bools, Ints, Records
from qte.equations.model import Model
from qte.errors import InputError
from qte.lammps.compiled.host import Host
from qte.lammps.fix.identity import CHARGE, KEY, POSITION, START, Identity
from qte.lammps.fix.side_files import SideFile, Stamp
from qte.parallel.communicator import Communicator
from qte.parallel.directory import Directory, scramble

VERSION = 1
_ATOM = np.dtype(
    [("id", "i8"), ("place", "i8"), ("key", "i8"), ("start", "f8"), ("charge", "f8"), ("moved", "i8")]
)


def atom_table(host: Host, identity: Identity) -> Records:
    """A row for each atom of this rank that the fix knows."""
    columns = identity.columns
    table = [host.ids, _places(host, identity), identity.keys, columns[:, START], columns[:, CHARGE]]
    atoms = np.rec.fromarrays([*table, identity.find_moved()], _ATOM).view(np.ndarray)
    return atoms[~identity.newcomers(counts_set_charges=True)]


class Restored:
    """What read_restart has brought."""

    def __init__(self, host: Host, state: bytes, restart_path: str) -> None:
        line, _, inside = state.partition(b"\n")
        self._host, self.header = host, json.loads(line)
        if self.header["version"] != VERSION:
            raise InputError(
                f"qte's part of the restart file has format version {self.header['version']}; "
                f"this qte reads version {VERSION}"
            )
        with host.comm.agree():
            self.archives = dict(zip(self.header["parts"], self._locate(inside, restart_path), strict=True))

    @property
    def has_history(self) -> bool:
        return "history" in self.header["parts"]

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
        with ExitStack() as files:
            atoms = np.concatenate(
                [np.empty(0, _ATOM), *Archive(self.archives["atoms"], comm, files).blocks("atoms", _ATOM)]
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

    def _locate(self, inside: bytes, restart_path: str) -> list[Location]:
        """Where each part is."""
        header, stream = self.header, io.BytesIO(inside)
        if header["sizes"] is not None:
            return [io.BytesIO(stream.read(size)) for size in header["sizes"]]
        if not restart_path:
            raise InputError(
                "qte's history lies beside the restart file, whose name qte has not seen: "
                "call qte.lammps.load(lmp) before read_restart"
            )
        stamp = Stamp(header["step"], header["token"])
        return [SideFile(restart_path, part, stamp).find() for part in header["parts"]]


def _is_among(comm: Communicator, values: Ints, others: Ints) -> Bools:
    """Whether each value is among the `others` of any rank. Collective."""
    directory = Directory(comm, others.copy(), np.ones((len(others), 1), np.int64))
    return directory.look_up(values.copy())[:, 0] > 0


def _is_unique(comm: Communicator, values: Ints, ids: Ints) -> Bools:
    """Whether no other atom of any rank has the same value. A directory finds only one of those that do."""
    is_hidden = Directory(comm, values, ids[:, None].copy()).look_up(values)[:, 0] != ids
    return ~_is_among(comm, values, values[is_hidden])


def _places(host: Host, identity: Identity) -> Ints:
    """A hash of each atom's position and charge."""
    mixed = np.zeros(host.view.owned, np.int64)
    for values in *host.rows("x").T, identity.charges:
        mixed = scramble(np.bitwise_xor(mixed, np.ascontiguousarray(values).view(np.int64)))
    return mixed
