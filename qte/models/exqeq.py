"""exQEq (Gergs et al.): QEq below a height, neutral atoms far above it, and a smooth step between."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qte._checks import axis_index, finite, flag, one_of, settle
from qte._types import Floats
from qte.equations.couplings import Couplings, differentiate_along
from qte.equations.energy_terms import electrostatic_forces, energy_terms
from qte.equations.equalisation import SOLVERS, Equalisation
from qte.equations.model import Model, Network, Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.interactions.bonds import Bonds, bond_table
from qte.interactions.radial.tapers import tersoff
from qte.parallel.space import Groups
from qte.parameters import Parameters
from qte.parameters.kinds import elements_of
from qte.terms.model_term import ModelTerm, Role
from qte.terms.tally import Tally


@dataclass(frozen=True)
class ExQEq(Model):
    """QEq with the hardness J/f, where f falls from 1 at the height `h_lo` to 0 at `h_hi` (Å) along `axis`.

    With `follow_surface`, heights count from the highest atom of the largest bonded fragment.
    """

    h_lo: float
    h_hi: float
    axis: int = 2
    follow_surface: bool = False
    solver: str = "cg"
    names = ("exqeq",)
    has_history = False
    keeps_starting_charges = False
    adds_energy = True
    uses_elements = True

    def __post_init__(self) -> None:
        one_of("solver", self.solver, SOLVERS)
        settle(self, h_lo=finite("h_lo", self.h_lo), h_hi=finite("h_hi", self.h_hi))
        settle(
            self,
            axis=axis_index("axis", self.axis),
            follow_surface=flag("follow_surface", self.follow_surface),
        )
        if self.h_lo >= self.h_hi:
            raise InputError(f"h_lo ({self.h_lo:g} Å) must be below h_hi ({self.h_hi:g} Å)")

    def network(self, parameters: Parameters, symbols: list[str]) -> Network | None:
        return (Bonds, bond_table(tuple(elements_of(symbols, parameters)))) if self.follow_surface else None

    def equilibrate(self, problem: Problem) -> Outcome:
        placement, space, own_hardness = problem.placement, problem.space, problem.hardness.own_hardness
        if np.abs(placement.batch.lattice.vectors[:, self.axis]).max() > 1e-9:
            raise InputError(
                f"exQEq measures heights along axis {self.axis}, so that axis must not be periodic"
            )
        heights = placement.positions[:, self.axis].copy()
        top = _top_of_slab(problem, heights) if self.follow_surface else np.zeros(len(heights))
        heights -= space.dot(top, heights)
        f = tersoff(heights, self.h_lo, self.h_hi)
        f[f < 1e-12] = 0
        is_soft = (problem.free > 0) & (f > 0)
        stiffening = np.divide(own_hardness * (1 - f), f, out=np.zeros_like(f), where=is_soft)

        equalisation = Equalisation(problem, self.solver, mobility=f)
        outcome = equalisation.outcome(problem.energy_function(problem.neutral_chi, lambda q: stiffening * q))
        q = outcome.solution.charges
        chi = problem.energy_function(problem.neutral_chi).chi(q)

        def over_f(x: Floats, gradient: Floats) -> Floats:
            """x/f at a minimum, where χ = gradient + stiffening x is level. Accurate even where f is tiny."""
            level = equalisation.constraint.level(gradient + stiffening * x)
            return x + np.where(is_soft, (level - gradient) / own_hardness, 0)

        def lifting(a: Floats, b: Floats, virial_by_atom: bool = False) -> Tally:
            """The forces of Σ J x y/f, given a = x/f and b = y/f. It changes by −J a b df."""
            slope = -np.pi / (self.h_hi - self.h_lo) * np.sqrt(f * (1 - f))
            lift = problem.free * slope * own_hardness * a * b
            along = space.weights * (lift - top * space.total(lift))
            return Tally.of_external_forces(placement, np.outer(along, np.eye(3)[self.axis]), virial_by_atom)

        def stiffening_forces(virial_by_atom: bool) -> Tally:
            q_over_f = over_f(q, chi)
            return lifting(q_over_f, q_over_f / 2, virial_by_atom)

        def couplings() -> Couplings:
            q_over_f = over_f(q, chi)

            def forces(g: Floats, adjoint: Floats) -> Tally:
                adjoint_over_f = over_f(adjoint, g + problem.hardness.exact(adjoint))
                return differentiate_along(partial(electrostatic_forces, problem), q, adjoint) + lifting(
                    q_over_f, adjoint_over_f
                )

            return Couplings(forces, hardness=q_over_f)

        solution = outcome.solution._replace(electronegativities=chi)
        stiffened = ModelTerm(
            "stiffening", Role.MODEL, space.weights * stiffening * q**2 / 2, stiffening_forces
        )
        terms = [*energy_terms(problem, solution), stiffened]
        return replace(outcome, solution=solution, terms=terms, couplings=couplings)


def _top_of_slab(problem: Problem, heights: Floats) -> Floats:
    """Equal weights, with a total of 1, on the highest atoms of the largest fragment."""
    space = problem.space
    assert isinstance(problem.network, Bonds)
    sizes = Groups(space, problem.network.fragments(problem.xyz)).total(space.ones)
    slab_heights = np.where(sizes == space.largest(sizes), heights, -np.inf)
    top = space.comm.highest(slab_heights.max(initial=-np.inf))
    highest = (slab_heights > top - 1e-9).astype(np.float64)
    return highest / space.total(highest)
