"""The energy and forces that the pair style lacks, though it has the charges."""

from dataclasses import dataclass, replace

import numpy as np

from qte._run.evaluation import forces_and_stress
from qte._run.run import Request, Run, Step
from qte._types import Bools, Floats, Ints
from qte.interactions.averages import Averages
from qte.interactions.forces import Term
from qte.lammps.compiled.host import Host
from qte.lammps.fix.kinds import Kinds
from qte.lammps.setup import VIRIAL_ORDER
from qte.system import System


@dataclass(frozen=True)
class Contribution:
    """In eV. The arrays are for the atoms of the solve, and the rest is of the whole system."""

    energy: float
    forces: Floats
    virial: Floats  # xx yy zz xy xz yz
    shares: Floats  # of the energy, as far as it belongs to particular atoms

    def plus(self, factor: float, other: "Contribution") -> "Contribution":
        return Contribution(
            *(a + factor * b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def add_to(self, host: Host, included: Bools, per_ev: float) -> None:
        """To the pair style's tallies. Energy that belongs to no particular atom is shared out evenly."""
        host.rows("f")[included] += per_ev * self.forces
        if host.comm.rank == 0:
            host.array("energy", shape=(1,))[:] += per_ev * self.energy
            host.array("virial", shape=(6,))[:] += per_ev * self.virial
        if host.view.wants_energy_per_atom:
            shared, count = host.comm.sum([self.shares.sum(), len(self.shares)])
            shares = self.shares + (self.energy - shared) / max(count, 1)
            host.array("energy_per_atom")[included] += per_ev * shares


@dataclass(frozen=True)
class AddedTerms:
    has_own: bool  # the model's own terms, and those of the equilibrator's field
    own_weight: float  # of those, where the pair style has a unit of its own for them
    has_plain: bool  # χ⁰·q + ½ q·H·q
    pair_style: tuple[Run, Kinds] | None  # evaluates the pair style's version of that, which qte's replaces

    @property
    def has_forces(self) -> bool:
        return self.has_own or self.has_plain

    def of(self, step: Step, system: System, types: Ints, potential: Floats | None) -> Contribution:
        """`potential` is that of the fix's keyword, whose energy counts too."""
        q = step.result.charges
        total = Contribution(0.0, np.zeros((len(q), 3)), np.zeros(6), np.zeros(len(q)))
        if not (step.problem and step.outcome):
            return total
        if potential is not None and not isinstance(step.problem.network, Averages):
            shares = q * potential * step.problem.placement.returned(step.problem.space.weights)
            total = replace(total, energy=step.problem.space.comm.total(float(shares.sum())), shares=shares)
        if self.has_own:
            added = step.outcome.added
            term = added() if added else step.problem.field_term(step.outcome.solution.charges)
            total = total.plus(self.own_weight, _contribution(step, term, np.zeros(len(q))))
        if self.has_plain:
            total = total.plus(1, _plain(step))
        if self.pair_style:
            run, kinds = self.pair_style
            held = replace(
                system, elements=kinds.of(types), charges=q, frozen=np.ones(len(q)), potential=None
            )
            theirs = run.attempt(held, Request())
            total = total.plus(-1, _plain(theirs))
            run.accept(theirs)
        return total


def _plain(step: Step) -> Contribution:
    """An atom's share is its self energy and half its pair energies."""
    assert step.problem
    assert step.outcome
    problem, q = step.problem, step.outcome.solution.charges
    mean_chi = problem.chi + problem.hardness.core_potential + problem.hardness.exact(q) / 2
    term = Term(problem.space.dot(q, mean_chi), problem.hardness.forces(q))
    return _contribution(step, term, problem.placement.returned(problem.space.weights * q * mean_chi))


def _contribution(step: Step, term: Term, shares: Floats) -> Contribution:
    assert step.problem
    placement = step.problem.placement
    forces, stress = forces_and_stress(placement, term.forces)
    assert stress is not None  # LAMMPS's box has a volume
    virial = -placement.batch.lattice.volume * stress[VIRIAL_ORDER]
    return Contribution(term.energy, forces, virial, shares)
