"""ACKS2 (Verstraelen, Ayers, Van Speybroeck and Waroquier), in the form that ReaxFF uses."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from qte._types import Floats
from qte.equations.model import Model, Network, Outcome
from qte.equations.problem import Problem
from qte.equations.soft_bonds import SoftBonds
from qte.errors import InputError
from qte.interactions.coulomb import Coulomb
from qte.interactions.laplacian import Softness
from qte.interactions.table import Table, tabulate
from qte.parameters import Parameters
from qte.solvers.constraint import Constraint


@dataclass(frozen=True)
class ACKS2(Model):
    """Bonds of softness Λ x³ (1 − x)⁶ for x = r / b_ij < 1, between atoms that start neutral.

    Λ is the parameters' `bond_softness`, and b_ij the mean of the two elements' `bond_cutoff`.
    """

    names = ("acks2",)
    has_history = False
    keeps_starting_charges = False
    adds_energy = True
    uses_elements = False
    is_part_of_reaxff = True

    @property
    def quadratic_only(self) -> str:
        return "ACKS2"

    def check(self, parameters: Parameters, coulomb: Coulomb, total_charge: float | None) -> None:
        if parameters.bond_softness is None or parameters.bond_softness <= 0:
            raise InputError(
                "ACKS2 needs parameters that were fitted for it, with a positive bond_softness and a "
                "bond_cutoff for each element; the built-in ones have neither"
            )

    def network(self, parameters: Parameters, symbols: list[str]) -> Network:
        cutoffs = parameters.column("bond_cutoff", symbols)
        if cutoffs.min() <= 0:
            raise InputError(f"ACKS2 needs a positive bond_cutoff for {symbols[cutoffs.argmin()]}")
        return Softness, _softness(parameters.bond_softness, tuple(cutoffs))

    def equilibrate(self, problem: Problem) -> Outcome:
        neutral = problem.with_frozen(np.zeros(len(problem.chi)))
        outcome = SoftBonds(problem, problem.spread_to_total(neutral, problem.total_charge)).outcome()
        level = Constraint(problem.space.total, problem.free).level  # the total is spread over the free atoms
        return replace(outcome, level=partial(level, outcome.solution.electronegativities))


@lru_cache(maxsize=16)
def _softness(strength: float, cutoffs: tuple[float, ...]) -> Table:
    def softness(r: Floats) -> Floats:
        x = np.minimum(r / (np.add.outer(cutoffs, cutoffs)[..., None] / 2), 1)
        return strength * x**3 * (1 - x) ** 6

    return tabulate("bond softness", softness, max(cutoffs))
