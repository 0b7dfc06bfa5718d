"""What depends on a single atom: its self energy, the factors on its bonds, and its core charge."""

import numpy as np

from qte._types import Floats, Indices
from qte.force_fields.comb3.file import METAL, Comb3File
from qte.interactions.radial.tapers import tersoff

WALL = 100.0  # eV/e⁴


class SelfEnergy:
    """S = χq + Jq² + Kq³ + Lq⁴, plus 100 d⁴ where q lies a distance d outside [q_min, q_max]."""

    def __init__(self, file: Comb3File, kinds: Indices) -> None:
        names = "chi", "J", "K", "L", "q_min", "q_max"
        self._chi, self._J, self._K, self._L, self._low, self._high = (file.atom(n)[kinds] for n in names)

    def energies(self, q: Floats) -> Floats:
        return q * (self._chi + q * (self._J + q * (self._K + q * self._L))) + WALL * self._outside(q) ** 4

    def slopes(self, q: Floats) -> Floats:
        """S′ less χ + 2Jq, which belongs to χ⁰ + H q."""
        d = self._outside(q)
        return q * q * (3 * self._K + 4 * self._L * q) + 4 * WALL * d * d * d

    def curvatures(self, q: Floats) -> Floats:
        """S″ less 2J."""
        return q * (6 * self._K + 12 * self._L * q) + 12 * WALL * self._outside(q) ** 2

    def _outside(self, q: Floats) -> Floats:
        return q - np.minimum(np.maximum(q, self._low), self._high)


class BondFactors:
    """u = exp(λ^q Δ/2) scales an atom's repulsions, and v = √|y| exp(α^q Δ/2) its attractions.

    Δ = D_U + (D_L − D_U) |(Q_U − q)/(Q_U − Q_L)|^p is its change of size, with p such that Δ(0) = 0.
    y = (1 − t¹⁰)/(1 − t(0)¹⁰), where t runs from −1 at Q_L to 1 at Q_U. At those two poles v′ is infinite.
    """

    def __init__(self, file: Comb3File, kinds: Indices) -> None:
        low, high, at_low, at_high = (file.atom(name) for name in ("Q_L", "Q_U", "D_L", "D_U"))
        self.low, self.high, self._width = low[kinds], high[kinds], (high - low)[kinds]
        self._power = (np.log(at_high / (at_high - at_low)) / np.log(high / (high - low)))[kinds]
        self._least_size, self._size_range = at_high[kinds], (at_low - at_high)[kinds]
        self._norm = 1 / (1 - ((high + low) / (high - low)) ** 10)[kinds]
        self._u_rate, self._v_rate = file.atom("lambda_q")[kinds] / 2, file.atom("alpha_q")[kinds] / 2

    def __call__(self, q: Floats) -> Floats:
        """[atom, 6]: u, u′, u″, v, v′, v″, where v has the sign of y. On a pole, its infinite terms are 0."""
        gap = self.high - q
        swelling = self._size_range * np.abs(gap / self._width) ** self._power
        size, inverse_gap = self._least_size + swelling, _inverse(gap)
        size_slope = -self._power * swelling * inverse_gap
        size_curvature = (1 - self._power) * size_slope * inverse_gap

        t, t_slope = 1 - 2 * gap / self._width, 2 / self._width
        t8 = np.square(np.square(t * t))
        rest = 1 - t8 * t * t
        inverse = t8 * t_slope * _inverse(rest)
        # The derivatives of ln √|y|.
        root_slope = -5 * t * inverse
        root_curvature = -45 * t_slope * inverse - 2 * root_slope**2

        u = np.exp(self._u_rate * size)
        v = np.copysign(np.sqrt(self._norm * np.abs(rest)), rest) * np.exp(self._v_rate * size)
        factors = np.empty((len(q), 6))
        for first, value, slope, curvature in (  # of the logarithm
            (0, u, self._u_rate * size_slope, self._u_rate * size_curvature),
            (3, v, self._v_rate * size_slope + root_slope, self._v_rate * size_curvature + root_curvature),
        ):
            factors[:, first], factors[:, first + 1] = value, value * slope
            factors[:, first + 2] = value * (curvature + slope * slope)
        return factors


class CoreShifts:
    """δZ = (Z0 − Z) s(N³; N_lo, N_hi): a metal with Z > Z0 loses core charge as it loses its anions."""

    def __init__(self, file: Comb3File, kinds: Indices) -> None:
        loss = np.minimum(file.atom("Z0") - file.atom("Z"), 0) * (file.atom("class") == METAL)
        self._loss, self._low, self._high = loss[kinds], file.atom("N_lo")[kinds], file.atom("N_hi")[kinds]

    def __call__(self, anions: Floats) -> tuple[Floats, Floats]:
        """δZ, and its derivative by the count of anions."""
        s = tersoff((anions - self._low) / (self._high - self._low), 0, 1)
        return self._loss * s, -self._loss * np.pi / (self._high - self._low) * np.sqrt(s * (1 - s))


def _inverse(x: Floats) -> Floats:
    return np.divide(1, x, out=np.zeros_like(x), where=x != 0)
