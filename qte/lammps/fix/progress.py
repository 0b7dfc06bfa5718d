"""How far a run has come."""

from dataclasses import dataclass, field


@dataclass
class Progress:
    """The summed heat, and what the latest evaluation was of."""

    heat: float = 0.0  # eV
    n_atoms: int = 0
    vectors: list[list[float]] = field(default_factory=list)  # the periodic ones
    is_accepted: bool = False
