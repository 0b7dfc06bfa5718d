"""Validates what the ranks pass to a solve, so that a fault on any of them is raised on all."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qte._checks import not_negative
from qte._run.checks import ASE_ARRAYS, has_charges, stated_charge, validate_atoms
from qte._run.settings import ASSIGNABLE, Settings
from qte._run.starting_charges import StartingCharges
from qte._types import Floats
from qte.errors import InputError
from qte.geometry.mirror import Mirror, on_plane, snap_to_plane
from qte.parallel.batch import Batch, Extras
from qte.parallel.communicator import Communicator, fingerprints, unequal
from qte.parallel.placement import Placement
from qte.solvers.protocols import Operator
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms

Electronegativities = Callable[[Floats], ArrayLike]

# A rank that has failed still takes part in the reduction, so its length is fixed beforehand.
_SUMS = ("holders", "charge", "strays", "contradictions", *ASE_ARRAYS)
_COMMON = (
    "positions",
    "elements",
    "tags",
    "charges",
    "cell",
    "pbc",
    "request",
    "history",
    "settings",
    *ASE_ARRAYS,
)


@dataclass(frozen=True)
class Request:
    """What a caller asks of one solve, besides the atoms."""

    is_whole: bool = False  # whether every rank passes all atoms
    forces: bool = False
    remember: bool = True
    electronegativities: Electronegativities | None = None
    dt: float | None = None  # fs since the last call
    at_rest: bool = False  # the last geometry again, so that a solver with a time of its own takes no step
    field: Floats | None = None  # an engine's own, which polarises the atoms but whose force is the engine's
    inflow: Floats | None = None  # the change of each starting charge since the last call, for a history

    def validate(self, needs_dt: bool) -> "Request":
        function = self.electronegativities
        if function is not None and (self.forces or not callable(function)):
            raise InputError("electronegativities must be a function of the charges, and gives no forces")
        if not needs_dt:
            return self if self.dt is None else replace(self, dt=None)
        if self.dt is None:
            raise InputError("a model with a rate needs dt, the time since the last call in fs")
        return replace(self, dt=not_negative("dt", self.dt))

    def summary(self) -> list[float]:
        """What all ranks must have in common."""
        flags = [self.is_whole, self.forces, self.remember, self.electronegativities is None, self.at_rest]
        return [*map(bool, flags), self.dt or 0.0]


@dataclass(frozen=True)
class Inputs:
    """What all ranks have accepted."""

    batch: Batch  # this rank's atoms
    own_rows: slice | None  # which those are, if every rank passed all
    request: Request
    has_atoms: bool  # on any rank
    starting_total: float  # of the caller's charges; an atom on the mirror plane counts half
    stated_total: float | None  # in atoms.info
    contradicts_starts: bool


def batch_of(atoms: "Atoms | System", settings: Settings, needs_tags: bool = False) -> Batch:
    """The validated atoms, with those near a mirror's plane put onto it."""
    batch = validate_atoms(atoms, settings.parameters, needs_tags)
    if mirror := settings.mirror:
        batch.positions = snap_to_plane(mirror, batch.positions, batch.tags, batch.lattice)
    return batch


def validate(
    comm: Communicator,
    atoms: "Atoms | System",
    request: Request,
    settings: Settings,
    last: Placement | None,
    starts: StartingCharges | None,
) -> Inputs:
    """Check this rank's atoms and request, and that they fit the other ranks'. Collective.

    One reduction carries all that the ranks must learn from each other before a solve.
    """
    own_rows, common = None, {}
    sums, maxima = dict.fromkeys(_SUMS, 0.0), [0.0] * (2 + 2 * len(_COMMON) * (comm.size > 1))
    with comm.agree_later():
        request = request.validate(settings.model.needs_dt)
        batch = batch_of(atoms, settings, needs_tags=not request.is_whole and comm.size > 1)
        if comm.size > 1:
            common = _common(batch, request, settings, last is None)
        if request.is_whole:
            own_rows = comm.slice_of(len(batch.tags))
            batch = batch[own_rows]
        unwrapped, stated = last.follow(batch) if last else None, stated_charge(atoms)
        sums.update(
            holders=len(batch.tags) > 0,
            charge=_total_charge(batch, settings.mirror),
            strays=unwrapped is None,
            contradictions=starts is not None and has_charges(atoms) and starts.are_contradicted(batch),
        )
        sums.update((name, 1) for name in batch.extras.given if len(batch.tags))
        maxima = [-math.inf] * 2 if stated is None else [stated, -stated]
        maxima += fingerprints(common)
    totals, (highest_stated, negated_lowest_stated, *prints) = comm.totals_and_highest(
        [*sums.values()], maxima
    )
    sums = dict(zip(sums, totals, strict=True))

    differences = unequal(list(common), prints)
    differences += [name for name in ASE_ARRAYS if 0 < sums[name] < sums["holders"]]
    if highest_stated > -negated_lowest_stated:
        differences.append("the charge in atoms.info")
    if differences:
        raise InputError(
            f"the ranks passed different systems (they differ in: {', '.join(differences)}). Each rank must "
            "pass the same whole system to solve, or its own atoms and the same cell to solve_local"
        )
    if not len(batch.tags):
        on_others: dict[str, Any] = {
            name: np.empty(0, int if name == "fragments" else float) for name in ASE_ARRAYS if sums[name]
        }
        batch.extras = Extras(**on_others)
    batch.unwrapped = None if sums["strays"] else unwrapped
    stated = highest_stated if highest_stated > -math.inf else None
    return Inputs(
        batch, own_rows, request, sums["holders"] > 0, sums["charge"], stated, sums["contradictions"] > 0
    )


def _total_charge(batch: Batch, mirror: Mirror | None) -> float:
    weights = np.where(on_plane(mirror, batch.positions), 0.5, 1.0) if mirror else 1.0
    return float((weights * batch.charges).sum())


def _common(batch: Batch, request: Request, settings: Settings, is_first: bool) -> dict[str, Any]:
    """What must be the same on all ranks."""
    whole = batch if request.is_whole else batch[:0]
    assignable = repr([getattr(settings, name) for name in ASSIGNABLE])
    values: list[Any] = [whole.positions, whole.numbers, whole.tags, whole.charges]
    values += [batch.lattice.cell, batch.lattice.pbc]
    values += [
        request.summary(),
        is_first,
        assignable,
        *(whole.extras.given.get(name, []) for name in ASE_ARRAYS),
    ]
    return dict(zip(_COMMON, values, strict=True))


def on_owned_atoms(function: Electronegativities, placement: Placement, own_rows: slice | None) -> Operator:
    """The caller's ∂U/∂q, whose arrays are in the caller's order: all atoms if a `own_rows` is ours."""
    comm = placement.layout.comm

    def operator(q: Floats) -> Floats:
        charges = (
            placement.send_to_caller(q) if own_rows is None else comm.allgather(placement.send_to_caller(q))
        )
        with comm.agree():
            chi = np.array(function(charges))
            if chi.shape != charges.shape or chi.dtype.kind not in "fiu" or not np.isfinite(chi).all():
                raise InputError(
                    f"the electronegativities function must return {len(charges)} finite numbers"
                )
        return placement.send_to_owners(chi[own_rows or slice(None)].astype(np.float64))

    return operator
