"""Finds atoms by tag without a table of all atoms: each rank keeps the directory of some of the tags."""

import numpy as np

from qte._types import Ints
from qte.errors import InputError
from qte.parallel.communicator import Communicator
from qte.parallel.exchange import Exchange


def scramble(tags: Ints) -> Ints:
    """53 pseudo-random bits per tag: the output function of SplitMix64 (Steele, Lea and Flood)."""
    z = tags.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((z ^ z >> np.uint64(31)) >> np.uint64(11)).astype(np.int64)


def require_unique(comm: Communicator, tags: Ints) -> None:
    """Raise on all ranks if two atoms, on any ranks, have the same tag. Collective."""
    kept = np.sort(_Keepers(comm, tags).send(tags))
    repeated = kept[1:][kept[1:] == kept[:-1]]
    if comm.any(len(repeated)):
        hint = " (solve_local needs tags that are unique across ranks)" if comm.size > 1 else ""
        lowest = comm.allgather(repeated[:1]).min()
        raise InputError(f"duplicate tags: several atoms have the tag {lowest}{hint}")


class Directory:
    """A row of integers for each of some unique tags, entered by any rank and readable by any other."""

    def __init__(self, comm: Communicator, tags: Ints, rows: Ints) -> None:
        self._comm, keepers = comm, _Keepers(comm, tags)
        kept = keepers.send(tags)
        order = kept.argsort()
        self._tags, self._rows = kept[order], keepers.send(rows)[order]

    def look_up(self, tags: Ints) -> Ints:
        """The rows of these tags, filled with −1 where a tag is unknown. Collective."""
        keepers = _Keepers(self._comm, tags)
        asked = keepers.send(tags)
        places = self._tags.searchsorted(asked)
        known = places < self._tags.searchsorted(asked, "right")
        answers = np.full((len(asked), self._rows.shape[1]), -1)
        answers[known] = self._rows[places[known]]
        return keepers.send_back(answers)


class _Keepers:
    """Takes a row for each tag to the tag's keeper, and back. A lone rank keeps all, and plans nothing."""

    def __init__(self, comm: Communicator, tags: Ints) -> None:
        self._count = len(tags)
        self._exchange = Exchange(comm, scramble(tags) % comm.size) if comm.size > 1 else None

    def send(self, rows: Ints) -> Ints:
        return self._exchange.forward(rows) if self._exchange else rows

    def send_back(self, rows: Ints) -> Ints:
        if self._exchange is None:
            return rows
        return self._exchange.backward(rows, np.empty((self._count, rows.shape[1]), np.int64))
