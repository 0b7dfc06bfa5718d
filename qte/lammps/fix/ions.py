"""Atoms with a starting charge: which arrive as ions, what a grounded target drains, and which leave."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qte._advice import Advice
from qte._run.checks import validate_atoms
from qte._run.step import Step
from qte._types import Bools, Floats
from qte.equations.model import Model
from qte.equations.problem import Problem
from qte.interactions.bonds import Bonds, bond_table, covalent_lengths
from qte.lammps.compiled.host import Host
from qte.lammps.fix.identity import CONTACT, LEVEL, START, Identity
from qte.parallel.layout import Context
from qte.parallel.placement import first_placement
from qte.parameters import Parameters
from qte.parameters.kinds import elements_of, names_of
from qte.system import System

BONDED, PARTED = 1, -1  # in the column CONTACT, which is 0 until an atom's first bond
IN_FLIGHT = 4.0  # Å from any other atom
DRAINED = 1e-6  # e; a smaller rest goes at once
LEAST_ION = 0.5  # e
WATCH_EVERY = 10  # steps; without a drain, bonds serve only a warning

_GROUND = Advice(
    python="`set` its charge to 0 once it has landed",
    fix="the keyword `drain T` grounds the target",
    lmp="--drain T grounds the target",
    impacts="--drain T grounds the target",
)


def are_in_flight(host: Host, atoms: Bools) -> Bools:
    """Those of these atoms that have no other nearby. All ranks must call this."""
    n, scale = host.view.owned, IN_FLIGHT / covalent_lengths(["H"]).item()
    batch = validate_atoms(
        System(np.ones(n, int), host.rows("x"), *host.box(), tags=host.ids), Parameters.default()
    )
    placement = first_placement(Context(host.comm, None, 0.0, 1), batch, lambda _: IN_FLIGHT)
    xyz = placement.layout.coordinates(placement.positions, batch.lattice)
    asked = placement.send_to_owners(atoms.astype(np.float64))
    counts = Bonds(placement.layout, bond_table(("H",), scale)).count(xyz, asked)
    return atoms & (placement.send_to_caller(counts) == 0)


@dataclass(frozen=True)
class Inflow:
    """The change of the starting charges in one step, in e."""

    own: Floats  # of each of this rank's atoms
    background: float  # of the part that belongs to no atom
    by_atom: Floats  # both together, with the background spread evenly


class Ions:
    """Follows the atoms that have a starting charge. All ranks call its methods together."""

    def __init__(self, host: Host, identity: Identity, warn: Callable[[str], None]) -> None:
        self._host, self._identity, self._warn = host, identity, warn
        self._bonds: Bonds | None = None
        self._step: int | None = None  # the last one that has drained
        self._has_warned = False

    def count(self, free: Bools, has_drain: bool) -> int:
        """How many of this rank's atoms need to be followed. Nothing is communicated."""
        sizes = np.abs(self._identity.columns[:, START])
        return int(np.count_nonzero(free & (sizes > 0 if has_drain else sizes >= LEAST_ION)))

    def inflow(self, free: Bools, elapsed: float, time_constant: float) -> Inflow:
        """Δs = −s (1 − exp(−Δt/T)) for the atoms that had a bond at the last evaluation.

        A time step drains only once, however many Monte Carlo trials it has.
        """
        host, identity = self._host, self._identity
        fraction = 0.0 if self._step == host.view.step else -math.expm1(-elapsed / time_constant)

        def change_of(charges: Floats) -> Floats:
            return -charges * np.where(np.abs(charges) < DRAINED, fraction > 0, fraction)

        own = change_of(identity.columns[:, START] * (free & (identity.columns[:, CONTACT] == BONDED)))
        background = float(change_of(np.array(identity.background)))
        each = background / max(host.comm.total(free.sum()), 1) if background else 0.0
        return Inflow(own, background, own + each * free)

    def follow(self, model: Model, step: Step, inflow: Inflow | None, included: Bools, free: Bools) -> float:
        """Book a step's inflow, or else watch the ions. Return the heat in eV that is not yet counted."""
        if inflow:
            heat = self._drain(inflow, step, included, free)
            return 0.0 if model.has_history else heat  # such a model's heat counts every change of a charge
        if model.keeps_starting_charges and not model.needs_fragments:
            self._watch(step, included, free)
        return 0.0

    def _drain(self, inflow: Inflow, step: Step, included: Bools, free: Bools) -> float:
        """Book the inflow of this step, and return its heat in eV: −Σ Δs ∂E/∂s, by the trapezoid rule."""
        identity, problem, outcome = self._identity, step.problem, step.outcome
        if not (problem and outcome):
            return 0.0
        columns, placement = identity.columns, problem.placement
        columns[:, START] += inflow.own
        identity.background += inflow.background
        self._step = self._host.view.step
        self._note_bonds(problem, included, free & (columns[:, START] != 0))

        level = (
            outcome.level() * problem.space.ones if outcome.level else outcome.solution.electronegativities
        )
        last, change = (placement.send_to_owners(x[included]) for x in (columns[:, LEVEL], inflow.by_atom))
        columns[included, LEVEL] = placement.send_to_caller(level)
        return -problem.space.dot(change, (last + level) / 2)

    def _watch(self, step: Step, included: Bools, free: Bools) -> None:
        """Warn if an ion that had landed is free again, and has its old charge back."""
        view, columns = self._host.view, self._identity.columns
        if self._has_warned or not step.problem or not (view.is_set_up or view.step % WATCH_EVERY == 0):
            return
        start = columns[:, START]
        ions = free & (np.abs(start) >= LEAST_ION)
        self._note_bonds(step.problem, included, ions)
        has_it_back = np.abs(self._identity.charges - start) < 0.1 * np.abs(start)
        self._has_warned = self._host.comm.any((ions & has_it_back & (columns[:, CONTACT] == PARTED)).any())
        if self._has_warned:
            self._warn(
                "an ion that had landed has left with its old charge, as an atom keeps its starting charge "
                f"for good under this model{_GROUND.after(': ')}"
            )

    def _note_bonds(self, problem: Problem, included: Bools, atoms: Bools) -> None:
        placement, parameters = problem.placement, problem.conditions.parameters
        if self._bonds is None or self._bonds.layout is not placement.layout:
            elements = elements_of(names_of(placement.layout.elements, parameters), parameters)
            self._bonds = Bonds(placement.layout, bond_table(tuple(elements)))
        asked = placement.send_to_owners(atoms[included].astype(np.float64))
        is_bonded = np.zeros_like(atoms)
        is_bonded[included] = placement.send_to_caller(self._bonds.count(problem.xyz, asked)) > 0
        contact = self._identity.columns[:, CONTACT]
        contact[atoms] = np.where(is_bonded, BONDED, PARTED * (contact != 0))[atoms]
