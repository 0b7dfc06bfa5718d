"""QEq (Rappé and Goddard) and EEM (Mortier): charge flows at any distance."""

from dataclasses import dataclass

from qte._checks import flag, one_of, settle
from qte.equations.bounded import BoundedMinimum
from qte.equations.equalisation import SOLVERS, Equalisation
from qte.equations.hydrogen import solve_with_dependent_hydrogen
from qte.equations.model import Model, Outcome
from qte.equations.problem import Problem
from qte.errors import InputError
from qte.interactions.coulomb import Coulomb
from qte.parameters import Parameters


@dataclass(frozen=True)
class QEq(Model):
    """Minimises U = χ⁰·q + ½ q·H·q at fixed total charge.

    - solver: "cg", or "lagrangian" for the paper's damped extended Lagrangian.
    - hydrogen: whether hydrogen's orbital and hardness depend on its charge. Then there are no forces.
    - bounds: whether each charge stays between its parameters `charge_min` and `charge_max`.
    """

    solver: str = "cg"
    hydrogen: bool = False
    bounds: bool = False
    names = ("qeq", "eem")
    has_history = False
    keeps_starting_charges = False
    adds_energy = False
    uses_elements = False
    is_metallic = True

    def __post_init__(self) -> None:
        one_of("solver", self.solver, SOLVERS)
        settle(self, hydrogen=flag("hydrogen", self.hydrogen), bounds=flag("bounds", self.bounds))
        if self.bounds and (self.hydrogen or self.solver != "cg"):
            raise InputError('bounds need the solver "cg", and exclude the charge-dependent hydrogen')

    @property
    def has_forces(self) -> bool:
        return not self.hydrogen

    @property
    def quadratic_only(self) -> str | None:
        return "QEq with hydrogen=True" if self.hydrogen else "QEq with bounds" if self.bounds else None

    def check(self, parameters: Parameters, coulomb: Coulomb, total_charge: float | None) -> None:
        if self.hydrogen and coulomb.kernel != "slater":
            raise InputError(f"the charge-dependent hydrogen needs the slater kernel, not {coulomb.kernel!r}")

    def allows_float32_storage(self, tolerance: float | None) -> bool:
        return not (self.hydrogen or self.bounds)

    def equilibrate(self, problem: Problem) -> Outcome:
        if self.bounds:
            return BoundedMinimum(problem).outcome()
        equalisation = Equalisation(problem, self.solver)
        if self.hydrogen:
            return solve_with_dependent_hydrogen(equalisation)
        return equalisation.outcome(problem.energy_function(problem.neutral_chi))
