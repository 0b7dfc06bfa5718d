"""The networks that charge flows on: (L x)_i = Σ_j w_ij (x_i − x_j)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qte._kernels.vectors import largest
from qte._types import Floats
from qte.interactions.hardness import Hardness
from qte.interactions.pair_operator import PairOperator
from qte.parallel.ledger import Ledger
from qte.terms.tally import Tally

ROUGH_ERROR = 3e-7  # of L x in single precision, at most, for each unit of the largest |x|


class Laplacian(PairOperator):
    """QTE's: w = a², a_ij = S_ij √(2 / (s_i + s_j)), and s_i = 1 + Σ_k S_ik² over other atoms and images."""

    _half = 0.5**0.5  # every sum is over a product of two factors: S², a² or a p
    companion: Hardness | None = None  # is filled in the same pass, from a rough table that has both

    def fill(self, xyz: Floats, frozen: Floats | None, ledger: Ledger | None) -> Floats:
        """Returns Σ_j a_ij p_ij, the charge that each atom holds through today's overlaps.

        A frozen atom exchanges no charge, but counts in s.
        """
        with self._phase("overlap"):
            self.place(xyz)
            s = 1 + self._per_atom(self._filled_squares())
            if frozen is not None:
                self.place(xyz, frozen)
                self._filled_squares()
        with self._phase("ledger" if ledger else "overlap"):
            booked = ledger.values if ledger else None
            return self._per_atom(self._matrix.normalise(self.layout.spread(s / 2), booked))

    def __call__(self, x: Floats) -> Floats:
        return self._apply(self._matrix.laplacian, x)

    def within(self, error: float) -> Callable[[Floats], Floats]:
        """L, in single precision for each x that is small enough to make no larger an error."""

        def product(sites: Floats) -> Floats:
            size = largest(sites)
            if ROUGH_ERROR * size <= error:
                return self._matrix.rough_laplacian(sites, size)
            return self._matrix.laplacian(sites)

        return partial(self._apply, product) if self.rough else self

    def record(self, ledger: Ledger, u: Floats) -> None:
        """Book the transfer Δq = −L u as p_ij += a_ij (u_j − u_i), and drop the pairs without overlap."""
        with self._phase("ledger"):
            self._matrix.record(self.layout.spread(u), ledger.values)

    def _filled_squares(self) -> Floats:
        if not self.rough:
            return self._matrix.fill_squares()
        if self.companion is None:
            return self._matrix.rough_fill_squares(None)
        squares = self._matrix.rough_fill_squares(self.companion._matrix)
        self.companion.accept_fill()
        return squares


class Softness(PairOperator):
    """ACKS2's and SQE's: w is the table itself, a bond's softness in e/V."""

    def fill(self, xyz: Floats, frozen: Floats | None) -> None:
        self.place(xyz, frozen)
        self.row_sums()

    def __call__(self, x: Floats) -> Floats:
        return self._apply(self._matrix.differences, x)

    def forces(self, chi: Floats, virial_by_atom: bool = False) -> Tally:
        """The forces of the energy stored in the bonds, whose derivative by w_ij is −½ (χ_i − χ_j)²."""
        x = self.layout.spread(chi)
        half = np.full(len(x), -0.5)
        return self._pair_forces([x * x, half, x], [half, x * x, x], virial_by_atom)
