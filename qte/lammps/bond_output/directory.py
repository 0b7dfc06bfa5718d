"""Finds atoms by their IDs, on this rank or on another."""

import numpy as np

from qte._types import Ints
from qte.parallel.communicator import Communicator

_LONGEST_TABLE = 2**26  # of places by ID; higher IDs are searched for, which is ten times slower


def places_of(wanted: Ints, ids: Ints) -> Ints:
    """The place of each wanted ID among `ids`, or −1."""
    highest = max(ids.max(initial=0), wanted.max(initial=0))
    if highest < _LONGEST_TABLE:
        table = np.zeros(highest + 1, np.int32)  # only the pages that are written take memory
        table[ids] = np.arange(1, len(ids) + 1)
        return table[wanted].astype(np.int64) - 1
    order = np.argsort(ids)
    found = np.append(order, -1)[np.searchsorted(ids[order], wanted)]
    return np.where(np.append(ids, -1)[found] == wanted, found, -1)


def fetch(comm: Communicator, wanted: Ints, ids: Ints, values: Ints) -> Ints:
    """The value of each wanted ID, from whichever rank has it among its `ids`; 0 if none has.

    All ranks call this together. Only what a rank lacks travels.
    """
    places = places_of(wanted, ids)
    found = np.append(values, 0)[places]
    if comm.size > 1:
        is_foreign = places < 0
        asked = places_of(np.unique(comm.allgather(wanted[is_foreign])), ids)
        answers = comm.allgather(np.column_stack([ids, values])[asked[asked >= 0]])
        found[is_foreign] = np.append(answers[:, 1], 0)[places_of(wanted[is_foreign], answers[:, 0])]
    return found
