"""How the inputs of a solve enter its equations, which is all that their derivatives need of a model.

With the adjoint λ, the response of the charges to δχ = g, any input changes g·q by λ·δχ at fixed charges.
"""

from collections.abc import Callable
from dataclasses import dataclass

from qte._types import Floats
from qte.solvers.protocols import Operator, identity
from qte.terms.tally import Tally


@dataclass(frozen=True)
class Couplings:
    forces: Callable[[Floats, Floats], Tally]  # from g and λ to −∇ g·q
    hardness: Floats  # ∂χ_i/∂J_i
    chi: Operator = identity  # the transpose of ∂χ/∂χ⁰
    potential: Operator = identity  # the transpose of ∂χ/∂Φ


def differentiate_along(forces: Callable[[Floats], Tally], x: Floats, direction: Floats) -> Tally:
    """The derivative along a direction, of forces that are quadratic in x. A central difference is exact."""
    return forces(x + direction / 2) - forces(x - direction / 2)
