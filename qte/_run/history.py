"""What an Equilibrator carries from call to call, and how it is brought to a new geometry.

Nothing here changes what an existing `History` means. At a rebuild it gives back the memory of whatever it
can make again: its matrices, its lists, and a ledger that the new history holds whole.
"""

from functools import partial
from typing import NamedTuple

from qte._precision import choose_precision
from qte._run.settings import Settings
from qte._types import Floats, Ints
from qte.equations.curvature import CurvatureCache
from qte.equations.memory import Memory
from qte.equations.model import Network
from qte.interactions.coulomb_terms import CoulombTerms
from qte.interactions.hardness import Hardness
from qte.interactions.joint_fill import JointFill
from qte.interactions.laplacian import Laplacian
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import float32_table_of_both
from qte.parallel.batch import Batch
from qte.parallel.layout import Context, Layout
from qte.parallel.ledger import Ledger
from qte.parallel.placement import Move, Placement, first_placement, next_placement, rebuild_in
from qte.parallel.space import DistributedSpace
from qte.parameters.kinds import names_of
from qte.terms.term import Term


class History(NamedTuple):
    placement: Placement
    space: DistributedSpace
    chi: Floats  # χ⁰
    hardness: Hardness
    network: PairOperator | None
    ledger: Ledger | None
    memory: Memory
    curvature_cache: CurvatureCache | None
    terms: list[Term]  # the force field's


class Geometry(NamedTuple):
    """The atoms of one call, with the history on their layout and its H and terms moved to them."""

    history: History  # its own placement is still the last one, unless the layout is new
    placement: Placement
    xyz: Floats  # the sites, as [cluster, axis, lane]
    n_transmuted: int  # how many tags have changed element


def begin_history(settings: Settings, context: Context, batch: Batch) -> History:
    """Make a layout for these atoms, and a blank history on it. Collective."""
    return _blank(settings, first_placement(context, batch, partial(_cutoff, settings)))


def move_history(settings: Settings, context: Context, last: History | None, batch: Batch) -> Geometry:
    """Bring the history to these atoms, on a new layout if the lists no longer hold. Collective."""
    if last is None:
        history = begin_history(settings, context, batch)
        placement, n_transmuted = history.placement, 0
    else:
        placement, history, n_transmuted = _follow(settings, last, batch)
    xyz = placement.layout.coordinates(placement.positions, batch.lattice)
    history.hardness.move_to(placement, xyz)
    for term in history.terms:
        term.move_to(placement, xyz)
    return Geometry(history, placement, xyz, n_transmuted)


def _follow(settings: Settings, last: History, batch: Batch) -> tuple[Placement, History, int]:
    placement, move = next_placement(last.placement, batch, partial(_cutoff, settings))
    if move is not None:
        for operator in filter(None, (last.hardness, last.network, *last.terms)):
            operator.release()
    if last.ledger:
        last.ledger.revive()
    if move is None:
        return placement, last, 0
    return placement, _inherit(settings, last, placement, move), move.transmuted


def carry_over(settings: Settings, context: Context, last: History) -> History:
    """Rebuild the history, at its last positions, for other settings or threads. All ranks must call this."""
    if last.ledger:
        last.ledger.revive()
    placement, move = rebuild_in(context, last.placement, partial(_cutoff, settings))
    return _inherit(settings, last._replace(curvature_cache=None), placement, move)


def _inherit(settings: Settings, last: History, placement: Placement, move: Move) -> History:
    history = _blank(settings, placement)
    if history.ledger and last.ledger and (exchange := settings.model.ledger_exchange):
        with placement.layout.comm.profile.phase("ledger exchange"):
            history.ledger.inherit(last.ledger, move, exchange)
    move.old.release()
    memory = last.memory.map(move.carry)
    with placement.layout.comm.profile.phase("stability"):
        curvature_cache = last.curvature_cache and last.curvature_cache.carry_over(
            move, history.space, history.hardness
        )
    return history._replace(memory=memory, curvature_cache=curvature_cache)


def _blank(settings: Settings, placement: Placement) -> History:
    layout, model = placement.layout, settings.model
    symbols, kinds = names_of(layout.elements, settings.parameters), layout.site_kinds[: layout.n_owned]
    chi, own_hardness = (settings.parameters.column(key, symbols)[kinds] for key in ("chi", "hardness"))
    space = DistributedSpace(layout.comm, layout.weights)
    hardness, network = _operators(settings, layout, own_hardness, space.size)
    ledger = (
        Ledger(layout, network.table.cutoff, network.float32_storage)
        if network and model.ledger_exchange
        else None
    )
    force_field = settings.force_field
    with layout.comm.profile.phase("rebuild"):
        terms = force_field.terms(layout, symbols, not settings.has_own_electrostatics) if force_field else []
    return History(placement, space, chi, hardness, network, ledger, Memory(), None, terms)


def _operators(
    settings: Settings, layout: Layout, own_hardness: Floats, n_atoms: float
) -> tuple[Hardness, PairOperator | None]:
    """H and the model's network on a new layout, each in the precision that the tolerance allows."""
    (coulomb, wanted), tolerance = _tables(settings, layout.elements), settings.tolerance
    is_transfer = wanted is not None and wanted[0] is Laplacian
    allows_float32 = settings.model.allows_float32_storage(tolerance)
    float32_storage, float32_math = choose_precision(n_atoms, allows_float32, tolerance, is_transfer)
    float32_table = coulomb.pairs.float32_table if float32_math else None
    hardness = partial(Hardness, layout, coulomb, own_hardness, float32_storage, float32_table=float32_table)
    if wanted is None:
        return hardness(), None
    kind, table = wanted
    if not is_transfer:  # no later pass would correct a rounded network, so it stays in float64
        return hardness(), kind(layout, table)
    if float32_table and (both := float32_table_of_both(table, coulomb.pairs)):
        joint_fill = JointFill(hardness(listed=table.cutoff), both)
        return joint_fill.hardness, Laplacian(layout, table, float32_storage, joint_fill=joint_fill)
    return hardness(), Laplacian(layout, table, float32_storage, float32_math)


def _tables(settings: Settings, elements: Ints) -> tuple[CoulombTerms, Network | None]:
    symbols, parameters = names_of(elements, settings.parameters), settings.parameters
    return settings.coulomb_terms(symbols), settings.model.network(parameters, symbols)


def _cutoff(settings: Settings, elements: Ints) -> float:
    force_field = settings.force_field
    reach = force_field.reach(names_of(elements, settings.parameters)) if force_field else 0
    coulomb, network = _tables(settings, elements)
    return max(reach, coulomb.pairs.cutoff, network[1].cutoff if network else 0)
