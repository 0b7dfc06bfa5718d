"""Which force evaluations enter the history, with the compiled fix or without it.

A step of dynamics does. The set-up of a run does only if something is new, so that a run may be cut into
pieces. Of a minimiser's trials only the last of each iteration does: that is the accepted point.
"""

from dataclasses import dataclass, field

import numpy as np

from qte._run.run import Run
from qte._run.step import Step


@dataclass
class Progress:
    """The summed heat, and what the latest evaluation was of."""

    heat: float = 0.0  # eV
    n_atoms: int = 0
    vectors: list[list[float]] = field(default_factory=list)  # the periodic ones
    is_accepted: bool = False

    def was_accepted_in(self, vectors: list[list[float]]) -> bool:
        """Whether the evaluation was accepted, and had this cell."""
        return self.is_accepted and np.allclose(vectors, self.vectors, rtol=0, atol=1e-10)


def accept_if_new(run: Run, step: Step, is_repeat: bool) -> bool:
    """Enter the step into the history, and tell whether it was. All ranks must call this.

    A repeat has the atoms of the last accepted step, where they were then. It counts only if charge has
    flowed all the same, as under another field.
    """
    is_new = not is_repeat or (run.settings.model.has_history and step.result.iterations > 0)
    if is_new:
        run.accept(step)
    return is_new
