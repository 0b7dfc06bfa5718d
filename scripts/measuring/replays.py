"""Jobs that time qte on the frames of ReaxFF dynamics. `source` holds the fields of a Trajectory."""

from collections.abc import Iterable, Iterator
from time import perf_counter
from typing import Any

import numpy as np
from ase import Atoms
from mpi4py import MPI

import qte
from measuring.materials import Material, force_field
from measuring.reaxff import SKIN
from measuring.timing import WARM_UP, Row, peak_bytes, timed_steps
from measuring.trajectories import PEER_STEPS, Trajectory

WORLD = MPI.COMM_WORLD
TOLERANCES = [digit * 10.0**power for power in range(-3, -9, -1) for digit in (5, 2, 1)]  # V


def equilibrator(material: Material, name: str, tolerance: float | None) -> qte.Equilibrator:
    """The model as LAMMPS defines it; "slater" is QEq with the built-in parameters and kernel."""
    parameters = qte.Parameters.read(force_field(material, name))
    model: Any = name
    coulomb = qte.Coulomb(**parameters.coulomb_form)
    if name == "slater":
        model, parameters, coulomb = "qeq", qte.Parameters.default(), qte.Coulomb()
    elif name == "qtpie":
        built_in, symbols = qte.Parameters.default(), set(material.unit().symbols)
        parameters = qte.Parameters(
            {s: {**parameters[s], "gaussian": built_in[s]["gaussian"]} for s in symbols}
        )
        model = qte.models.QTPIE(overlap=qte.Overlap("gaussian", taper=None))
    comm = WORLD if WORLD.size > 1 else None
    return qte.Equilibrator(model, parameters, coulomb=coulomb, tolerance=tolerance, skin=SKIN, comm=comm)


def steps(source: dict[str, Any], model: str, tolerance: float | None) -> Row:
    return _replay(Trajectory(**source), model, tolerance)


def steps_as_accurate_as(source: dict[str, Any], model: str, error: float) -> Row:
    """At the loosest tolerance that leaves no larger error. Trials on a few frames rule out most."""
    trajectory, ceiling = Trajectory(**source), TOLERANCES[0]
    for tolerance in TOLERANCES:
        if tolerance > ceiling:
            continue
        eq = equilibrator(trajectory.material, model, tolerance)
        trial = trajectory.error(
            model, [eq.solve(a).charges for a in trajectory.frames[: WARM_UP + PEER_STEPS]]
        )
        if trial <= error and (row := _replay(trajectory, model, tolerance))["error (e)"] <= error:
            return row
        ceiling = 3 * tolerance * error / trial  # the error goes roughly as the tolerance
    raise RuntimeError(f"no tolerance makes {model} as accurate as LAMMPS")


def first_solve(source: dict[str, Any], tolerance: float) -> float:
    """Seconds, with the parameters, tables, lists and the test for a minimum."""
    trajectory = Trajectory(**source)
    atoms, start = trajectory.frames[0], perf_counter()
    equilibrator(trajectory.material, "qeq", tolerance).solve(atoms)
    return perf_counter() - start


def repeated(source: dict[str, Any], model: str, tolerance: float | None, repeats: list[int]) -> Row:
    """A few steps of a supercell, and then one that rebuilds the lists, which is when memory peaks."""
    trajectory = Trajectory(**source)
    eq, frames = equilibrator(trajectory.material, model, tolerance), trajectory.frames[:8]
    del trajectory  # its other frames would count as memory
    for atoms in frames[:4]:
        eq.solve(atoms.repeat(repeats))
    row = timed_steps(eq, eq.solve, (atoms.repeat(repeats) for atoms in frames[4:7]))
    row["rebuild ms"] = _cost_of_rebuild(eq, [frames[7].repeat(repeats)])
    return row | {"atoms": len(frames[0]) * int(np.prod(repeats)), "peak bytes": peak_bytes()}


def _replay(trajectory: Trajectory, model: str, tolerance: float | None) -> Row:
    eq, frames, charges = equilibrator(trajectory.material, model, tolerance), trajectory.frames, []

    def solve(atoms: Atoms) -> qte.Result:
        result = eq.solve(atoms)
        charges.append(result.charges)
        return result

    for atoms in frames[:WARM_UP]:
        solve(atoms)
    row = timed_steps(eq, solve, frames[WARM_UP:]) | {"tolerance (V)": tolerance}
    row["rebuild ms"] = _cost_of_rebuild(eq, frames[-2:-4:-1])
    if model in trajectory.material.models:
        row["error (e)"] = trajectory.error(model, charges)
    return row


def _cost_of_rebuild(eq: qte.Equilibrator, frames: Iterable[Atoms]) -> float | None:
    """Milliseconds a step when a rigid shift, which changes no charge, outdates the lists."""

    def shifted() -> Iterator[Atoms]:
        for step, atoms in enumerate(frames, 1):
            atoms = atoms.copy()
            atoms.translate((2 * SKIN * step, 0, 0))
            yield atoms

    row = timed_steps(eq, eq.solve, shifted())
    return row["median ms"] if row["rebuilds"] == row["steps"] else None
