"""Settings and history in one file, independent of the ranks that wrote it. Format: docs/restart.md."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from qte._kernels.entries import ENTRY
from qte._run.archive import Archive, Location, write_archive
from qte._run.checks import validate_atoms
from qte._run.history import History, begin_history
from qte._run.settings import Settings, arguments_from
from qte._types import Records
from qte.equations.memory import Memory
from qte.errors import InputError
from qte.parallel.communicator import Communicator
from qte.parallel.layout import Context
from qte.parameters.kinds import names_of
from qte.system import System

FORMAT = "qte restart"
VERSIONS = 1, 2  # 2 adds the force field, which a reader of version 1 would drop in silence


def save(
    path: Location, comm: Communicator, settings: Settings, history: History | None, comment: bytes = b""
) -> None:
    header = {
        "format": FORMAT,
        "version": 2 if settings.force_field else 1,
        "settings": json.loads(settings.to_json()),
        "history": None,
    }
    tables: dict[str, Iterable[Records]] = {}
    if history:
        layout, lattice = history.placement.layout, history.placement.batch.lattice
        shapes = {name: values.shape[1:] for name, values in history.memory.columns.items()}
        header["history"] = {"cell": lattice.cell.tolist(), "pbc": lattice.pbc.tolist(), "memory": shapes}
        columns = [layout.tags, layout.numbers, history.placement.positions, *history.memory.columns.values()]
        tables["atoms"] = [np.rec.fromarrays(columns, _atom_type(shapes)).view(np.ndarray)]
        if history.ledger:
            tables["ledger"] = history.ledger.entries()
    write_archive(path, comm, header, tables, comment)


@contextmanager
def open_saved(path: Location, comm: Communicator) -> Iterator["SavedRun"]:
    with ExitStack() as files:
        yield SavedRun(Archive(path, comm, files))


def stored_settings(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Settings]:
    """A file's settings as it spells them, and as this version reads them. One process does this alone."""
    with open_saved(path, Communicator()) as saved:
        return saved.spelling, Settings(**saved.arguments)


class SavedRun:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        with archive.reading():
            if archive.header["format"] != FORMAT:
                raise ValueError(f"its format is {archive.header['format']!r}")
            if archive.header["version"] not in VERSIONS:
                raise InputError(
                    f"it has format version {archive.header['version']!r}; this qte reads versions 1 and 2"
                )
            self.spelling = archive.header["settings"]
            self.arguments = vars(Settings.from_arguments(**arguments_from(self.spelling)))
            self._stored = archive.header["history"]

    def history(self, settings: Settings, context: Context) -> History | None:
        archive, stored = self._archive, self._stored
        if stored is None:
            return None
        with archive.reading():
            atom_type = _atom_type(stored["memory"])
        atoms: Records = np.concatenate([np.empty(0, atom_type), *archive.blocks("atoms", atom_type)])
        with archive.reading():
            numbers, inverse = np.unique(atoms["number"], return_inverse=True)
            if numbers.min(initial=0) < 0:
                raise ValueError(f"it has the atomic number {numbers[0]}")
            kinds = np.array(names_of(numbers, settings.parameters), str)[inverse]
            system = System(kinds, atoms["position"], stored["cell"], stored["pbc"], tags=atoms["tag"])
            batch = validate_atoms(system, settings.parameters)
            memory = Memory(**{name: atoms[name].copy() for name in stored["memory"]})

        history = begin_history(settings, context, batch)
        if history.ledger:
            history.ledger.enter(archive.blocks("ledger", ENTRY))
        return history._replace(memory=memory.map(history.placement.send_to_owners))


def _atom_type(memory: dict[str, Any]) -> np.dtype[np.void]:
    common = [("tag", "i8", ()), ("number", "i8", ()), ("position", "f8", (3,))]
    return np.dtype(common + [(name, "f8", tuple(shape)) for name, shape in memory.items()])
