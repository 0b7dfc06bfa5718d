"""Moves some atoms in from afar and out again, and follows their charges under several models."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from ase import Atoms
from ase.geometry import minkowski_reduce, wrap_positions
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from qte._checks import positive
from qte._types import Floats, Ints
from qte.errors import InputError, QteError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_STEPS = 100_000


@dataclass(frozen=True)
class Scan:
    offsets: Floats  # Å from the given structure: down to 0, then up again
    labels: list[str]  # of the moved atoms
    charges: dict[str, Floats]  # by model, [point, moved atom]

    @property
    def turn(self) -> int:
        """The index of the closest point, where the atoms turn back."""
        return len(self.offsets) // 2

    def table(self) -> str:
        """The charges as CSV, with a row for each offset."""
        names = [f"{model}:{label}" for model in self.charges for label in self.labels]
        lines = [",".join(["leg", "offset", *names])]
        for point, row in enumerate(np.hstack(list(self.charges.values()))):
            leg = "in" if point <= self.turn else "out"
            lines.append(",".join([leg, f"{self.offsets[point]:.6g}", *(f"{q:z.6f}" for q in row)]))
        return "\n".join(lines) + "\n"

    def figure(self) -> "Figure":
        """A figure with a column for each model, and a row for each of up to three atoms and their sum."""
        from matplotlib.figure import Figure

        count = len(self.labels)
        rows = {label: [k] for k, label in enumerate(self.labels)} if count <= 3 else {}
        if count > 1:
            rows["sum"] = list(range(count))
        figure = Figure((0.8 + 2 * len(self.charges), 0.7 + 1.5 * len(rows)), layout="constrained")
        grid = figure.subplots(len(rows), len(self.charges), sharex=True, sharey="row", squeeze=False)
        for panels, (label, atoms) in zip(grid, rows.items(), strict=True):
            panels[0].set_ylabel(f"{label} (e)")
            for panel, charges in zip(panels, self.charges.values(), strict=True):
                q = charges[:, atoms].sum(axis=1)
                panel.axhline(0, color="0.8", linewidth=0.8)
                panel.plot(self.offsets[: self.turn + 1], q[: self.turn + 1], label="in")
                panel.plot(self.offsets[self.turn :], q[self.turn :], "--", label="out")
        for top, bottom, model in zip(grid[0], grid[-1], self.charges, strict=True):
            top.set_title(model)
            bottom.set_xlabel("offset (Å)")
        grid[0, 0].legend(frameon=False)
        return figure


def in_and_out(distance: float, step: float) -> Floats:
    """Offsets in equal steps of at most `step`."""
    steps = positive("the distance", distance) / positive("the step", step)
    if steps > MOST_STEPS:
        raise InputError(f"{distance:g} Å in steps of {step:g} Å are more than {MOST_STEPS} steps")
    outward = np.linspace(0, distance, max(1, math.ceil(steps - 1e-9)) + 1)
    return np.concatenate([outward[:0:-1], outward])


def find_rows(atoms: Atoms, tags: Sequence[int]) -> Ints:
    known = _tags(atoms)
    if missing := np.setdiff1d(tags, known).tolist():
        raise InputError(f"there is no atom {missing[0]}: the ids run from {known.min()} to {known.max()}")
    rows = np.flatnonzero(np.isin(known, tags))
    if len(rows) == len(atoms):
        raise InputError("all atoms would move: some must stay")
    return rows


def outward_direction(atoms: Atoms, moved: Ints, direction: ArrayLike | None = None) -> Floats:
    """A unit vector: by default away from the centre of the other atoms, normal to periodic axes."""
    if direction is None:
        direction = atoms.positions[moved].mean(axis=0) - np.delete(atoms.positions, moved, 0).mean(axis=0)
        if atoms.pbc.all():
            raise InputError("the structure is periodic along all axes: give the direction")
        periodic = atoms.cell.array[atoms.pbc]
        direction = direction - direction @ np.linalg.pinv(periodic) @ periodic
        if np.linalg.norm(direction) < 1e-6:
            raise InputError("the moved atoms lie in the middle of the others: give the direction")
    if not 0 < (length := np.linalg.norm(np.asarray(direction))) < np.inf:
        raise InputError(f"{direction} is no direction")
    return np.asarray(direction) / length


def least_distance(atoms: Atoms, moved: Ints, shift: Floats) -> float:
    """The least distance from the shifted atoms to the others or their images, in linear memory."""
    cell = minkowski_reduce(atoms.cell.complete().array, atoms.pbc)[0]
    positions = wrap_positions(shift_atoms(atoms, moved, shift).positions, cell, atoms.pbc)
    others = KDTree(np.delete(positions, moved, 0))
    steps = [[0, -1, 1, -2, 2] if is_periodic else [0] for is_periodic in atoms.pbc]
    least = np.inf
    for image in np.array(list(product(*steps))) @ cell:
        least = min(least, others.query(positions[moved] + image, distance_upper_bound=least)[0].min())
    return least


def shift_atoms(atoms: Atoms, moved: Ints, shift: Floats) -> Atoms:
    frame = atoms.copy()
    frame.positions[moved] += shift
    return frame


def scan(
    atoms: Atoms,
    moved: Ints,
    direction: Floats,
    offsets: Floats,
    models: Mapping[str, Callable[[Atoms], Floats]],
) -> Scan:
    """Take each of `models`, which gives the charges of all atoms, through the offsets in order."""
    charges = {name: np.empty((len(offsets), len(moved))) for name in models}
    for point, offset in enumerate(offsets):
        frame = shift_atoms(atoms, moved, offset * direction)
        for name, solve in models.items():
            try:
                charges[name][point] = solve(frame)[moved]
            except QteError as error:
                raise type(error)(f"{name} at an offset of {offset:g} Å: {error}") from error
    labels = [f"{symbol}{tag}" for symbol, tag in zip(atoms.symbols[moved], _tags(atoms)[moved], strict=True)]
    return Scan(offsets, labels, charges)


def _tags(atoms: Atoms) -> Ints:
    return atoms.arrays.get("id", np.arange(1, len(atoms) + 1))
