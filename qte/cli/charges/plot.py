"""--plot: the last frame's charges along an axis, and each element's charge through the frames."""

from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from qte import Result
from qte._atomic import replacing
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.write.provenance import elements_of

MOST_POINTS = 1000  # of a history

_ENDINGS = (".png", ".pdf", ".svg")


@dataclass
class Trace:
    """Thinned as it grows, by joining neighbouring points, so that no extreme is lost."""

    stride: int = 1  # frames in a point
    frames: int = 0
    # By element: [the point's place, first frame, sum of charges, atoms, lowest, highest]
    points: dict[str, list[list[float]]] = field(default_factory=dict)

    def add(self, frame: Frame, result: Result) -> None:
        if self.frames == self.stride * MOST_POINTS:
            self.stride *= 2
            finer, self.points = self.points, {}
            for symbol, points in finer.items():
                for place, *rest in points:
                    self._enter(symbol, [place // 2, *rest])
        numbers = frame.atoms.numbers
        for symbol, number in zip(elements_of(frame.atoms), np.unique(numbers), strict=True):
            q = result.charges[numbers == number]
            self._enter(symbol, [self.frames // self.stride, frame.number, q.sum(), len(q), q.min(), q.max()])
        self.frames += 1

    def _enter(self, symbol: str, point: list[float]) -> None:
        points = self.points.setdefault(symbol, [])
        if points and points[-1][0] == point[0]:
            place, frame, total, count, low, high = points.pop()
            point = [
                place,
                frame,
                total + point[2],
                count + point[3],
                min(low, point[4]),
                max(high, point[5]),
            ]
        points.append([float(value) for value in point])


def check_plot(path: str) -> None:
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(f"the plot's name must end in one of {', '.join(_ENDINGS)}, unlike {path}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib: install it, or qte's `plot` extra")


def plot(path: str, frame: Frame, result: Result, trace: Trace, axis: int | None, model: str) -> None:
    from matplotlib.figure import Figure

    panels = 2 if trace.frames > 1 else 1
    figure = Figure(figsize=(5.5 * panels, 4), layout="constrained")
    axes: Any = figure.subplots(1, panels, squeeze=False)[0]
    colours = {symbol: f"C{place}" for place, symbol in enumerate(trace.points)}
    axis = 2 if axis is None else axis
    for symbol in elements_of(frame.atoms):
        chosen = frame.atoms.symbols == symbol
        heights, charges = frame.atoms.positions[chosen, axis], result.charges[chosen]
        axes[0].plot(heights, charges, ".", color=colours[symbol], rasterized=len(charges) > 5000)
    axes[0].set(xlabel=f"{'xyz'[axis]} (Å)", ylabel="charge (e)", title=f"{model}, frame {frame.number}")
    for symbol, points in trace.points.items() if panels > 1 else ():
        _, frames, total, count, low, high = np.transpose(points)
        axes[1].fill_between(frames, low, high, color=colours[symbol], alpha=0.2, linewidth=0)
        axes[1].plot(frames, total / count, color=colours[symbol], marker="." if len(frames) < 50 else "")
        axes[1].set(xlabel="frame", ylabel="charge (e)", title="mean and range")
        axes[1].xaxis.get_major_locator().set_params(integer=True)
    marks = [axes[0].plot([], "o", color=colour)[0] for colour in colours.values()]
    figure.legend(marks, list(colours), loc="outside right upper", frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)
