"""The QTE+ ledger p_ij: where it is kept, and how it reaches the next layout."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qte._kernels.clusters import CLUSTER_SIZE
from qte._kernels.entries import Finder, Keys
from qte._kernels.memory import aligned_zeros
from qte._types import Floats, Indices, Ints, Records
from qte.parallel.directory import Directory
from qte.parallel.layout import Layout
from qte.parallel.placement import Move

EXCHANGES = ("auto", "allgather", "migrate")
SEGMENTS_PER_ROUND = 30_000  # entries travel in rounds, so that they take little memory
RETIRE_FROM = 500_000  # segments on a rank; a smaller ledger is simply kept beside its heir


class Ledger:
    """A number for each place on the overlap's neighbour list. Its methods are collective.

    Between ranks and into files it travels as entries (tag i, tag j, image, p), the image being that of j as
    seen from i, between unwrapped positions. So a key does not change when atoms are wrapped, reordered or
    migrate.

    A large ledger whose heir has all its entries gives up its memory. Should the step that made the heir
    fail or be a trial, `revive` takes the entries back.
    """

    def __init__(self, layout: Layout, cutoff: float, float32_storage: bool) -> None:
        self._layout, self._cutoff, self._comm = layout, cutoff, layout.comm
        self._type = np.float32 if float32_storage else np.float64
        self._heir: Ledger | None = None
        self._allocate()

    def inherit(self, old: "Ledger", move: Move, exchange: str) -> None:
        """Take over the entries whose pairs are still listed. The others have no overlap left."""
        comm, destinations, before = self._comm, move.destinations(), self._comm.profile.counts.copy()
        keys, finder = old._keys(move.flip), self._finder()
        with comm.agree():
            homeless, left = finder.carry(keys, old.values, destinations, self.values)
        if comm.size > 1:
            for entries, ends in old._pack(keys, left):
                ranks = destinations[ends]
                is_kept = ranks.min(axis=1) >= 0
                entries, ranks = entries[is_kept], ranks[is_kept]
                arrived = comm.allgather(entries) if exchange == "allgather" else self._send(entries, ranks)
                homeless -= finder.unpack(arrived, self.values)
        for name in ("bytes", "messages"):
            comm.profile.counts[f"ledger_{name}"] += comm.profile.counts[name] - before[name]
        is_large = comm.highest(len(old.values)) >= RETIRE_FROM
        if is_large and move.flip is None and self._type is old._type and not comm.total(homeless):
            old._heir, old.values = self, old.values[:0].copy()

    def revive(self) -> None:
        """Make `values` usable, whatever has inherited them."""
        if (heir := self._heir) is not None:
            self._allocate()
            keys, all_stay = heir._keys(), np.zeros(heir._layout.n_sites, np.int64)
            with self._comm.agree():
                _, left = self._finder().carry(keys, heir.values, all_stay, self.values)
            self.enter(entries for entries, _ in heir._pack(keys, left))
            self._heir = None

    def entries(self) -> Iterator[Records]:
        """This rank's entries, in as many blocks as on every rank. No other rank has them too."""
        self.revive()
        return (entries for entries, _ in self._pack(self._keys()))

    def enter(self, blocks: Iterable[Records]) -> None:
        """Take in entries that any rank may hold, as when a file is read."""
        comm, layout, finder = self._comm, self._layout, self._finder()
        owners = Directory(comm, layout.tags, np.full((layout.n_owned, 1), comm.rank))
        for entries in blocks:
            if comm.size > 1:
                tags, inverse = np.unique(np.concatenate([entries["i"], entries["j"]]), return_inverse=True)
                entries = self._send(entries, owners.look_up(tags)[inverse, 0].reshape(2, -1).T)
            finder.unpack(entries, self.values)

    def _send(self, entries: Records, ranks: Ints) -> Records:
        """Send each entry to both its atoms' `ranks` [entry, end], as either may list the pair."""
        is_needed = ranks >= 0
        is_needed[:, 1] &= ranks[:, 1] != ranks[:, 0]
        rows, receivers = np.nonzero(is_needed)[0], ranks[is_needed]
        counts = np.bincount(receivers, minlength=self._comm.size)
        return self._comm.deliver(entries[rows[np.argsort(receivers, kind="stable")]], counts)

    def _pack(self, keys: Keys, chosen: NDArray[np.uint8] | None = None) -> Iterator[tuple[Records, Ints]]:
        """The results of `Keys.pack`, in as many rounds as on every rank."""
        offsets = self._neighbours[0]
        counted = offsets if chosen is None else np.searchsorted(np.flatnonzero(chosen), offsets)
        rounds = 1 + int(self._comm.highest(counted[-1] // SEGMENTS_PER_ROUND))
        firsts = np.searchsorted(counted[:-1], SEGMENTS_PER_ROUND * np.arange(rounds))
        for first, last in pairwise([*firsts, self._layout.n_owned]):
            with self._comm.agree():
                packed = keys.pack(self.values, first, last, chosen)
            yield packed

    @property
    def _neighbours(self) -> tuple[Ints, Indices]:
        return self._layout.neighbours(self._cutoff)

    def _allocate(self) -> None:
        with self._comm.agree():
            self.values = aligned_zeros((len(self._neighbours[1]), CLUSTER_SIZE), self._type)

    def _keys(self, flip: Floats | None = None) -> Keys:
        """The keys of the list. With a flip, their images are in the basis of the flipped cell."""
        images = self._layout.site_images.astype(np.int16)
        if flip is not None:
            images[:, :3] = images[:, :3] @ np.rint(np.linalg.inv(flip)).astype(np.int16)
        return Keys(*self._neighbours, self._layout.site_tags, images)

    def _finder(self) -> Finder:
        return Finder(self._keys(), np.flatnonzero(self._layout.site_weights), self._layout.context.threads)
