"""Takes the caller's atoms to their owners, rebuilding the layout when it must."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qte._types import Floats, Ints
from qte.geometry.lattice import Lattice
from qte.geometry.mirror import on_plane
from qte.parallel.batch import Batch
from qte.parallel.communicator import Rows
from qte.parallel.directory import Directory, require_unique
from qte.parallel.exchange import Exchange
from qte.parallel.layout import Context, Layout

CutoffFor = Callable[[Ints], float]  # of the elements present
FAST = 5.0  # a fast atom has moved this many times the root mean square of all shifts
EXTRA_SKIN = 2.0  # of a fast atom, in skins


@dataclass(slots=True)
class Placement:
    """One geometry on a layout."""

    layout: Layout
    batch: Batch  # as the caller gave it
    exchange: Exchange  # from the batch to the owned atoms
    positions: Floats  # of the owned atoms, continuous from frame to frame however the caller wraps
    unwrapped: Floats  # the same, of the batch's atoms
    anchors: Floats  # where those were when the layout was built
    extra_skins: Floats  # and how far they may move from there before they use the skin

    def follow(self, batch: Batch) -> Floats | None:
        """The unwrapped positions, if this rank passes the same atoms and none has moved by half the skin.

        That is the usual step, and a rank can tell it without communication.
        """
        layout, lattice, last = self.layout, batch.lattice, self.batch
        if batch.atom_signature != last.atom_signature or lattice.flip_from(last.lattice) is not None:
            return None
        mirror, positions = (
            layout.context.mirror,
            lattice.unwrap(batch.positions, self.unwrapped, last.lattice),
        )
        if mirror and not np.array_equal(on_plane(mirror, positions), on_plane(mirror, self.anchors)):
            return None
        drift, _ = lattice.drifts(positions, self.anchors, self.extra_skins, layout.lattice, layout.reach)
        return positions if 2 * drift <= layout.context.skin else None

    def send_to_owners(self, values: Rows) -> Rows:
        """Values of the batch's atoms, for the owned atoms. Collective."""
        return self.exchange.forward(values)

    def send_to_caller(self, values: Rows) -> Rows:
        """Values of the owned atoms, for the atoms of the batch. Collective."""
        out: Any = np.empty((len(self.batch.tags), *values.shape[1:]), values.dtype)
        return self.exchange.backward(values, out)


@dataclass(frozen=True)
class Move:
    """Carries history from an old layout to a new one, by way of the caller's batch."""

    old: Layout
    new: Layout
    link: Exchange  # from the batch's known atoms to their old owners
    flip: Floats | None
    arrivals: int  # atoms that are new, on all ranks
    transmuted: int  # those of them whose tag was another element's

    def carry(self, values: Floats) -> Floats:
        """Per-atom values of the old layout on the new one, NaN for new atoms. Collective."""
        blank = np.full((len(self.new.owners), *values.shape[1:]), np.nan)
        return self.new.batch_exchange.forward(self.link.backward(values, blank))

    def destinations(self) -> Ints:
        """The new owner of each old site's atom, −1 if it has gone. Collective."""
        return self.old.spread(self.link.forward(self.new.owners, np.full(self.old.n_owned, -1)))


def first_placement(context: Context, batch: Batch, cutoff_for: CutoffFor) -> Placement:
    """The batch on a new layout. Collective."""
    require_unique(context.comm, batch.tags)
    return _rebuild(context, batch, batch.positions, cutoff_for, None, None)


def next_placement(last: Placement, batch: Batch, cutoff_for: CutoffFor) -> tuple[Placement, Move | None]:
    """The batch on the last layout if that still holds, or else on a new one with its `Move`. Collective."""
    old, lattice, last_lattice = last.layout, batch.lattice, last.batch.lattice
    if batch.unwrapped is not None:
        positions = last.exchange.forward(batch.unwrapped)
        return Placement(
            old, batch, last.exchange, positions, batch.unwrapped, last.anchors, last.extra_skins
        ), None

    link, (arrivals, departures, transmuted) = _link(last, batch)
    flip = lattice.flip_from(last_lattice)
    if flip is not None:
        last_lattice = Lattice(flip @ last_lattice.vectors, last_lattice.pbc)
    elif not arrivals and not departures:
        positions = lattice.unwrap(link.forward(batch.positions), last.positions, last_lattice)
        if old.holds(positions, lattice):
            unwrapped, anchors = (
                link.backward(x, batch.positions.copy()) for x in (positions, old.positions)
            )
            extra_skins = link.backward(old.extra_skins, np.zeros(len(batch.tags)))
            return Placement(old, batch, link, positions, unwrapped, anchors, extra_skins), None

    last_positions = link.backward(last.positions, np.full_like(batch.positions, np.nan))
    positions = lattice.unwrap(batch.positions, last_positions, last_lattice)
    np.copyto(positions, batch.positions, where=np.isnan(positions))  # new atoms
    anchors = link.backward(old.positions, np.full_like(positions, np.nan))
    placement = _rebuild(
        old.context,
        batch,
        positions,
        cutoff_for,
        _choose_extra_skins(old.context, positions - anchors),
        old.grid.shape,
    )
    return placement, Move(old, placement.layout, link, flip, arrivals, transmuted)


def rebuild_in(context: Context, last: Placement, cutoff_for: CutoffFor) -> tuple[Placement, Move]:
    """The same geometry on a new layout, for another context or cutoff. Collective."""
    placement = _rebuild(context, last.batch, last.unwrapped, cutoff_for, None, last.layout.grid.shape)
    return placement, Move(last.layout, placement.layout, last.exchange, None, 0, 0)


def _rebuild(
    context: Context,
    batch: Batch,
    positions: Floats,
    cutoff_for: CutoffFor,
    extra_skins: Floats | None,
    last_shape: tuple[int, ...] | None,
) -> Placement:
    with context.comm.profile.phase("rebuild"):
        present = np.bincount(batch.numbers).nonzero()[0]
        elements = np.bincount(context.comm.allgather(present)).nonzero()[0]
        unwrapped = replace(batch, positions=positions)
        cutoff = max(cutoff_for(elements), context.least_cutoff)
        layout = Layout(context, unwrapped, elements, cutoff, extra_skins, last_shape)
    context.comm.profile.counts["rebuilds"] += 1
    extra_skins = np.zeros(len(positions)) if extra_skins is None else extra_skins
    return Placement(
        layout, batch, layout.batch_exchange, layout.positions, positions, positions, extra_skins
    )


def _choose_extra_skins(context: Context, shifts: Floats) -> Floats | None:
    """Extra skins in Å for the few atoms that are new (NaN) or have outrun the rest; None if there are none.

    Longer rows for a projectile and its recoils cost less than the rebuilds that they would force on all.
    """
    squares = np.einsum("na,na->n", shifts, shifts)
    is_new = np.isnan(squares)
    total, n_new, count = context.comm.sum([squares[~is_new].sum(), is_new.sum(), len(squares)])
    is_fast = is_new | (squares > max(FAST**2 * total / count, (context.skin / 10) ** 2))
    if n_new > count / FAST**2 or not context.comm.any(is_fast.any()):
        return None
    return is_fast * (EXTRA_SKIN * context.skin)


def _link(last: Placement, batch: Batch) -> tuple[Exchange, list[int]]:
    """The exchange from the batch to the last owners, and how many atoms came, went and changed element."""
    old, comm = last.layout, last.layout.comm
    if not comm.any(batch.atom_signature != last.batch.atom_signature):
        return last.exchange, [0, 0, 0]

    require_unique(comm, batch.tags)
    whereabouts = np.empty((old.n_owned, 3), np.int64)
    whereabouts[:, 0], whereabouts[:, 1], whereabouts[:, 2] = comm.rank, np.arange(old.n_owned), old.numbers
    ranks, rows, numbers = Directory(comm, old.tags, whereabouts).look_up(batch.tags).T
    known = (numbers == batch.numbers).nonzero()[0]
    link = Exchange(comm, ranks[known], known)
    link.targets[:] = link.forward(rows.copy())
    counts = np.array([len(batch.tags), old.n_owned, np.count_nonzero(ranks >= 0)]) - len(known)
    return link, comm.sum(counts).tolist()
