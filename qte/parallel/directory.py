"""Finds atoms by tag without a table of all atoms: each rank keeps the directory of a share of the tags."""

import numpy as np

from qte._types import Ints
from qte.errors import InputError
from qte.parallel.communicator import Communicator
from qte.parallel.exchange import Exchange


def scrambled(tags: Ints) -> Ints:
    """53 pseudo-random bits per tag: the output function of SplitMix64 (Steele, Lea and Flood)."""
    z = tags.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((z ^ z >> np.uint64(31)) >> np.uint64(11)).astype(np.int64)


class Directory:
    """A row of integers for each tag, entered by any rank and readable by any other."""

    def __init__(self, comm: Communicator, tags: Ints, rows: Ints) -> None:
        self._comm = comm
        entered = self._to_keepers(tags).forward(np.column_stack([tags, rows]))
        entered = entered[np.argsort(entered[:, 0])]
        self._tags, self._rows = entered[:, 0].copy(), entered[:, 1:]
        repeated = self._tags[1:][np.diff(self._tags) == 0]
        if comm.any(len(repeated)):
            lowest = ~comm.max((~repeated).max(initial=np.iinfo(np.int64).min))
            hint = " (solve_local needs tags that are unique across ranks)" if comm.size > 1 else ""
            raise InputError(f"duplicate tags: several atoms have the tag {lowest}{hint}")

    def look_up(self, tags: Ints) -> Ints:
        """The rows of these tags, filled with −1 where a tag is unknown."""
        exchange = self._to_keepers(tags)
        asked = exchange.forward(tags)
        places = np.searchsorted(self._tags, asked)
        known = places < np.searchsorted(self._tags, asked, "right")
        answers = np.full((len(asked), self._rows.shape[1]), -1)
        answers[known] = self._rows[places[known]]
        return exchange.backward(answers, np.empty((len(tags), answers.shape[1]), np.int64))

    def _to_keepers(self, tags: Ints) -> Exchange:
        return Exchange(self._comm, scrambled(tags) % self._comm.size)
