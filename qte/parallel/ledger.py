"""The QTE+ ledger p_ij: where it is kept, and how it reaches the next layout."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from qte._kernels.clusters import CLUSTER_SIZE
from qte._kernels.entries import ENTRY, Keys
from qte._kernels.memory import aligned_zeros
from qte._types import Indices, Ints, Records
from qte.parallel.directory import Directory
from qte.parallel.layout import Layout
from qte.parallel.placement import Move

EXCHANGES = ("auto", "allgather", "migrate")
ALLGATHER_LIMIT = 256e6  # bytes a rank, for "auto"
SEGMENTS_PER_ROUND = 100_000  # entries travel in rounds, so that they take little memory


class Ledger:
    """Between rebuilds, one number for each place on the overlap's neighbour list.

    It travels as entries (tag i, tag j, image, p), the image being that of j as seen from i, between
    unwrapped positions. So a key does not change when atoms are wrapped, reordered or migrate.
    """

    def __init__(self, layout: Layout, neighbours: tuple[Ints, Indices], single: bool) -> None:
        self._layout, self._neighbours = layout, neighbours
        with layout.comm.agree():
            self.values = aligned_zeros(
                (len(neighbours[1]), CLUSTER_SIZE), np.float32 if single else np.float64
            )

    def inherit(self, old: "Ledger", move: Move, exchange: str) -> None:
        """Take over the entries whose pairs are still listed. The others have no overlap left."""
        comm, destinations = self._layout.comm, move.destinations()
        if exchange == "auto":
            size = comm.total(int(np.count_nonzero(old.values))) * ENTRY.itemsize
            exchange = "allgather" if size <= ALLGATHER_LIMIT else "migrate"
        staying, before = np.minimum(destinations, 0), comm.profile.counts.copy()
        rounds = 1 + int(comm.highest(len(old.values) // SEGMENTS_PER_ROUND))
        for rows in pairwise(n * old._layout.n_owned // rounds for n in range(rounds + 1)):
            if exchange == "allgather":
                entries = comm.allgather(old._packed(rows, staying, 1)[0])
            else:
                entries = comm.deliver(*old._packed(rows, destinations, comm.size))
            if move.flip is not None:
                to_new_basis = np.rint(np.linalg.inv(move.flip)).astype(np.int16)
                entries["image"][:, :3] = entries["image"][:, :3] @ to_new_basis
            self._keys.unpack(entries, self.values, self._layout.context.threads)
        for name in ("bytes", "messages"):
            comm.profile.counts[f"ledger_{name}"] += comm.profile.counts[name] - before[name]

    def entries(self) -> Records:
        """This rank's entries; no other rank has them too."""
        return self._packed((0, self._layout.n_owned), np.zeros(self._layout.n_sites, np.int64), 1)[0]

    def enter(self, entries: Records) -> None:
        """Take in entries that any rank may hold, as when a file is read."""
        comm, n = self._layout.comm, len(entries)
        tags, inverse = np.unique(np.concatenate([entries["i"], entries["j"]]), return_inverse=True)
        ranks = self._owners.look_up(tags)[inverse, 0]
        needed = ranks >= 0
        needed[n:] &= ranks[n:] != ranks[:n]
        rows = np.flatnonzero(needed)
        rows = rows[np.argsort(ranks[rows], kind="stable")]
        arrived = comm.deliver(entries[rows % max(n, 1)], np.bincount(ranks[rows], minlength=comm.size))
        self._keys.unpack(arrived, self.values, self._layout.context.threads)

    def _packed(self, rows: tuple[int, int], destinations: Ints, n_ranks: int) -> tuple[Records, Ints]:
        with self._layout.comm.agree():
            return self._keys.pack(self.values, *rows, destinations, n_ranks)

    @cached_property
    def _keys(self) -> Keys:
        layout = self._layout
        images = layout.site_images.astype(np.int16)
        return Keys(*self._neighbours, layout.site_tags, images, np.flatnonzero(layout.site_weights))

    @cached_property
    def _owners(self) -> Directory:
        layout = self._layout
        return Directory(layout.comm, layout.tags, np.full((layout.n_owned, 1), layout.comm.rank))
