"""What a solve and a pullback return."""

from dataclasses import dataclass, field

import numpy as np

from qte._types import Floats


@dataclass(frozen=True)
class Result:
    """Per-atom arrays are in the order of the input; the rest describes the whole system."""

    charges: Floats  # e
    energy: float  # eV; with a mirror, half that of the doubled slab; NaN with supplied electronegativities
    total_charge: float  # e; with a mirror, that of the doubled slab
    iterations: int
    residual: float  # V, the largest charge force left; with a rate, the largest error of a charge in e
    electronegativities: Floats  # V, ∂U/∂q + Φ
    dipole: Floats  # e Å, Σ q r at the positions given; atoms on a mirror plane count half
    forces: Floats | None = None  # eV/Å
    stress: Floats | None = None  # eV/Å³, as xx yy zz yz xz xy; None if the cell has no volume
    heat: float = 0.0  # eV that the flow of charge since the last call has dissipated, under QTE and QTE+
    terms: dict[str, float] = field(default_factory=dict)  # eV, the named parts of `energy`
    energies: Floats = field(default_factory=lambda: np.empty(0))  # eV, each atom's part of `energy`


@dataclass(frozen=True)
class Derivatives:
    """Of Σ w_i q_i, by each input with the others held. Per-atom arrays are in the order of the input."""

    positions: Floats  # [atom, axis], e/Å
    strain: Floats  # 3 × 3 and symmetric, in e: cell and positions are multiplied by 1 + ε
    chi: Floats  # e/V
    hardness: Floats  # e²/V
    potential: Floats  # e/V
