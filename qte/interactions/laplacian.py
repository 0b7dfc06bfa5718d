"""The networks that charge flows on: (L x)_i = Σ_j w_ij (x_i − x_j)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from qte._kernels.vectors import largest
from qte._precision import LAPLACIAN_MATH_ERROR
from qte._types import Bools, Floats
from qte.interactions.joint_fill import JointFill
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.interactions.weak_links import WeakLinks, find_gas
from qte.parallel.directory import scramble
from qte.parallel.layout import Layout
from qte.parallel.ledger import Ledger
from qte.terms.tally import Tally

TYPICAL_HARDNESS = 10.0  # V/e
LEAST_GAS, LEAST_ATOMS = 6, 50  # with fewer, CG's further iterations cost less than a preconditioner


class FlowNetwork(PairOperator, ABC):
    """Links w, which are a power of the stored elements. Once filled, a call gives L x. Collective."""

    _power: int

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...

    def weak_links(self, hardness: Floats, tau: float) -> WeakLinks | None:
        """The preconditioner for a step of length τ, unless there is next to no gas. Collective."""
        if self._gas is None:
            return None
        gas, degree = self._gas
        with self._phase("preconditioner"):
            # The weak links' eigenvalues are raised to the middle of the others'.
            return WeakLinks(self, self._power, gas, hardness, tau, 1 / tau + TYPICAL_HARDNESS * degree)

    @cached_property
    def _gas(self) -> tuple[Bools, float] | None:
        """Which atoms have few neighbours on this layout, and the mean Σ_j w_ij of all atoms."""
        layout = self.layout
        with self._phase("preconditioner"):
            gas = find_gas(self)
            n_gas, n_atoms = layout.comm.sum([gas.sum(), len(gas)]).tolist()
            if n_gas < LEAST_GAS or n_atoms < LEAST_ATOMS:
                return None
            # The signs are random, so that L's elements off the diagonal cancel.
            signs = 1.0 - 2.0 * (scramble(layout.tags) >> 20 & 1)
            return gas, max(layout.comm.total(float((signs * self(signs)).sum())) / n_atoms, 0.0)


class Laplacian(FlowNetwork):
    """QTE's network: w = a², a_ij = S_ij √(2 / (s_i + s_j)), and s_i = 1 + Σ_k S_ik² over all other sites."""

    _power = 2
    _half = 0.5**0.5  # every sum is over a product of two factors: S², a² or a p

    def __init__(
        self,
        layout: Layout,
        table: Table,
        float32_storage: bool = False,
        float32_math: bool = False,
        joint_fill: JointFill | None = None,
    ) -> None:
        """A `joint_fill` computes the overlaps in float32, and fills H in the same pass."""
        float32_table = joint_fill.table if joint_fill else table.float32_table if float32_math else None
        super().__init__(layout, table, float32_storage, float32_table=float32_table)
        self.joint_fill = joint_fill

    def fill(self, xyz: Floats, frozen: Floats | None, ledger: Ledger | None) -> Floats:
        """Fill a, and return Σ_j a_ij p_ij, the charge that each atom holds through today's overlaps.

        A frozen atom exchanges no charge, but counts in s.
        """
        with self._phase("overlap"):
            self.place(xyz)
            s = 1 + self._per_atom(self._fill_squares())
            if frozen is not None:
                self.place(xyz, frozen)
                self._fill_squares()
        with self._phase("ledger" if ledger else "overlap"):
            booked = ledger.values if ledger else None
            return self._per_atom(self.matrix.normalise(self.layout.spread(s / 2), booked))

    def __call__(self, x: Floats) -> Floats:
        return self._apply(self.matrix.laplacian, x)

    def within(self, error: float) -> Callable[[Floats], Floats]:
        """The product with L, in float32 for each x that is small enough to keep within this error."""

        def product(sites: Floats) -> Floats:
            size = largest(sites)
            if LAPLACIAN_MATH_ERROR * size <= error:
                return self.matrix.float32_laplacian(sites, size)
            return self.matrix.laplacian(sites)

        return partial(self._apply, product) if self.float32_table else self

    def record(self, ledger: Ledger, u: Floats) -> None:
        """Book the transfer Δq = −L u as p_ij += a_ij (u_j − u_i), and drop the pairs without overlap."""
        with self._phase("ledger"):
            self.matrix.record(self.layout.spread(u), ledger.values)

    def _fill_squares(self) -> Floats:
        """Fill the matrix with S, and return Σ_j S_ij² by site."""
        if self.joint_fill:
            return self.joint_fill.fill(self.matrix)
        return self.matrix.float32_fill_squares(None) if self.float32_table else self.matrix.fill_squares()


class Softness(FlowNetwork):
    """ACKS2's and SQE's network: w is the table itself, a bond's softness in e/V."""

    _power = 1

    def fill(self, xyz: Floats, frozen: Floats | None) -> None:
        self.place(xyz, frozen)
        self.row_sums()

    def __call__(self, x: Floats) -> Floats:
        return self._apply(self.matrix.differences, x)

    def forces(self, chi: Floats, virial_by_atom: bool = False) -> Tally:
        """The forces of the energy stored in the bonds, whose derivative by w_ij is −½ (χ_i − χ_j)²."""
        x = self.layout.spread(chi)
        half = np.full(len(x), -0.5)
        return self._pair_forces([x * x, half, x], [half, x * x, x], virial_by_atom)
