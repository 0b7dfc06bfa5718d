"""Jobs that time LAMMPS. `source` holds the fields of a Trajectory."""

import os
from itertools import pairwise
from statistics import mean
from typing import Any

from measuring.materials import force_field
from measuring.reaxff import simulation
from measuring.timing import WARM_UP, Row, cost
from measuring.trajectories import PEER_STEPS, Trajectory

THREADS = int(os.environ.get("OMP_NUM_THREADS", "1"))


def fill_cache(source: dict[str, Any], model: str) -> int:
    """Returns the number of atoms. It runs on one rank, so that only one writes."""
    trajectory = Trajectory(**source)
    return trajectory.converged(model).shape[1]


def steps(source: dict[str, Any], model: str, variant: str) -> Row:
    trajectory = Trajectory(**source)
    frames = trajectory.frames[: WARM_UP + PEER_STEPS]
    with simulation(frames[0], force_field(trajectory.material, model), THREADS) as run:
        run.skip_forces()
        run.equilibrate_with(variant)
        run.set_up()
        charges, samples = [run.charges()], []
        for before, after in pairwise(frames):
            samples.append(run.move_by(after.positions - before.positions))
            charges.append(run.charges())
    seconds, iterations = zip(*samples[-PEER_STEPS:], strict=True)
    return cost(seconds) | {"iterations": mean(iterations), "error (e)": trajectory.error(model, charges)}


def first_solve(source: dict[str, Any], variant: str) -> float:
    """The seconds that the fix adds to the set-up of a run."""
    trajectory = Trajectory(**source)
    with simulation(trajectory.frames[0], trajectory.material.force_field) as run:
        run.skip_forces()
        run.set_up()  # allocates what the pair style needs
        without = run.set_up()
        run.equilibrate_with(variant)
        return run.set_up() - without
