"""The time for which charge has flowed since the last evaluation, with the compiled fix or without it."""

from qte.equations.model import Model
from qte.lammps.compiled.views import View
from qte.lammps.setup import FEMTOSECONDS, Setup

SETTLING = 1e4  # e/V; τ = μ dt of the step that settles a new system


def elapsed_time(model: Model, step_length: float, is_first: bool, is_unmoved: bool) -> float | None:
    """The time in fs, or None for a model that needs none."""
    if model.flow_rate is None:
        return None
    if is_first:
        return SETTLING / model.flow_rate
    return 0.0 if is_unmoved else step_length


def step_length(view: View, setup: Setup, given: float | None) -> float:
    """The fs that this step counts for: `given`, if any, where the atoms do not follow Newton's equations."""
    if given is not None and (view.is_minimising or view.is_set_up or setup.fixes_like("tfmc")):
        return given
    return view.timestep * FEMTOSECONDS[setup.units]
