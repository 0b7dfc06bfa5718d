"""The network that charge flows on, as the implicit solvers see it."""

from typing import NamedTuple

from qte._types import Floats
from qte.solvers.protocols import Operator


class Links(NamedTuple):
    """L, and the symmetric B of a preconditioner 1 + B L, if there are weak links that need one."""

    laplacian: Operator
    weak: Operator | None = None

    def precondition(self, excess: Floats, flow: Floats) -> Floats:
        """The step in u for an excess of χ, given flow = L excess."""
        return excess if self.weak is None else excess + self.weak(flow)

    def flow_of(self, step: Floats, flow: Floats) -> Floats:
        """L times that step."""
        return flow if self.weak is None else self.laplacian(step)
