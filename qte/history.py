"""What an Equilibrator carries from call to call, and how it is brought to a new geometry.

Nothing here changes an existing `History`, apart from refilling its operators, which every call does anew.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from qte._types import Floats, Ints
from qte.interactions.coulomb import coulomb_table
from qte.interactions.hardness import Hardness
from qte.interactions.laplacian import Laplacian
from qte.interactions.overlap import overlap_table
from qte.interactions.table import Table
from qte.parallel.batch import Batch
from qte.parallel.directory import scrambled
from qte.parallel.frame import Frame, first_frame, next_frame
from qte.parallel.lattice import Lattice
from qte.parallel.layout import Context
from qte.parallel.ledger import Ledger
from qte.parallel.space import Space
from qte.parameters import SYMBOLS
from qte.settings import Settings
from qte.solvers.stability import lowest_curvature


@dataclass(frozen=True)
class Probe:
    """The last test that the energy has a minimum, and the geometry it was made at."""

    curvature: float
    positions: Floats
    lattice: Lattice


@dataclass(frozen=True)
class History:
    frame: Frame
    space: Space
    chi: Floats  # χ⁰
    hardness: Hardness
    laplacian: Laplacian | None
    ledger: Ledger | None
    memory: dict[str, Floats] = field(default_factory=dict)  # the model's own per-atom arrays
    probe: Probe | None = None


def begun(settings: Settings, context: Context, batch: Batch) -> History:
    return _blank(settings, first_frame(context, batch, partial(_cutoff, settings)))


def moved(settings: Settings, last: History, batch: Batch) -> tuple[History, int]:
    """The history on the owners of these atoms, and how many tags changed element."""
    frame, move = next_frame(last.frame, batch, partial(_cutoff, settings))
    if move is None:
        return replace(last, frame=frame), 0
    history = _blank(settings, frame)
    if history.ledger and last.ledger and (exchange := settings.model._ledger_exchange):
        with frame.layout.comm.profile.phase("ledger exchange"):
            history.ledger.inherit(last.ledger, move, exchange)
    memory = {name: move.carry(values) for name, values in last.memory.items()}
    probe = last.probe and replace(last.probe, positions=move.carry(last.probe.positions))
    return replace(history, memory=memory, probe=probe), move.transmuted


def fill_operators(history: History) -> None:
    frame = history.frame
    xyz = frame.layout.coordinates(frame.positions, frame.batch.lattice)
    history.hardness.update(xyz)
    if history.laplacian:
        history.laplacian.update(xyz)


def current_probe(history: History) -> Probe:
    """Probe again when atoms have come, or moved far enough for one pair to use up the last margin."""
    frame, probe, table = history.frame, history.probe, history.hardness.table
    layout, lattice = frame.layout, frame.batch.lattice
    if probe and not layout.comm.any(
        np.isnan(probe.positions).any()
        or not np.array_equal(lattice.pbc, probe.lattice.pbc)
        or lattice.drift(frame.positions, probe.positions, probe.lattice, table.cutoff) * table.steepest
        > probe.curvature
    ):
        return probe
    with layout.comm.profile.phase("stability"):
        noise = scrambled(layout.tags) * 2.0**-51 - 2  # by tag, so the same on any ranks and in any order
        curvature = lowest_curvature(history.space, history.hardness, noise)
    return Probe(
        min(curvature, float(layout.comm.max(history.hardness.diagonal.max(initial=0)))),
        frame.positions,
        lattice,
    )


def _blank(settings: Settings, frame: Frame) -> History:
    layout = frame.layout
    symbols, kinds = _symbols(layout.elements), layout.site_kinds[: layout.n_owned]
    chi, diagonal = (settings.parameters.column(key, symbols)[kinds] for key in ("chi", "hardness"))
    coulomb, overlap = _tables(settings, layout.elements)
    laplacian = Laplacian(layout, overlap) if overlap else None
    ledger = Ledger(layout, laplacian.neighbours) if laplacian and settings.model._ledger_exchange else None
    space = Space(layout.comm, layout.weights)
    return History(frame, space, chi, Hardness(layout, coulomb, diagonal), laplacian, ledger)


def _tables(settings: Settings, elements: Ints) -> tuple[Table, Table | None]:
    symbols, overlap = _symbols(elements), settings.model._overlap
    return (
        coulomb_table(settings.coulomb, settings.parameters, symbols),
        overlap_table(overlap, settings.parameters, symbols) if overlap else None,
    )


def _cutoff(settings: Settings, elements: Ints) -> float:
    return max(table.cutoff for table in _tables(settings, elements) if table)


def _symbols(elements: Ints) -> list[str]:
    return [SYMBOLS[number] for number in elements]
